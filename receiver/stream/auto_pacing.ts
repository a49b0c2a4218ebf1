// `interPacketDelay: "auto"` on a live camera: hands the stream worker's samples to the pacer
// (resend/pacing/), writes what it asks for, and sees that the old value is put back.

import { type DelayChange, Pacer, type PacingInfo } from "../../resend/pacing/pacer.ts";
import type { PacingSample } from "../../resend/pacing/pass_summary.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { ignoreRefusal } from "../../transport/control/refusals.ts";
import { skipFault } from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import type { RegisterAccess } from "../../transport/genicam/port.ts";
import { Capability, channelRegister, Register } from "../../transport/protocol/registers.ts";
import type { Connection } from "../connection/connection.ts";
import { FEATURE_NAMES } from "../connection/known_models.ts";
import { readAcquisitionSettings } from "../investigation/acquisition.ts";
import { readFirst } from "../investigation/investigation.ts";
import { DelayRegister } from "./delay_register.ts";

/** What automatic pacing needs of its stream. */
export interface PacedStream {
  /** The sequence number of the latest frame to have begun. */
  newestSequence(): number;
  /** The delay has changed, which the resend policy must learn. */
  onDelayChanged(): void;
  /** Inside a unit: the stop sequence, and then the start sequence. */
  restart(): Promise<void>;
}

export class AutoPacing {
  readonly #camera: Connection;
  readonly #stream: PacedStream;
  readonly #register: DelayRegister;
  /** The register's address, which depends on the stream channel. */
  readonly #address: number;
  readonly #resendEnabled: boolean;
  #pacer: Pacer | undefined;
  /** The value that the next start sequence writes. */
  #wanted = 0;
  #chosenFps = Infinity;
  #needsRestarts = false;
  /** Set once the camera has refused a value while it was stopped. */
  #refuses = false;
  #closed = false;
  #warnedOf: PacingInfo["state"] | undefined;

  constructor(
    camera: Connection,
    { index, registers }: { index: number; registers: RegisterAccess },
    stream: PacedStream,
    resendEnabled: boolean,
  ) {
    this.#camera = camera;
    this.#stream = stream;
    this.#register = new DelayRegister(registers);
    this.#address = channelRegister(Register.packetDelay, index);
    this.#resendEnabled = resendEnabled;
  }

  get info(): PacingInfo | undefined {
    const info = this.#pacer?.info;
    return info && this.#refuses ? { ...info, state: "ineffective" } : info;
  }

  /** The delay in ms. */
  get packetDelay(): number {
    return this.#pacer?.packetDelay ?? 0;
  }

  /** Part of the start sequence. The stop sequence before it has put the old value back. */
  async start(): Promise<void> {
    const camera = this.#camera;
    const register = this.#register;
    const found = await register.read().catch(ignoreRefusal);
    if (found === undefined) {
      const message = 'This camera has no inter-packet delay to set. Leave "auto" out.';
      throw new GigeError("unsupported", message);
    }
    if (!this.#pacer) {
      await register.readLimits(camera.nodes);
      await this.#restoreLater(found);
      this.#wanted = register.limits.min;
    }
    if (found !== this.#wanted) await register.write(this.#wanted);
    if (!this.#pacer) {
      register.limits.min = register.value;
      const resends = this.#resendEnabled && camera.can(Capability.resend) !== false;
      const { tickFrequency } = camera;
      const fps = await statedFrameRate(camera.nodes);
      this.#pacer = new Pacer({ tickFrequency, limits: register.limits, resends, fps });
    }
    await this.#followFrameRate();
    this.#wanted = register.value;
  }

  /** A reception numbers its frames afresh, and all of them have the value in the register. */
  noteNewReception(): void {
    this.#pacer?.handleWritten(this.#register.value, -Infinity);
  }

  /** After a write of the program's. A delay that it has set is the one to go on from, and to leave. */
  async refresh(): Promise<void> {
    await this.#followFrameRate();
    const before = this.#register.value;
    if (await this.#register.read() === before) return;
    await this.#restoreLater(this.#register.value);
    this.#noteWritten();
  }

  handleSample(sample: PacingSample): void {
    const camera = this.#camera;
    if (!this.#pacer || this.#closed || this.#refuses) return;
    const change = this.#pacer.handleSample(sample);
    this.#warnOnce();
    if (!change) return;
    camera.units.outsideGroups(() => camera.unit(() => this.#apply(change)))
      // A write that got no answer is asked for again if the loss goes on.
      .catch(() => this.#noteWritten());
  }

  /** Inside a unit, once the stream has stopped. If the camera refuses, its own close tries again. */
  async restore(): Promise<void> {
    this.#closed = true;
    const { acquisition } = this.#camera;
    const original = acquisition.valuesToRestore.get(this.#address);
    if (original === undefined) return;
    const isBack = await this.#register.read() === original ||
      await this.#register.writeExactly(original);
    if (!isBack) return;
    acquisition.valuesToRestore.delete(this.#address);
    await acquisition.updatePlan();
  }

  /** Only the rate that is set counts, since the resulting one also changes with the delay. */
  async #followFrameRate(): Promise<void> {
    const fps = await chosenFrameRate(this.#camera.nodes);
    const isLower = fps !== undefined && fps < this.#chosenFps;
    if (isLower && this.info?.state === "limited") this.#pacer!.handleFrameRate(fps);
    this.#chosenFps = fps ?? Infinity;
  }

  async #restoreLater(value: number): Promise<void> {
    const { acquisition } = this.#camera;
    // An earlier stream may have left a value that could not be put back yet.
    if (!this.#pacer && acquisition.valuesToRestore.has(this.#address)) return;
    acquisition.valuesToRestore.set(this.#address, value);
    await acquisition.updatePlan();
  }

  async #apply({ ticks, restart = false }: DelayChange): Promise<void> {
    if (this.#closed) return;
    const register = this.#register;
    const before = register.value;
    const isLargeChange = Math.abs(ticks - before) > Math.max(before / 4, 2 * register.limits.step);
    this.#needsRestarts ||= restart;
    if (!this.#needsRestarts) {
      const taken = await register.write(ticks);
      // Some cameras acknowledge the write while they stream, and ignore it.
      if (taken || !isLargeChange && await register.writeExactly(before)) {
        return this.#noteWritten();
      }
      this.#needsRestarts = true;
    }
    this.#pacer!.writesAreCostly = true;
    if (!await this.#mayRestart(ticks < before)) return this.#noteWritten();
    this.#wanted = ticks;
    await this.#stream.restart();
    this.#refuses = ticks > before && isLargeChange && register.value === before;
    this.#warnOnce();
  }

  /** A restart would prolong a counted acquisition, and a trigger during it is missed. */
  async #mayRestart(onlyToSpeedUp: boolean): Promise<boolean> {
    const { nodes, acquisition } = this.#camera;
    const mode = await nodes.get("AcquisitionMode").catch(skipFault);
    if (!acquisition.wanted || mode === "SingleFrame" || mode === "MultiFrame") return false;
    return !onlyToSpeedUp || (await readAcquisitionSettings(nodes)).triggers.length === 0;
  }

  #noteWritten(): void {
    this.#wanted = this.#register.value;
    this.#pacer!.handleWritten(this.#wanted, this.#stream.newestSequence());
    this.#stream.onDelayChanged();
  }

  #warnOnce(): void {
    const info = this.info!;
    if (info.state === this.#warnedOf) return;
    const warning = describePacingTrouble(info);
    if (!warning) return;
    this.#warnedOf = info.state;
    this.#camera.warn(warning);
  }
}

/** Only a hint: the pacer drops it if the frames come at another rate. */
async function statedFrameRate(nodes: NodeMap): Promise<number | undefined> {
  const resulting = await readFirst(nodes, FEATURE_NAMES.resultingFrameRate);
  return Number(resulting?.value) || chosenFrameRate(nodes);
}

async function chosenFrameRate(nodes: NodeMap): Promise<number | undefined> {
  if ((await readFirst(nodes, FEATURE_NAMES.frameRateSwitch))?.value === false) return undefined;
  return Number((await readFirst(nodes, FEATURE_NAMES.frameRate))?.value) || undefined;
}

/** Undefined if pacing keeps both the frames and their rate. */
export function describePacingTrouble({ state, possibleFps }: PacingInfo): string | undefined {
  if (state === "limited") {
    return `The link cannot carry the camera's frame rate. It carries about ` +
      `${Number(possibleFps!.toPrecision(3))} fps, and automatic pacing has slowed the camera to ` +
      "that. Lower the frame rate or the frame size, or use a faster link.";
  }
  if (state !== "ineffective") return undefined;
  return "A queue still overflows, and this camera's inter-packet delay does not slow it enough. " +
    "Use smaller packets, set DeviceLinkThroughputLimit if it has that, or use a faster link.";
}
