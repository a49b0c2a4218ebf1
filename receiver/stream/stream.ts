// This folder is the caller's side of a stream, and runs on the caller's thread. Only worker/ runs
// on the thread that reads the packets; shared/ is what both threads touch.
//
// - This file: when a stream starts and stops. stream_setup.ts: the start sequence itself.
// - stream_channel.ts: the camera's channel registers. stream_route.ts: where it sends to.
// - packet_size_choice.ts and pixel_order_setup.ts: its packet size, and its byte order.
// - auto_pacing.ts and delay_register.ts: `interPacketDelay: "auto"`.
// - reception.ts: one pool of buffers, and the worker's loop that fills it.
// - frame_feed.ts and frame_queue.ts: waiting for a frame, and the grab strategies.

import { type Abortable, abortable, checkSignal } from "../../transport/common/abort.ts";
import { GigeError, PylonCode, toGigeError } from "../../transport/common/errors.ts";
import { ignoreRefusal } from "../../transport/control/refusals.ts";
import type { Connection } from "../connection/connection.ts";
import { mayPass } from "../connection/reconnection.ts";
import type { StreamControl } from "../connection/stream_control.ts";
import type { Statistics } from "../core/statistics.ts";
import { readAcquisitionSettings } from "../investigation/acquisition.ts";
import { type Cause, describeCauses } from "../investigation/investigation.ts";
import { SilenceInvestigator } from "../investigation/no_frame.ts";
import type { CaptureOptions } from "../settings/capture_options.ts";
import type { StreamSettings } from "../settings/parameters.ts";
import { watchCamera } from "./channel_watch.ts";
import type { Frame } from "./frame.ts";
import { FrameFeed } from "./frame_feed.ts";
import { StreamCapture } from "./stream_capture.ts";
import { StreamSetup } from "./stream_setup.ts";
import type { RetrieveOptions, Stream, StreamInfo } from "./stream_types.ts";

function closedError(): GigeError {
  const details = { pylonCode: PylonCode.cancelled };
  return new GigeError("closed", "The stream is closed. Open another.", details);
}

export class LiveStream implements Stream, StreamControl {
  readonly #camera: Connection;
  readonly #feed: FrameFeed;
  readonly #setup: StreamSetup;
  readonly #capture: StreamCapture | undefined;
  readonly #silence: SilenceInvestigator;
  /** Whether this stream starts and stops the camera. A monitor's and a manual one do not. */
  readonly #drivesCamera: boolean;
  readonly #closing = new AbortController();
  /** Settles when the stream worker is not being set up. */
  #settingUp: Promise<unknown> = Promise.resolve();
  /** Set while the last run of the start sequence has failed for a reason that may pass. */
  #restartDue = false;
  #loweringPacketSize = false;
  #framesAtStart = 0;
  #closed: Promise<void> | undefined;

  constructor(
    camera: Connection,
    settings: StreamSettings,
    manualAcquisition: boolean,
    capture?: Required<CaptureOptions>,
  ) {
    this.#camera = camera;
    this.#drivesCamera = !manualAcquisition && !camera.monitor;
    this.#feed = new FrameFeed(settings.grabStrategy);
    this.#capture = capture && new StreamCapture(camera, capture);
    const restart = (): Promise<void> => this.#restart(() => Promise.resolve());
    this.#setup = new StreamSetup(camera, settings, this.#feed, restart, this.#capture);
    this.#silence = new SilenceInvestigator(camera, {
      path: () => this.#setup.channel.describePath(this.info.payloadSize),
      counters: () => this.statistics,
    });
  }

  async open(signal: AbortSignal | undefined): Promise<void> {
    const camera = this.#camera;
    const { acquisition } = camera;
    try {
      await camera.unit(async () => {
        await this.#setup.channel.checkExists();
        if (this.#drivesCamera) {
          if (acquisition.wanted) await this.#stopAllChannels();
          acquisition.wanted = acquisition.lockWanted = true;
        } else if (this.#others.length > 0) {
          return await this.#setUp(() => this.#setup.startChannel(this.#closing.signal));
        }
        await this.#start(this.#drivesCamera);
      }, signal);
    } catch (error) {
      // A cancelled call returns at once, and the camera is stopped again in the background.
      await abortable(this.close(), signal);
      throw toGigeError(error);
    }
    camera.units.outsideGroups(() =>
      watchCamera(camera, this, () => this.#restartIfEnded(), this.#closing.signal)
    );
  }

  get info(): StreamInfo {
    const { info, pacing } = this.#setup;
    return pacing ? { ...info, pacing: pacing.info } : info;
  }

  get statistics(): Statistics {
    return this.#feed.statistics;
  }

  /** Set once closing has begun. */
  get closed(): Promise<void> | undefined {
    return this.#closed;
  }

  async retrieve(first?: number | RetrieveOptions, second?: Abortable): Promise<Frame> {
    const { timeout = Infinity, signal } = retrieveOptions(first, second);
    checkSignal(signal);
    let frame = await this.#next(timeout, signal);
    let causes: Cause[] = [];
    if (frame === "timeout") {
      causes = await abortable(this.#silence.explain(timeout), signal);
      // A frame that came while the camera was being asked would make the causes untrue.
      frame = await this.#next(0, signal);
    }
    if (frame === "closed") throw closedError();
    if (frame !== "timeout") return frame;
    const message = `No frame came within ${timeout} ms. ${describeCauses(causes)}`.trim();
    throw new GigeError("timeout", message, { pylonCode: PylonCode.timeout });
  }

  frames({ signal }: Abortable = {}): AsyncIterableIterator<Frame> {
    const done = { value: undefined, done: true } as const;
    const returned = new AbortController();
    checkSignal(signal);
    const cancel = signal ? AbortSignal.any([signal, returned.signal]) : returned.signal;
    return {
      next: (): Promise<IteratorResult<Frame>> =>
        this.#next(Infinity, cancel).then(
          (value) => typeof value === "string" ? done : { value, done: false },
          (error) => returned.signal.aborted ? done : Promise.reject(error),
        ),
      /** Cancels a `next` that is still waiting, as when a ReadableStream is cancelled. */
      return(): Promise<IteratorResult<Frame>> {
        returned.abort();
        return Promise.resolve(done);
      },
      [Symbol.asyncIterator](): AsyncIterableIterator<Frame> {
        return this;
      },
    };
  }

  [Symbol.asyncIterator](): AsyncIterator<Frame> {
    return this.frames();
  }

  whileStopped<T>(work: () => T | Promise<T>, { signal }: Abortable = {}): Promise<T> {
    return this.#camera.unit(() => this.#restart(() => this.#camera.units.group(work)), signal);
  }

  close(): Promise<void> {
    return this.shutDown(true);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  // The methods from here to the private ones are for the connection: see `StreamControl`.

  get idleMs(): number {
    return this.#feed.current?.idleMs ?? Infinity;
  }

  expectRestart(): void {
    this.#feed.current?.expectRestart();
    this.#framesAtStart = this.#framesSeen;
    this.#silence.noteStart();
  }

  noteSoftwareTrigger(): void {
    this.#silence.noteSoftwareTrigger();
  }

  interrupt(): Promise<void> {
    return this.#setup.finishReception(true);
  }

  suspend(): Promise<void> {
    return this.#setup.finishReception(false);
  }

  async rejoin(): Promise<void> {
    if (!this.#isSuspended) return;
    await this.#setUp(() => this.#setup.startChannel(this.#closing.signal)).catch((error) => {
      if (mayPass(error)) throw error;
      this.#feed.fail(toGigeError(error));
    });
  }

  async resume(): Promise<void> {
    if (!this.#isSuspended) return;
    const { acquisition, journal } = this.#camera;
    // Unless the program chose the mode, it is the camera's power-on mode, and not yet ours.
    if (journal.has("AcquisitionMode")) {
      await acquisition.noteFrames(this.#framesSeen - this.#framesAtStart);
    }
    await this.#start(this.#drivesCamera).catch((error) => {
      if (mayPass(error)) throw error;
    });
  }

  async refresh(): Promise<void> {
    if (!this.#closed && this.#feed.current) await this.#setUp(() => this.#setup.refresh());
  }

  async fail(error: GigeError): Promise<void> {
    await this.#setup.finishReception(true);
    await this.#capture?.finish();
    this.#feed.fail(error);
  }

  shutDown(stopCamera: boolean): Promise<void> {
    this.#closing.abort(closedError());
    this.#feed.close();
    return this.#closed ??= this.#tearDown(stopCamera);
  }

  /** The streams that are open on the camera's other channels. */
  get #others(): StreamControl[] {
    return [...this.#camera.streams.values()].filter((stream) => stream !== this && !stream.closed);
  }

  /** A stream that is still waiting for its turn to open will run the start sequence itself. */
  get #isSuspended(): boolean {
    return !this.#closed && this.#feed.current !== undefined && !this.#setup.isReceiving;
  }

  get #framesSeen(): number {
    const { framesComplete, framesFailed } = this.statistics;
    return framesComplete + framesFailed;
  }

  /** The next frame, except those that only showed that the packet size had to be lowered. */
  async #next(timeout: number, signal?: AbortSignal): Promise<Frame | "timeout" | "closed"> {
    while (true) {
      const frame = await this.#feed.next(timeout, signal, this.#silence.reminderFor(timeout));
      if (typeof frame === "string") return frame;
      this.#silence.noteFrame();
      const smaller = this.#setup.channel.sizeChoice.judgeFrame(frame, this.info);
      if (!smaller || !this.#drivesCamera || this.#loweringPacketSize) return frame;
      const replaced = await abortable(this.#lowerPacketSize(smaller), signal).catch(() => false);
      if (!replaced) return frame;
      frame.release();
    }
  }

  /** Restarts with smaller packets. True if another frame will come by itself, with no trigger. */
  async #lowerPacketSize(limit: number): Promise<boolean> {
    const camera = this.#camera;
    this.#loweringPacketSize = true;
    try {
      return await camera.unit(async () => {
        if (!await this.#restart(() => this.#setup.channel.lowerPacketSize(limit))) return false;
        this.#feed.discardFinished();
        const { triggers } = await readAcquisitionSettings(camera.nodes);
        return triggers.length === 0 && camera.acquisition.wanted;
      });
    } finally {
      this.#loweringPacketSize = false;
    }
  }

  #setUp(work: () => Promise<void>): Promise<void> {
    this.#closing.signal.throwIfAborted();
    const result = work();
    this.#settingUp = result.catch(() => {});
    return result;
  }

  /** Inside a unit: runs the start sequence. An error that will not pass ends the stream. */
  async #start(setMode: boolean): Promise<void> {
    try {
      for (const other of this.#others) await other.rejoin();
      await this.#setUp(() => this.#setup.start(setMode, this.#closing.signal));
      this.#restartDue = false;
    } catch (error) {
      this.#restartDue = mayPass(error);
      if (!this.#restartDue) this.#feed.fail(toGigeError(error));
      throw error;
    }
  }

  async #stopAllChannels(): Promise<void> {
    // The loops end first, so that a frame cut off by the camera's stop is not counted as lost.
    for (const stream of [this, ...this.#others]) await stream.suspend();
    await this.#camera.acquisition.stop();
  }

  /** Inside a unit: the stop sequence, then `work`, then the start sequence. */
  async #restart<T>(work: () => Promise<T>): Promise<T> {
    this.#closing.signal.throwIfAborted();
    try {
      await this.#stopAllChannels();
      return await work();
    } finally {
      if (!this.#closed) await this.#start(false);
    }
  }

  async #restartIfEnded(): Promise<void> {
    const camera = this.#camera;
    const findChange = async (): Promise<string | undefined> => {
      if (await this.#setup.channel.closedByCamera()) {
        return "The camera closed its stream channel. Opening it again.";
      }
      if (this.#drivesCamera && await camera.acquisition.endedByCamera()) {
        return "The camera stopped its stream by itself. Starting it again.";
      }
    };
    if (!this.#restartDue && !await findChange()) return;
    await camera.unit(async () => {
      // The channel also looks closed during another unit's restart, and when control has lapsed.
      const change = this.#restartDue ? undefined : await findChange();
      if (!this.#restartDue && !change || !await camera.hasControl()) return;
      if (change) camera.warn(change);
      await this.interrupt();
      await this.#restart(() => Promise.resolve());
    });
  }

  async #tearDown(stopCamera: boolean): Promise<void> {
    const camera = this.#camera;
    await this.#settingUp;
    // The loop ends first, so that a frame cut off by the camera's stop is not counted as lost.
    await this.#setup.finishReception(false);
    if (stopCamera && !camera.monitor) {
      // Not `camera.unit`, which refuses while the camera is lost: a reconnection that is under
      // way may have started the camera again. If it stays lost, there is nothing to stop.
      await camera.units.run(() => this.#stopCamera(), camera.closing).catch(() => {});
    }
    await this.#setup.close();
    await this.#capture?.finish();
    this.#feed.free();
    camera.streams.delete(this.#setup.channel.index);
  }

  async #stopCamera(): Promise<void> {
    const { acquisition } = this.#camera;
    if (this.#drivesCamera && this.#others.length === 0) {
      acquisition.wanted = acquisition.lockWanted = false;
      await acquisition.stop();
    } else await this.#setup.channel.close().catch(ignoreRefusal);
    await this.#setup.pacing?.restore();
    // If this stream failed to start, it has left the others stopped.
    for (const other of this.#others) await other.resume();
  }
}

function retrieveOptions(first?: number | RetrieveOptions, second?: Abortable): RetrieveOptions {
  if (first instanceof AbortSignal) return { signal: first };
  const options = first instanceof Object ? first : { ...second, timeout: first };
  const timeout = options.timeout === undefined ? Infinity : Number(options.timeout);
  if (!Number.isNaN(timeout)) return { timeout, signal: options.signal };
  const message = "The timeout is not a number. Give it in ms, or leave it out to wait for ever.";
  throw new GigeError("bad-parameter", message);
}
