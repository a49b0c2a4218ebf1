// This folder owns the state of one open camera. It runs on the caller's thread, and reaches the
// camera through the control worker (transport/control/).
//
// - This file: what is known about the camera, and when it is read again.
// - register_link.ts: the one way to its registers.
// - controller.ts: taking control, losing it and getting it back. exit_hooks.ts: exits and crashes.
// - acquisition.ts: starting and stopping. The whole start sequence is in ../stream/stream_setup.ts,
//   and the stop sequence in transport/control/stop_sequence.ts.
// - known_models.ts: the table of cameras' quirks and of the names of their features.
// - feature_access.ts: the program's reads and writes. Each runs as a unit (unit_queue.ts).

import { abortable, checkSignal, waitAtMost } from "../../transport/common/abort.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { ignoreRefusal } from "../../transport/control/refusals.ts";
import { keepIgnoringHangup } from "../../transport/control/signal_release.ts";
import type { RawWrite } from "../../transport/control/stop_sequence.ts";
import { decodeDescription, locateDescription } from "../../transport/genicam/description.ts";
import type { FeatureValue } from "../../transport/genicam/features.ts";
import { NodeMap } from "../../transport/genicam/node_map.ts";
import {
  devicePort,
  type RegisterAccess,
  type RegisterPort,
} from "../../transport/genicam/port.ts";
import { type CameraEndpoint, localAddressFor } from "../../transport/network/interfaces.ts";
import type { DeviceInfo, EventItem } from "../../transport/protocol/gvcp.ts";
import { Capability, Register } from "../../transport/protocol/registers.ts";
import type { CameraOptions } from "../settings/options.ts";
import type { CameraSettings } from "../settings/parameters.ts";
import { Acquisition } from "./acquisition.ts";
import { CameraListeners, EventDecoder } from "./camera_events.ts";
import { FactReader } from "./camera_facts.ts";
import { Controller } from "./controller.ts";
import { Journal } from "./journal.ts";
import { type Quirks, quirksOf } from "./known_models.ts";
import { hasAbsurdSize, type RegisterOrder, reversed } from "./register_order.ts";
import { RegisterLink } from "./register_link.ts";
import type { StreamControl } from "./stream_control.ts";
import { TickClock } from "./tick_clock.ts";
import { UnitQueue } from "./unit_queue.ts";

/** The camera's GenICam description. */
export interface Description {
  /** Where the camera says that it is. Undefined if it came from the `xml` option. */
  url: string | undefined;
  /** As stored: XML text, or a zip file that holds it. */
  bytes: Uint8Array;
}

/** How long `close` lets a unit that is under way put its selectors back. */
const CLOSE_WAIT_MS = 1000;
/** The standard allows 512, but each one costs a write in every stop sequence. */
const MAX_STREAM_CHANNELS = 16;

export class Connection extends RegisterLink {
  readonly settings: CameraSettings;
  readonly monitor: boolean;
  readonly units: UnitQueue = new UnitQueue();
  readonly listeners: CameraListeners = new CameraListeners((call) =>
    this.units.outsideGroups(() => queueMicrotask(call))
  );
  readonly journal: Journal;
  readonly clock: TickClock = new TickClock();
  readonly acquisition: Acquisition = new Acquisition(this);
  /** The camera's memory as its description sees it: any address and length. */
  readonly port: RegisterPort = this.portOver(this);
  description!: Description;
  nodes!: NodeMap;
  /** What is known to be odd about this model. */
  quirks: Quirks = {};
  /**
   * Inside a unit: throws the error of a refused read, or of a refused write of `value`. `Camera`
   * replaces this with a function that adds the cause, which a higher layer finds.
   */
  rethrowExplained = (error: GigeError, _name: string, _value?: FeatureValue): Promise<never> =>
    Promise.reject(error);
  /** By stream channel. They share one acquisition. */
  readonly streams: Map<number, StreamControl> = new Map();
  streamChannels = 1;
  /** Set only by `gigerx check`. Its streams then withhold packets, and count them here. */
  withholdingTally: Int32Array | undefined;
  /** The first stream channel's port register as we found it, before the stop sequence. */
  streamPortFound = 0;
  protected readonly controller: Controller;
  readonly #facts = new FactReader(this);
  readonly #closing = new AbortController();
  /** The last answer that the camera gave. Undefined if it has always refused to say. */
  #capability: number | undefined;
  #registerOrder: RegisterOrder = { legacy: false, littleEndianDevice: false };
  /** What the camera said of its byte order when `#registerOrder` was chosen. */
  #wasLittleEndian = false;
  #events: EventDecoder | undefined;
  /** Set by the program's writes, until the end of their unit. */
  #changed = false;
  #closed: Promise<void> | undefined;

  constructor(endpoint: CameraEndpoint, settings: CameraSettings) {
    super();
    this.settings = settings;
    this.monitor = settings.accessMode === "Monitor";
    this.journal = new Journal(settings.reconnect);
    keepIgnoringHangup();
    this.controller = new Controller(endpoint, this);
  }

  async open({ xml, legacyRegisters, releaseOnSignal = true }: CameraOptions): Promise<void> {
    await this.controller.identify();
    // Control comes first: while another program has exclusive access, every read is refused.
    if (!this.monitor) await this.controller.takeControl(releaseOnSignal);
    const bytes = typeof xml === "string" ? new TextEncoder().encode(xml) : xml;
    this.description = bytes ? { url: undefined, bytes } : await locateDescription(this);
    const text = typeof xml === "string" ? xml : decodeDescription(this.description.bytes);
    this.nodes = NodeMap.parse(text, (header) => {
      this.quirks = quirksOf(this.info, header);
      const legacy = legacyRegisters ?? this.quirks.legacyRegisters ?? header.legacy;
      this.#registerOrder = { legacy, littleEndianDevice: this.littleEndian };
      this.#wasLittleEndian = this.littleEndian;
      return this.port;
    });
    if (legacyRegisters === undefined) await this.#checkRegisterOrder();
    await this.units.run(() => this.monitor ? this.readFacts() : this.#takeOver());
  }

  get endpoint(): CameraEndpoint {
    return this.controller.endpoint;
  }

  /** False until the camera has first said who it is. */
  get hasAnswered(): boolean {
    return this.controller.identity !== undefined;
  }

  get info(): DeviceInfo {
    return this.controller.identity.info;
  }

  get littleEndian(): boolean {
    return this.controller.identity.littleEndian;
  }

  get tickFrequency(): number {
    return this.clock.frequency;
  }

  /** Aborted, with a `closed` error, when the camera is being closed. */
  get closing(): AbortSignal {
    return this.#closing.signal;
  }

  /** Whether the camera has any of these `Capability` bits. Undefined if it refuses to say. */
  can(bits: number): boolean | undefined {
    return this.#capability === undefined ? undefined : (this.#capability & bits) !== 0;
  }

  warn(message: string): void {
    this.listeners.emit("warning", message);
  }

  /**
   * Runs `work` while nothing else talks to the camera. Everything that the program asks for goes
   * through here. Inside, use `nodes` and the register methods: another `unit` would never start.
   */
  async unit<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    checkSignal(signal);
    this.#checkUsable();
    const result = this.units.run(async () => {
      this.#checkUsable();
      try {
        return await work();
      } finally {
        if (this.#changed) await this.#rereadAfterChange();
      }
    }, signal);
    return await abortable(result, this.closing);
  }

  /** Inside a unit: runs a write of the program's, which may change anything that we have learnt. */
  async change<T>(write: () => Promise<T>): Promise<T> {
    this.#changed = !this.monitor;
    if (!this.clock.followed || this.monitor) return await write();
    // Frames and events that arrive from here on wait until their frequency is known.
    this.clock.expectChange();
    try {
      return await write();
    } finally {
      await this.readTickFrequency().catch(() => this.clock.settle(this.clock.frequency));
    }
  }

  async readFacts(): Promise<void> {
    this.#capability = await this.#facts.register(Register.capability) ?? this.#capability;
    await this.readTickFrequency();
  }

  async readTickFrequency(): Promise<void> {
    const frequency = await this.#facts.tickFrequency(this.nodes);
    if (frequency === undefined) {
      this.warn("The camera refuses to give its tick frequency, so timestamps are in its ticks.");
    }
    this.clock.settle(frequency ?? 0);
  }

  /** Reads a register that not every camera has. Undefined if the camera refuses. */
  readOptional(address: number): Promise<number | undefined> {
    return this.#facts.register(address);
  }

  /** A port that uses what is known about the camera at the time of each transfer. */
  portOver(access: RegisterAccess): RegisterPort {
    const port = (): RegisterPort =>
      devicePort(access, {
        ...this.#registerOrder,
        // Every camera takes writes of single registers.
        writeMemory: this.can(Capability.writeMemory) ?? false,
      });
    return {
      read: (address, length) => port().read(address, length),
      write: (address, bytes) => port().write(address, bytes),
    };
  }

  async openEvents(): Promise<void> {
    if (this.can(Capability.event | Capability.eventData) === false) {
      throw new GigeError("unsupported", "This camera sends no events. Poll its features instead.");
    }
    const worker = this.writer;
    this.#events ??= new EventDecoder(this.nodes, this.clock, this.listeners);
    const { ip, via } = this.endpoint;
    await worker.call("openEvents", localAddressFor(ip, via), via?.name);
  }

  /** For calls that send nothing to the camera, and so work while it is lost too. */
  get controlWorker(): Controller["worker"] {
    return this.controller.worker;
  }

  noteProgramListeners(): void {
    this.controller.noteProgramListeners();
  }

  close(): Promise<void> {
    return this.#closed ??= this.#close();
  }

  // The methods from here to the private ones are for `Acquisition` and `Controller`.

  onStarting(): void {
    for (const stream of this.streams.values()) stream.expectRestart();
  }

  streamIdleMs(): number {
    return Math.min(...Array.from(this.streams.values(), ({ idleMs }) => idleMs));
  }

  handleEvent(event: EventItem): void {
    this.#events?.handle(event);
  }

  fail(error: GigeError): void {
    for (const stream of this.streams.values()) stream.fail(error);
  }

  async restore(): Promise<void> {
    for (const stream of this.streams.values()) await stream.interrupt();
    if (this.littleEndian !== this.#wasLittleEndian) {
      this.#registerOrder.littleEndianDevice = this.#wasLittleEndian = this.littleEndian;
    }
    const { wanted } = this.acquisition;
    await this.#takeOver();
    for (const failure of await this.journal.replay(this.nodes)) this.warn(failure);
    await this.readFacts();
    await this.acquisition.updatePlan();
    // A setting that shares its register with a command must not pass for that command.
    this.acquisition.wanted = wanted;
    if (this.#events) await this.openEvents();
    for (const stream of this.streams.values()) await stream.resume();
  }

  protected beforeWrite(write: RawWrite): void {
    this.acquisition.noteWrite(write);
  }

  /** Takes the other byte order if only that one gives the camera a possible image size. */
  async #checkRegisterOrder(): Promise<void> {
    if (!await hasAbsurdSize(this.nodes)) return;
    const declared = this.#registerOrder;
    this.#registerOrder = reversed(declared);
    if (await hasAbsurdSize(this.nodes)) return void (this.#registerOrder = declared);
    this.warn(
      "The camera's image size is absurd in the byte order that it declares for its registers, " +
        "so the other order is used. The legacyRegisters option overrides that.",
    );
  }

  /** Whoever had the camera last may have left it acquiring, locked, and sending to themselves. */
  async #takeOver(): Promise<void> {
    await this.readFacts();
    const channels = await this.readOptional(Register.streamChannelCount);
    this.streamChannels = Math.min(channels || 1, MAX_STREAM_CHANNELS);
    this.streamPortFound = await this.readOptional(Register.streamPort) ?? this.streamPortFound;
    if (await this.readOptional(Register.messagePort)) {
      await this.writeRegister(Register.messagePort, 0).catch(ignoreRefusal);
    }
    await this.acquisition.updatePlan();
    await this.acquisition.stop();
  }

  async #rereadAfterChange(): Promise<void> {
    this.#changed = false;
    try {
      await this.readFacts();
      await this.acquisition.updatePlan();
      for (const stream of this.streams.values()) await stream.refresh();
    } catch {
      // The write itself has its own outcome. The next unit reads all of this again.
      this.#changed = true;
    }
  }

  async #close(): Promise<void> {
    const reason = new GigeError("closed", "The camera is closed. Open it again.");
    const streamsClosed = Array.from(this.streams.values(), (stream) => stream.shutDown(false));
    this.#closing.abort(reason);
    await waitAtMost(CLOSE_WAIT_MS, this.units.run(() => Promise.resolve()));
    await this.controller.close(reason);
    await Promise.all(streamsClosed);
  }

  #checkUsable(): void {
    this.closing.throwIfAborted();
    if (this.lost) throw this.lost;
  }
}
