import { type Endpoint, formatIp } from "../../transport/protocol/address.ts";
import type { Identity } from "../../transport/control/control_session.ts";
import type { ControlApi, ControlNotice } from "../../transport/control/control_worker.ts";
import { GigeError, PylonCode } from "../../transport/common/errors.ts";
import { decodeDescription, fetchDescription } from "../../transport/genicam/description.ts";
import { skipFault } from "../../transport/genicam/features.ts";
import { NodeMap } from "../../transport/genicam/node_map.ts";
import { devicePort, type RegisterAccess } from "../../transport/genicam/port.ts";
import type { DeviceInfo, EventItem } from "../../transport/protocol/gvcp.ts";
import { localAddressFor } from "../../transport/network/interfaces.ts";
import { Capability, Register } from "../../transport/protocol/registers.ts";
import { WorkerClient } from "../../transport/common/worker_rpc.ts";
import { CameraListeners } from "./camera_events.ts";
import { Journal } from "./journal.ts";
import type { CameraOptions } from "../settings/options.ts";
import type { CameraSettings } from "../settings/parameters.ts";
import { applyPfs } from "../settings/pfs.ts";

/** What a connection needs of its stream. */
export interface StreamControl {
  readonly packetsReceived: number;
  notify(notice: "starting"): void;
  fail(error: GigeError): Promise<void>;
  resume(): Promise<void>;
  close(): Promise<void>;
}

const RECONNECT_PAUSE = 250;
const EXIT_WAIT = 500;

/** The link to one camera: its control worker, its description, and its loss and return. */
export class Connection implements RegisterAccess {
  readonly endpoint: Endpoint;
  readonly monitor: boolean;
  readonly listeners: CameraListeners = new CameraListeners();
  readonly journal: Journal = new Journal();
  readonly settings: CameraSettings;
  info!: DeviceInfo;
  capability = 0;
  tickFrequency = 0;
  nodes!: NodeMap;
  stream: StreamControl | undefined;
  /** Set from the camera's loss until its return. */
  lost: GigeError | undefined;
  readonly #worker = new WorkerClient<ControlApi, ControlNotice>(
    new URL("../../transport/control/control_worker.ts", import.meta.url),
    {
      event: (notice: ControlNotice): void => this.#handleNotice(notice),
      died: (error: GigeError): void => this.#lose(error, false),
    },
  );
  #heartbeatTimeout = 0;
  /** While heartbeats go unanswered: the stream's packet count, and when it last rose. */
  #silence: { packets: number; streamHeardAt: number } | undefined;
  #restoring = false;
  #wantsEvents = false;
  #closed: Promise<void> | undefined;

  constructor(endpoint: Endpoint, settings: CameraSettings) {
    this.endpoint = endpoint;
    this.settings = settings;
    this.monitor = settings.accessMode === "Monitor";
  }

  async open({ xml, legacyRegisters, releaseOnSignal = true }: CameraOptions): Promise<void> {
    await this.#worker.call("open", this.endpoint, this.settings, releaseOnSignal && !this.monitor);
    const identity = await this.#worker.call("identify");
    ({ info: this.info, capability: this.capability, tickFrequency: this.tickFrequency } =
      identity);
    if (!this.monitor) {
      globalThis.addEventListener("unload", this.#releaseAtExit);
      this.#heartbeatTimeout = await this.#worker.call("acquire");
    }
    const text = typeof xml === "string"
      ? xml
      : decodeDescription(xml ?? await fetchDescription(this));
    this.nodes = NodeMap.parse(text, ({ legacy }) =>
      devicePort(this, {
        legacy: legacyRegisters ?? legacy,
        littleEndianDevice: identity.littleEndian,
        writeMemory: (this.capability & Capability.writeMemory) !== 0,
      }));
  }

  /** Clears what a program that crashed has left. */
  async tidy(): Promise<void> {
    if (this.monitor || !this.nodes.has("TLParamsLocked")) return;
    if (await this.nodes.get("TLParamsLocked").catch(skipFault)) await this.#quieten();
  }

  warn(message: string): void {
    this.listeners.emit("warning", message);
  }

  async readRegister(address: number): Promise<number> {
    return await this.#reader.call("readRegister", address);
  }

  async readMemory(address: number, length: number): Promise<Uint8Array> {
    return await this.#reader.call("readMemory", address, length);
  }

  async writeRegister(address: number, value: number): Promise<void> {
    await this.#writer.call("writeRegister", address, value);
  }

  async writeMemory(address: number, bytes: Uint8Array): Promise<void> {
    await this.#writer.call("writeMemory", address, bytes);
  }

  async openEvents(): Promise<void> {
    if (!(this.capability & (Capability.event | Capability.eventData))) {
      throw new GigeError("unsupported", "This camera sends no events. Poll its features instead.");
    }
    await this.#writer.call("openEvents", localAddressFor(this.endpoint.ip));
    this.#wantsEvents = true;
  }

  close(): Promise<void> {
    return this.#closed ??= (async (): Promise<void> => {
      await this.stream?.close();
      await this.#worker.call("close").catch(() => {});
      globalThis.removeEventListener("unload", this.#releaseAtExit);
      this.#worker.terminate(new GigeError("closed", "The camera is closed. Open it again."));
    })();
  }

  get #reader(): WorkerClient<ControlApi, ControlNotice> {
    if (this.lost && !this.#restoring) throw this.lost;
    return this.#worker;
  }

  get #writer(): WorkerClient<ControlApi, ControlNotice> {
    if (!this.monitor) return this.#reader;
    throw new GigeError("permission", "A monitor cannot write. Open with AccessMode Control.");
  }

  /** `Deno.exit` runs no more promises, so this waits for the worker directly. */
  readonly #releaseAtExit = (): void => {
    const done = new Int32Array(new SharedArrayBuffer(4));
    this.#worker.call("close", done).catch(() => {});
    Atomics.wait(done, 0, 0, EXIT_WAIT);
  };

  #handleNotice(notice: ControlNotice): void {
    if (notice.type === "event") return void this.#handleEvent(notice.event);
    if (this.lost || this.#closed) return;
    if (notice.type === "control-lost") return this.#lose(this.#lostError("dropped our control"));
    if (notice.type === "answering") this.#silence = undefined;
    else this.#handleSilence(notice.ms);
  }

  /** Some cameras stop answering while they saturate the link, and come round afterwards. */
  #handleSilence(ms: number): void {
    const packets = this.stream?.packetsReceived ?? 0;
    const silence = this.#silence ??= { packets, streamHeardAt: -Infinity };
    if (packets > silence.packets) {
      if (silence.streamHeardAt === -Infinity) {
        this.listeners.emit("unresponsive", "Control is unresponsive, but the stream is alive.");
      }
      this.#silence = { packets, streamHeardAt: performance.now() };
    } else if (Math.min(ms, performance.now() - silence.streamHeardAt) >= this.#heartbeatTimeout) {
      this.#lose(this.#lostError("stopped answering"));
    }
  }

  async #handleEvent({ id, blockId, ticks, item, data }: EventItem): Promise<void> {
    const values = await this.nodes.eventValues(id, item).catch(() => ({}));
    const timestampNs = ticks * 1_000_000_000n / BigInt(this.tickFrequency || 1e9);
    const name = this.nodes.eventName(id);
    this.listeners.emit("event", { id, name, blockId, timestampNs, data, values });
  }

  #lostError(what: string): GigeError {
    const next = this.settings.reconnect
      ? "Trying to reconnect."
      : "Check its power and cable, then open it again, or set Reconnect.";
    const message = `The camera at ${formatIp(this.endpoint.ip)} ${what}. ${next}`;
    return new GigeError("camera-lost", message, { pylonCode: PylonCode.disconnected });
  }

  #lose(error: GigeError, mayReconnect = this.settings.reconnect): void {
    this.lost = error;
    this.#worker.call("suspend").catch(() => {});
    if (mayReconnect) this.#reconnect();
    else this.stream?.fail(error);
    this.listeners.emit("lost", error);
  }

  async #reconnect(): Promise<void> {
    while (!this.#closed) {
      try {
        await this.#restore(await this.#worker.call("identify"));
        this.lost = undefined;
        this.#silence = undefined;
        return this.listeners.emit("reconnected", undefined);
      } catch (error) {
        const { code } = error as GigeError;
        if (code === "closed") return;
        const passing = ["timeout", "camera-in-use", "camera-status"].includes(code);
        if (!passing) return this.#lose(error as GigeError, false);
        await new Promise((resolve) => setTimeout(resolve, RECONNECT_PAUSE));
      } finally {
        this.#restoring = false;
      }
    }
  }

  /** A camera that lost its controller may still be acquiring, with its features locked. */
  async #quieten(): Promise<void> {
    await this.nodes.execute("AcquisitionStop").catch(skipFault);
    await this.nodes.set("TLParamsLocked", 0).catch(skipFault);
  }

  async #restore({ info }: Identity): Promise<void> {
    if (info.serialNumber !== this.info.serialNumber || info.mac !== this.info.mac) {
      const message = `Another camera now answers at ${formatIp(this.endpoint.ip)}. Open it anew.`;
      throw new GigeError("camera-lost", message, { pylonCode: PylonCode.disconnected });
    }
    this.#heartbeatTimeout = await this.#worker.call("acquire");
    this.#restoring = true;
    await this.#quieten();
    await this.writeRegister(Register.streamPort, 0);
    const pfs = this.journal.toPfs();
    for (const { name, reason } of pfs ? (await applyPfs(this.nodes, pfs)).failed : []) {
      this.warn(`${name} could not be restored: ${reason}`);
    }
    if (this.#wantsEvents) await this.openEvents();
    await this.stream?.resume();
  }
}
