// The receiver's entry point. `Camera` runs on the caller's thread. It starts one worker for the
// control conversation (connection/), and one more for each stream's packets (stream/).

import { type Abortable, abortable, checkSignal } from "../transport/common/abort.ts";
import { GigeError, toGigeError } from "../transport/common/errors.ts";
import type {
  FeatureEntry,
  FeatureInfo,
  Features,
  FeatureValue,
  SetOptions,
} from "../transport/genicam/features.ts";
import type { DeviceInfo } from "../transport/protocol/gvcp.ts";
import { reachCamera } from "../transport/control/discovery.ts";
import type { CameraEvents } from "./connection/camera_events.ts";
import { Connection, type Description } from "./connection/connection.ts";
import {
  type FeatureOptions,
  readWithSelectors,
  recordingWrites,
  untilClosing,
  withSelectors,
  writeFeature,
} from "./connection/feature_access.ts";
import { withCauses } from "./investigation/investigation.ts";
import { whyNoAnswer } from "./investigation/no_answer.ts";
import { rethrowWithSearchCauses } from "./investigation/no_camera.ts";
import { explainRefusal } from "./investigation/refused_feature.ts";
import { captureSettings } from "./settings/capture_options.ts";
import {
  type CameraOptions,
  cameraSettings,
  type StreamOptions,
  streamSettings,
} from "./settings/options.ts";
import { applyAssignments, type AssignmentReport } from "./settings/assignments.ts";
import type { Assignment } from "./settings/read_back.ts";
import { applyPfs, type PfsReport, savePfs } from "./settings/pfs.ts";
import { LiveStream } from "./stream/stream.ts";
import type { Stream } from "./stream/stream_types.ts";

const MAX_MEMORY_BYTES = 256 << 20;

/** The camera's feature interpreter. It is for gigerx's own tools, and no part of the API. */
export let nodesOf: (camera: Camera) => Connection["nodes"];
/** The camera's connection. It is for receiver/group/, and no part of the API. */
export let connectionOf: (camera: Camera) => Connection;

/**
 * An open camera. Its heartbeat runs in a worker, so a busy caller keeps control. Calls run one at
 * a time, in the order in which they were made.
 */
export class Camera implements Features, AsyncDisposable {
  readonly #connection: Connection;

  static {
    nodesOf = (camera: Camera): Connection["nodes"] => camera.#connection.nodes;
    connectionOf = (camera: Camera): Connection => camera.#connection;
  }

  private constructor(connection: Connection) {
    this.#connection = connection;
    connection.rethrowExplained = async (error, name, value): Promise<never> => {
      const refusal = { name, value, streaming: connection.acquisition.wanted };
      throw await explainRefusal(connection.nodes, refusal, error);
    };
  }

  /**
   * Takes control of a camera, reads its description, and stops any acquisition that an earlier
   * program left running. `address` is "host" or "host:port", or a serial number, user-defined name
   * or MAC address to look for by broadcast. Without it, the only camera found is opened.
   */
  static async open(address?: string, options: CameraOptions = {}): Promise<Camera> {
    const { xml, legacyRegisters, releaseOnSignal, signal, ...parameters } = options;
    let connection: Connection | undefined;
    try {
      if (typeof address === "object") {
        const message = "The camera comes first, and the options second. For the only camera " +
          "found, write Camera.open(undefined, options).";
        throw new GigeError("bad-parameter", message);
      }
      checkSignal(signal);
      const settings = cameraSettings(parameters);
      const endpoint = await reachCamera(address, signal)
        .catch((error) => rethrowWithSearchCauses(error, signal));
      connection = new Connection(endpoint, settings);
      await abortable(connection.open({ xml, legacyRegisters, releaseOnSignal }), signal);
      return new Camera(connection);
    } catch (error) {
      await connection?.close();
      signal?.throwIfAborted();
      const failure = toGigeError(error);
      if (failure.code !== "timeout" || !connection || connection.hasAnswered) throw failure;
      const causes = await abortable(whyNoAnswer(connection.endpoint.ip).catch(() => []), signal);
      throw withCauses(failure, causes);
    }
  }

  get info(): DeviceInfo {
    return this.#connection.info;
  }

  /** Timestamp ticks per second, as of now; 0 if the camera does not say. */
  get tickFrequency(): number {
    return this.#connection.tickFrequency;
  }

  /** The GenICam description as the camera stores it, and its URL. */
  get description(): Description {
    return this.#connection.description;
  }

  /** Whether the camera says that it is a little-endian device. */
  get littleEndian(): boolean {
    return this.#connection.littleEndian;
  }

  /** Starts the acquisition. Each stream channel has one stream at a time. */
  async stream(options: StreamOptions = {}): Promise<Stream> {
    const { signal, manualAcquisition = false, capture, ...parameters } = options;
    checkSignal(signal);
    const settings = streamSettings(parameters);
    const captured = capture === undefined ? undefined : captureSettings(capture);
    const connection = this.#connection;
    const { streamChannel: channel = 0 } = settings;
    const closing = connection.streams.get(channel)?.closed;
    if (closing) await abortable(closing, signal);
    connection.closing.throwIfAborted();
    if (connection.streams.has(channel)) {
      throw new GigeError("bad-parameter", "The camera is already streaming. Close that stream.");
    }
    const stream = new LiveStream(
      connection,
      settings,
      manualAcquisition,
      captured,
    );
    connection.streams.set(channel, stream);
    connection.noteProgramListeners();
    await stream.open(signal);
    return stream;
  }

  /** Calls `listener` for each event of this type. Returns a function that removes the listener. */
  on<Type extends keyof CameraEvents>(
    type: Type,
    listener: (detail: CameraEvents[Type]) => void,
  ): () => void {
    return this.#connection.listeners.add(type, listener);
  }

  /** Opens the message channel. Choose the events with EventSelector and EventNotification. */
  enableEvents({ signal }: Abortable = {}): Promise<void> {
    return this.#connection.unit(() => this.#connection.openEvents(), signal);
  }

  has(name: string): boolean {
    return this.#connection.nodes.has(name);
  }

  list(): FeatureEntry[] {
    return this.#connection.nodes.list();
  }

  get(name: string, options?: FeatureOptions): Promise<FeatureValue> {
    const connection = this.#connection;
    const explained = (error: GigeError): Promise<never> =>
      connection.rethrowExplained(error, name);
    return this.#read(options, () => connection.nodes.get(name).catch(explained));
  }

  /** Setting a command, such as UserSetLoad, to true runs it and waits until it has finished. */
  set(name: string, value: FeatureValue, options?: FeatureOptions & SetOptions): Promise<void> {
    return this.#write(
      name,
      value,
      options,
      () => this.#connection.nodes.set(name, value, untilClosing(this.#connection, options)),
    );
  }

  /** Runs a command feature, such as TriggerSoftware, without waiting for it to finish. */
  execute(name: string, options?: FeatureOptions): Promise<void> {
    return this.#write(name, 1, options, () => this.#connection.nodes.execute(name));
  }

  describe(name: string, options?: FeatureOptions): Promise<FeatureInfo> {
    return this.#read(options, () => this.#connection.nodes.describe(name));
  }

  /**
   * Runs `work` as one unit: the calls that it makes to this camera go ahead, and those of every
   * other task wait until it has ended. A reconnection waits too, so keep it short.
   */
  atomically<T>(work: () => T | Promise<T>, { signal }: Abortable = {}): Promise<T> {
    return this.#connection.unit(() => this.#connection.units.group(work), signal);
  }

  /** Sets features in order as one unit, stops at the first failure, and reads them all back. */
  setFeatures(assignments: Assignment[], options: SetOptions = {}): Promise<AssignmentReport> {
    const connection = this.#connection;
    return connection.unit(
      () => applyAssignments(connection.nodes, assignments, recordingWrites(connection, options)),
      options.signal,
    );
  }

  /** Applies a pylon .pfs file and reads it back. Lines that fail or differ are reported. */
  loadFeatures(file: Uint8Array | string, options: SetOptions = {}): Promise<PfsReport> {
    const connection = this.#connection;
    return connection.unit(
      () => applyPfs(connection.nodes, file, recordingWrites(connection, options)),
      options.signal,
    );
  }

  /** The camera's settings as a pylon .pfs file. The camera is left as it was. */
  saveFeatures(options: { inlineSelectors?: boolean } & SetOptions = {}): Promise<string> {
    const connection = this.#connection;
    const { vendor, model, serialNumber } = this.info;
    const device = `${vendor} ${model} ${serialNumber}`;
    return connection.unit(
      () => savePfs(connection.nodes, { device, ...options, ...untilClosing(connection, options) }),
      options.signal,
    );
  }

  readRegister(address: number, { signal }: Abortable = {}): Promise<number> {
    return this.#connection.unit(() => this.#connection.readRegister(address), signal);
  }

  writeRegister(address: number, value: number, { signal }: Abortable = {}): Promise<void> {
    const connection = this.#connection;
    const write = (): Promise<void> => connection.writeRegister(address, value);
    return connection.unit(() => connection.change(write), signal);
  }

  /** Reads any range of the camera's memory, in the byte order that its description assumes. */
  async readMemory(address: number, length: number, options: Abortable = {}): Promise<Uint8Array> {
    checkRange(address, length);
    if (length === 0) return new Uint8Array(0);
    const connection = this.#connection;
    return await connection.unit(() => connection.port.read(address, length), options.signal);
  }

  /** Writes any range of the camera's memory, in the byte order that its description assumes. */
  async writeMemory(address: number, bytes: Uint8Array, options: Abortable = {}): Promise<void> {
    checkRange(address, bytes.length);
    if (bytes.length === 0) return;
    const connection = this.#connection;
    // Copied now, since the write may have to wait for its turn.
    const copy = Uint8Array.from(bytes);
    const write = (): Promise<void> => connection.port.write(address, copy);
    await connection.unit(() => connection.change(write), options.signal);
  }

  /** Closes the stream, stops the camera and gives up control. Safe to repeat. */
  close(): Promise<void> {
    return this.#connection.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #read<T>(options: FeatureOptions | undefined, work: () => Promise<T>): Promise<T> {
    const connection = this.#connection;
    const selected = (): Promise<T> => readWithSelectors(connection, options?.selectors, work);
    return connection.unit(selected, options?.signal);
  }

  #write(
    name: string,
    value: FeatureValue,
    options: FeatureOptions | undefined,
    write: () => Promise<void>,
  ): Promise<void> {
    const connection = this.#connection;
    // A stop fails while the camera is lost, but the reconnection must still respect it.
    if (connection.lost && name !== "AcquisitionStart") connection.acquisition.noteCommand(name);
    const recorded = (): Promise<void> => writeFeature(connection, name, value, write);
    return connection.unit(
      () => withSelectors(connection, options?.selectors, recorded),
      options?.signal,
    );
  }
}

function checkRange(address: number, length: number): void {
  const whole = [address, length].every((number) => Number.isInteger(number) && number >= 0);
  if (whole && address + length <= 2 ** 32 && length <= MAX_MEMORY_BYTES) return;
  throw new GigeError(
    "bad-parameter",
    `${length} bytes at address ${address} are not a range of the camera's memory. Give whole ` +
      "numbers: at most 256 MiB, below address 2^32.",
  );
}
