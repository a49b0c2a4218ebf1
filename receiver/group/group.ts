// This folder runs several cameras in step, on the caller's thread.
//
// - This file: a group's start and end, and the way from each stream to the matcher (matching/).
// - firing.ts: its triggers. trigger_setup.ts: the cameras' trigger features.
// - ptp.ts, read_clock.ts and clock_watch.ts: the cameras' clocks.
// - frame_set.ts and set_queue.ts: what the caller gets.

import { type Abortable, checkSignal } from "../../transport/common/abort.ts";
import { GigeError, PylonCode, toGigeError } from "../../transport/common/errors.ts";
import { ActionSender, broadcastPaths, unicastPath } from "../../transport/control/action.ts";
import { skipFault } from "../../transport/genicam/features.ts";
import { type Camera, connectionOf } from "../camera.ts";
import { FEATURE_NAMES } from "../connection/known_models.ts";
import type { Frame } from "../stream/frame.ts";
import type { RetrieveOptions, Stream } from "../stream/stream_types.ts";
import { ClockWatch } from "./clock_watch.ts";
import { type FiredTrigger, Firing, type FiringSetup } from "./firing.ts";
import { FrameSet } from "./frame_set.ts";
import { checkGroupOptions, type GroupOptions, streamOptionsFor } from "./group_options.ts";
import { TimestampMatcher } from "./matching/by_timestamp.ts";
import { TriggerMatcher } from "./matching/by_trigger.ts";
import type { SetMatcher } from "./matching/set_matcher.ts";
import { enablePtp } from "./ptp.ts";
import { SetQueue } from "./set_queue.ts";
import { prepareAction, readTrigger, writeTrigger } from "./trigger_setup.ts";

/** What a group has seen. */
export interface GroupStatistics {
  setsComplete: number;
  setsIncomplete: number;
  /** Sets dropped because 4096 others were waiting for the caller. */
  setsDiscarded: number;
  /** Frames that fitted no trigger, came after their set had gone, or had no usable time. */
  framesUnmatched: number;
}

/** How often, in ms, waits are checked for their end. */
const TICK = 10;

/** Cameras that stream together. Iterate over it for the sets, in order, incomplete ones too. */
export class CameraGroup implements AsyncIterable<FrameSet>, AsyncDisposable {
  readonly cameras: readonly Camera[];
  readonly #streams: Stream[] = [];
  readonly #clocks: ClockWatch[];
  readonly #queue = new SetQueue();
  readonly #counts = { setsComplete: 0, setsIncomplete: 0, framesUnmatched: 0 };
  readonly #closing = new AbortController();
  /** Undoes the start, last step first. */
  readonly #undo = new AsyncDisposableStack();
  #matcher!: SetMatcher<Frame>;
  #firing: Firing | undefined;
  #streamsFailed = 0;
  #closed: Promise<void> | undefined;

  private constructor(cameras: Camera[]) {
    this.cameras = cameras;
    this.#clocks = cameras.map((camera) => new ClockWatch(camera));
  }

  /** Sets the open cameras' triggers up, and starts their streams. */
  static async start(cameras: Camera[], options: GroupOptions = {}): Promise<CameraGroup> {
    checkSignal(options.signal);
    checkGroupOptions(cameras, options);
    const group = new CameraGroup([...cameras]);
    try {
      await group.#start(options);
      return group;
    } catch (error) {
      await group.close();
      throw options.signal?.aborted ? options.signal.reason : toGigeError(error);
    }
  }

  /** For each camera's counters and values in force. Take frames only from the group. */
  get streams(): readonly Stream[] {
    return this.#streams;
  }

  get statistics(): GroupStatistics {
    return { ...this.#counts, setsDiscarded: this.#queue.discarded };
  }

  /** The present time by PTP, for `fire`. Undefined unless the group fires and a clock is settled. */
  get timeNs(): bigint | undefined {
    return this.#firing?.timeNs;
  }

  /** Triggers every camera once. A scheduled trigger is for `atNs`, or else for `leadTime` from now. */
  async fire({ atNs }: { atNs?: bigint } = {}): Promise<FiredTrigger> {
    this.#closing.signal.throwIfAborted();
    if (!this.#firing) {
      throw new GigeError(
        "bad-parameter",
        "This group's trigger is external. Start it with another one.",
      );
    }
    return await this.#firing.fire(atNs).finally(() => this.#collect());
  }

  /** The next set. Throws if none comes within `timeout` ms, or if the group has ended. */
  async retrieve(options: number | RetrieveOptions = {}): Promise<FrameSet> {
    const { timeout = Infinity, signal } = typeof options === "number"
      ? { timeout: options } as RetrieveOptions
      : options;
    checkSignal(signal);
    const set = await this.#queue.next(timeout, signal);
    if (set) return set;
    const next = this.#firing
      ? "Each set needs a trigger: call fire, or give a frame rate."
      : "Check that the cameras get their trigger.";
    throw new GigeError("timeout", `No set came within ${timeout} ms. ${next}`, {
      pylonCode: PylonCode.timeout,
    });
  }

  /** The sets, for a `for await` loop that a signal can cancel. It ends when the group is closed. */
  async *sets({ signal }: Abortable = {}): AsyncIterableIterator<FrameSet> {
    try {
      while (true) yield await this.retrieve({ signal });
    } catch (error) {
      if (!(error instanceof GigeError && error.code === "closed")) throw error;
    }
  }

  [Symbol.asyncIterator](): AsyncIterator<FrameSet> {
    return this.sets();
  }

  /** Stops the streams, and puts the cameras' triggers back. The cameras stay open. */
  close(): Promise<void> {
    const reason = new GigeError("closed", "The group is closed. Start another.");
    this.#closing.abort(reason);
    this.#queue.clear();
    this.#queue.end(reason);
    for (const frame of this.#matcher?.clear() ?? []) frame.release();
    return this.#closed ??= this.#undo.disposeAsync();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #start(options: GroupOptions): Promise<void> {
    const { trigger = "external", leadTime = 20, frameRate, signal } = options;
    const cameras = [...this.cameras];
    const clocks = this.#clocks;
    const closing = this.#closing.signal;
    const scheduled = trigger === "scheduled";
    if (scheduled) await enablePtp(cameras, { timeout: options.ptpTimeout, signal });
    await Promise.all(clocks.map((clock) => clock.learn(signal)));
    const tolerance = options.tolerance ?? (scheduled ? 1 : 5);
    if (scheduled && frameRate && 1000 / frameRate <= 2 * tolerance) {
      throw new GigeError(
        "bad-parameter",
        `At ${frameRate} triggers a second, the tolerance must be below ${
          500 / frameRate
        } ms. Lower it.`,
      );
    }
    const timeout = options.setTimeout ??
      1000 + Math.max(...await Promise.all(cameras.map(exposureMs)));
    const actions = trigger === "external" ? undefined : await this.#prepareTriggers(options);
    for (const [index, camera] of cameras.entries()) {
      this.#streams.push(
        this.#undo.use(await camera.stream(streamOptionsFor(camera, index, options))),
      );
    }
    const maxWaiting = this.#streams.map(({ info }) => Math.ceil(info.maxNumBuffer / 2));
    const rules = { tolerance, timeout, maxWaiting };
    const discard = (frame: Frame): void => {
      this.#counts.framesUnmatched++;
      frame.release();
    };
    if (trigger === "external") {
      const matcher = this.#matcher = new TimestampMatcher(rules, discard);
      matcher.startedAt = performance.now();
    } else {
      const matcher = this.#matcher = new TriggerMatcher(rules, discard);
      const expect = matcher.expect.bind(matcher);
      this.#firing = new Firing({
        cameras,
        clocks,
        actions,
        scheduled,
        leadTime,
        tolerance,
        expect,
        closing,
      });
    }
    for (const index of cameras.keys()) this.#receive(index);
    this.#checkWaits();
    if (frameRate) this.#firing!.fireEvery(1000 / frameRate);
  }

  async #prepareTriggers(options: GroupOptions): Promise<FiringSetup["actions"]> {
    const [deviceKey, groupKey] = crypto.getRandomValues(new Uint32Array(2)).map((key) =>
      key >>> 1
    );
    const { keys = { deviceKey, groupKey, groupMask: 1 }, trigger, signal } = options;
    const broadcast = options.interface !== undefined;
    if (
      broadcast && trigger === "scheduled" &&
      new Set(this.cameras.map((camera) => camera.tickFrequency)).size > 1
    ) {
      throw new GigeError(
        "unsupported",
        "The cameras' clocks tick at different rates, so one broadcast cannot name a time for all. Leave the interface out.",
      );
    }
    for (const camera of this.cameras) {
      const found = await readTrigger(camera);
      // A camera that is lost or closed by then cannot be put back.
      this.#undo.defer(() => writeTrigger(camera, found).catch(() => {}));
      if (trigger === "software") await writeTrigger(camera, { mode: "On", source: "Software" });
      else await prepareAction(camera, { ...keys, signal });
    }
    if (trigger === "software") return undefined;
    const paths = broadcast
      ? broadcastPaths(options.interface)
      : this.cameras.map((camera) => unicastPath(() => connectionOf(camera).endpoint));
    return { sender: this.#undo.use(await ActionSender.open(paths)), keys, broadcast };
  }

  /** Hands one camera's frames to the matcher, until its stream ends. */
  async #receive(index: number): Promise<void> {
    const [camera, clock, matcher] = [this.cameras[index], this.#clocks[index], this.#matcher];
    const ended = new AbortController();
    clock.follow(AbortSignal.any([ended.signal, this.#closing.signal]));
    this.#undo.defer(camera.on("lost", ({ message }) => {
      clock.forget();
      matcher.setLost(index, message);
    }));
    this.#undo.defer(camera.on("reconnected", () => matcher.setLost(index, undefined)));
    let end = new GigeError("closed", "Its stream was closed.");
    try {
      for await (const frame of this.#streams[index]) this.#add(index, frame);
    } catch (error) {
      end = toGigeError(error);
    }
    ended.abort();
    if (this.#closed) return;
    matcher.setLost(index, end.message);
    this.#collect();
    if (++this.#streamsFailed < this.cameras.length) return;
    this.#queue.end(end);
    this.#closing.abort(end);
  }

  #add(index: number, frame: Frame): void {
    if (this.#closing.signal.aborted) return frame.release();
    const now = performance.now();
    const stamped = frame.timestampNs > 0n;
    const moment = stamped && this.#clocks[index].placeFrame(frame.timestampNs, now);
    if (moment) this.#matcher.add(index, frame, moment, now);
    else this.#matcher.addUnplaced(index, frame, stamped ? "clock-unknown" : "no-timestamp", now);
    this.#collect();
  }

  /** Judges by the tick before, so that frames which came while the caller was busy are read first. */
  #checkWaits(): void {
    let lastTick = performance.now();
    const timer = setInterval(() => {
      this.#collect(lastTick);
      lastTick = performance.now();
    }, TICK);
    this.#closing.signal.addEventListener("abort", () => clearInterval(timer));
  }

  #collect(heardUntil?: number): void {
    if (this.#closing.signal.aborted) return;
    for (const matched of this.#matcher.poll(heardUntil)) {
      const set = new FrameSet(matched);
      this.#counts[set.complete ? "setsComplete" : "setsIncomplete"]++;
      this.#queue.push(set);
    }
  }
}

async function exposureMs(camera: Camera): Promise<number> {
  const name = FEATURE_NAMES.exposureTime.find((name) => camera.has(name));
  return Number(name && await camera.get(name).catch(skipFault)) / 1000 || 0;
}
