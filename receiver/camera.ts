import { GigeError, toGigeError } from "../transport/common/errors.ts";
import type {
  FeatureEntry,
  FeatureInfo,
  Features,
  FeatureValue,
} from "../transport/genicam/features.ts";
import type { DeviceInfo } from "../transport/protocol/gvcp.ts";
import { resolveCamera } from "../transport/network/resolve.ts";
import type { CameraEvents } from "./connection/camera_events.ts";
import { Connection } from "./connection/connection.ts";
import {
  type CameraOptions,
  cameraSettings,
  type StreamOptions,
  streamSettings,
} from "./settings/options.ts";
import { applyPfs, type PfsReport, savePfs } from "./settings/pfs.ts";
import { LiveStream, type Stream } from "./stream/stream.ts";

/** An open camera. Its heartbeat runs in a worker, so a busy caller keeps control. */
export class Camera implements Features, AsyncDisposable {
  readonly #connection: Connection;

  private constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Takes control of the camera at "host" or "host:port", and reads its description. */
  static async open(address: string, options: CameraOptions = {}): Promise<Camera> {
    const { xml, legacyRegisters, releaseOnSignal, ...parameters } = options;
    let connection: Connection | undefined;
    try {
      const settings = cameraSettings(parameters);
      connection = new Connection(await resolveCamera(address), settings);
      await connection.open({ xml, legacyRegisters, releaseOnSignal });
      await connection.tidy();
      return new Camera(connection);
    } catch (error) {
      await connection?.close();
      throw toGigeError(error);
    }
  }

  get info(): DeviceInfo {
    return this.#connection.info;
  }

  /** Timestamp ticks per second; 0 if the camera does not say. */
  get tickFrequency(): number {
    return this.#connection.tickFrequency;
  }

  /** Starts the acquisition. A camera has one stream at a time. */
  async stream(options: StreamOptions = {}): Promise<Stream> {
    const settings = streamSettings(options);
    const connection = this.#connection;
    if (connection.stream) {
      throw new GigeError("bad-parameter", "The camera is already streaming. Close that stream.");
    }
    const stream = connection.stream = new LiveStream(connection);
    await stream.start(settings);
    return stream;
  }

  /** Calls `listener` for each event of this type. Returns a function that stops that. */
  on<Type extends keyof CameraEvents>(
    type: Type,
    listener: (detail: CameraEvents[Type]) => void,
  ): () => void {
    return this.#connection.listeners.add(type, listener);
  }

  /** Opens the message channel. Choose the events with EventSelector and EventNotification. */
  enableEvents(): Promise<void> {
    return this.#connection.openEvents();
  }

  has(name: string): boolean {
    return this.#connection.nodes.has(name);
  }

  list(): FeatureEntry[] {
    return this.#connection.nodes.list();
  }

  get(name: string): Promise<FeatureValue> {
    return this.#connection.nodes.get(name);
  }

  async set(name: string, value: FeatureValue): Promise<void> {
    const { nodes, journal, settings } = this.#connection;
    await nodes.set(name, value);
    const info = settings.reconnect ? await nodes.describe(name) : undefined;
    if (info?.type !== "Command") journal.note(name, value, info?.selectors ?? []);
  }

  /** Runs a command feature, such as TriggerSoftware. */
  execute(name: string): Promise<void> {
    if (name === "AcquisitionStart") this.#connection.stream?.notify("starting");
    return this.#connection.nodes.execute(name);
  }

  describe(name: string): Promise<FeatureInfo> {
    return this.#connection.nodes.describe(name);
  }

  /** Applies a pylon .pfs file. A line that cannot be applied is reported, and the rest go on. */
  loadFeatures(file: Uint8Array | string): Promise<PfsReport> {
    return applyPfs(this, file);
  }

  /** The camera's settings as a pylon .pfs file. */
  saveFeatures(options: { inlineSelectors?: boolean } = {}): Promise<string> {
    const { vendor, model, serialNumber } = this.info;
    const device = `${vendor} ${model} ${serialNumber}`;
    return savePfs(this.#connection.nodes, { device, ...options });
  }

  readRegister(address: number): Promise<number> {
    return this.#connection.readRegister(address);
  }

  writeRegister(address: number, value: number): Promise<void> {
    return this.#connection.writeRegister(address, value);
  }

  /** Closes the stream and gives up control. Safe to repeat. */
  close(): Promise<void> {
    return this.#connection.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
