// Starting and stopping the camera's acquisition, and knowing whether the program wants it to run.

import { words } from "../../transport/common/bytes.ts";
import type { RawWrite, StopPlan } from "../../transport/control/stop_sequence.ts";
import { type FeatureValue, skipFault } from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import type { RegisterAccess, RegisterPort } from "../../transport/genicam/port.ts";

/** While this feature is 1, the camera refuses changes to the size of its frames. */
export const LOCK_FEATURE = "TLParamsLocked";

/** What `Acquisition` needs of the connection. */
export interface AcquisitionHost extends RegisterAccess {
  readonly nodes: NodeMap;
  readonly littleEndian: boolean;
  readonly streamChannels: number;
  portOver(access: RegisterAccess): RegisterPort;
  /** Gives the control worker the plan that it follows in every stop sequence. */
  setStopPlan(plan: StopPlan): Promise<void>;
  runStopSequence(): Promise<void>;
  /** Called before AcquisitionStart is sent, after which the camera may reuse block ids. */
  onStarting(): void;
}

export class Acquisition {
  /** False once the program has stopped the acquisition. A reconnection then leaves it stopped. */
  wanted = false;
  /** The same for the lock. */
  lockWanted = false;
  /** The registers that each stop sequence puts back, by address. Call `updatePlan` after a change. */
  readonly valuesToRestore: Map<number, number> = new Map();
  readonly #camera: AcquisitionHost;
  #startWrites: RawWrite[] = [];
  /** Those of AcquisitionStop, and those of AcquisitionAbort. */
  #stopWrites: RawWrite[][] = [];
  #lockIsOnHost = false;
  #planSent = "";
  /** Whether the camera showed, just after it was started, that it was acquiring. */
  #showedAcquiring = false;

  constructor(camera: AcquisitionHost) {
    this.#camera = camera;
  }

  /**
   * Works out the raw writes behind the start and stop commands. They can depend on other
   * settings, as when a command shares its register with AcquisitionMode.
   */
  async updatePlan(): Promise<void> {
    this.#startWrites = await this.#writesOf("AcquisitionStart", 1);
    const stop = await this.#writesOf("AcquisitionStop", 1);
    const abort = await this.#writesOf("AcquisitionAbort", 1);
    this.#stopWrites = [stop, abort];
    const unlock = await this.#writesOf(LOCK_FEATURE, 0, stop);
    this.#lockIsOnHost = unlock.length === 0;
    const writes = [...stop.length > 0 ? stop : abort, ...unlock];
    const plan = {
      writes,
      streamChannels: this.#camera.streamChannels,
      restore: Array.from(this.valuesToRestore, ([address, value]) => ({ address, value })),
    };
    if (JSON.stringify(plan) === this.#planSent) return;
    await this.#camera.setStopPlan(plan);
    this.#planSent = JSON.stringify(plan);
  }

  async lock(): Promise<void> {
    const { nodes } = this.#camera;
    if (nodes.has(LOCK_FEATURE)) await nodes.set(LOCK_FEATURE, 1);
  }

  async start(): Promise<void> {
    this.noteCommand("AcquisitionStart");
    this.#showedAcquiring = false;
    await this.#camera.nodes.execute("AcquisitionStart");
    this.#showedAcquiring = await this.#showsAcquiring().catch(() => false);
  }

  /** Whether a continuous acquisition has ended without being told to. Most cameras do not show it. */
  async endedByCamera(): Promise<boolean> {
    if (!this.wanted || !this.#showedAcquiring || await this.#showsAcquiring()) return false;
    return await this.#camera.nodes.get("AcquisitionMode").catch(skipFault) === "Continuous";
  }

  /** Runs the stop sequence, which tolerates refusals and a camera that is gone. */
  async stop(): Promise<void> {
    const { nodes } = this.#camera;
    try {
      await this.#camera.runStopSequence();
    } finally {
      // Most descriptions keep the lock in the host's memory, where no raw write reaches it.
      if (this.#lockIsOnHost && nodes.has(LOCK_FEATURE)) {
        await nodes.set(LOCK_FEATURE, 0).catch(skipFault);
      }
    }
  }

  /** Call before a command is executed by name. */
  noteCommand(name: string): void {
    if (name === "AcquisitionStop" || name === "AcquisitionAbort") this.wanted = false;
    if (name !== "AcquisitionStart") return;
    this.wanted = true;
    this.#camera.onStarting();
  }

  /** A single-frame or multi-frame acquisition that has given all its frames is over. */
  async noteFrames(framesSinceStart: number): Promise<void> {
    const read = (name: string): Promise<FeatureValue | undefined> =>
      this.#camera.nodes.get(name).catch(skipFault);
    const mode = await read("AcquisitionMode");
    if (mode !== "SingleFrame" && mode !== "MultiFrame") return;
    const frames = mode === "SingleFrame" ? 1 : Number(await read("AcquisitionFrameCount"));
    if (framesSinceStart >= frames) this.wanted = false;
  }

  /** Call before any write is sent. A raw write can start or stop the camera as a command does. */
  noteWrite(write: RawWrite): void {
    const bytes = this.#bytesOf(write);
    const offsetOf = (part: RawWrite): number => part.address - write.address;
    const contains = (part: RawWrite): boolean =>
      this.#bytesOf(part).every((byte, at) => bytes[offsetOf(part) + at] === byte);
    const overlaps = (part: RawWrite): boolean =>
      offsetOf(part) < bytes.length && offsetOf(part) + this.#bytesOf(part).length > 0;
    const executes = (command: RawWrite[]): boolean => command.length > 0 && contains(command[0]);
    const starts = executes(this.#startWrites);
    const stops = this.#stopWrites.some(executes);
    if (starts !== stops) this.wanted = starts;
    // Any other value might start this camera too, and expecting a restart costs nothing.
    if (starts || !stops && this.#startWrites.some(overlaps)) this.#camera.onStarting();
  }

  /** Goes by a locked AcquisitionStart, or by AcquisitionStatus. It only reads from the camera. */
  async #showsAcquiring(): Promise<boolean> {
    const nodes = this.#camera.nodes.scratchCopy();
    if ((await nodes.describe("AcquisitionStart")).locked) return true;
    const selector = "AcquisitionStatusSelector";
    if (!nodes.has(selector) || !nodes.isKeptOnHost(selector)) return false;
    await nodes.set(selector, "AcquisitionActive");
    return await nodes.get("AcquisitionStatus") === true;
  }

  /** The bytes that a write leaves in the camera's memory. */
  #bytesOf({ value }: RawWrite): Uint8Array {
    if (typeof value !== "number") return value;
    return this.#camera.littleEndian ? words(value).reverse() : words(value);
  }

  /**
   * The writes that setting a feature would send after `earlier` ones. None is sent. Locks are not
   * checked: some descriptions allow AcquisitionStop only while the host's own TLParamsLocked is
   * 1, which it is not after another program has left the camera acquiring.
   */
  async #writesOf(
    name: string,
    value: FeatureValue,
    earlier: RawWrite[] = [],
  ): Promise<RawWrite[]> {
    const camera = this.#camera;
    const writes: RawWrite[] = [];
    const record = (address: number, value: number | Uint8Array): Promise<void> =>
      Promise.resolve(void writes.push({ address, value }));
    const port = camera.portOver({
      async readRegister(address: number): Promise<number> {
        const written = [...earlier, ...writes].findLast((write) => write.address === address);
        return typeof written?.value === "number"
          ? written.value
          : await camera.readRegister(address);
      },
      readMemory: (address, length) => camera.readMemory(address, length),
      writeRegister: record,
      writeMemory: record,
    });
    if (camera.nodes.has(name)) await camera.nodes.rehearse(name, value, port).catch(skipFault);
    return writes;
  }
}
