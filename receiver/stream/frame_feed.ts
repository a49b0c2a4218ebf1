// The caller's waits for frames, across all the receptions of one stream.

import { pause } from "../../transport/common/abort.ts";
import type { GigeError } from "../../transport/common/errors.ts";
import { COUNTER_NAMES, newCounters, type Statistics, toStatistics } from "../core/statistics.ts";
import type { Reminder } from "../investigation/no_frame.ts";
import type { GrabStrategy } from "../settings/parameters.ts";
import type { Frame } from "./frame.ts";
import type { Reception } from "./reception.ts";
import { WaitAlarm } from "./wait_alarm.ts";

/** A loop that always finds a frame waiting lets timers and I/O run after this many ms. */
const LONGEST_RUN_MS = 100;
/** Each reception keeps its pool until its frames are read. Beyond this many, the oldest goes. */
const MAX_RECEPTIONS = 3;

export class FrameFeed {
  readonly #strategy: GrabStrategy;
  /** Oldest first. All but the last have finished, and may still have frames to give. */
  readonly #receptions: Reception[] = [];
  /** The counts of the receptions that have been freed. */
  readonly #earlier = { counters: newCounters(), discarded: 0 };
  readonly #alarm = new WaitAlarm(() => this.current?.wake());
  #failure: GigeError | undefined;
  #closed = false;
  #yieldedAt = performance.now();

  constructor(strategy: GrabStrategy) {
    this.#strategy = strategy;
  }

  get current(): Reception | undefined {
    return this.#receptions.at(-1);
  }

  get statistics(): Statistics {
    const counters = { ...this.#earlier.counters };
    let { discarded } = this.#earlier;
    for (const reception of this.#receptions) {
      const own = reception.counters;
      for (const name of COUNTER_NAMES) counters[name] += own[name];
      discarded += reception.discarded;
    }
    return toStatistics(counters, discarded);
  }

  /** The reception before this one must have finished. */
  add(reception: Reception): void {
    this.current?.wake();
    if (this.#receptions.push(reception) > MAX_RECEPTIONS) this.#discardOldest();
  }

  /** Passes over the frames that wait in finished receptions. */
  discardFinished(): void {
    while (this.#receptions.length > 1) this.#discardOldest();
  }

  /** Waits throw this error, once the frames that have arrived are taken. */
  fail(error: GigeError): void {
    this.#failure ??= error;
    this.current?.wake();
  }

  /** Ends every wait, now and later. */
  close(): void {
    this.#closed = true;
    this.#alarm.close();
    this.current?.wake();
  }

  /** Call after `close`, when the last reception has finished. */
  free(): void {
    while (this.#receptions.length > 0) this.#freeOldest();
  }

  /** A cancelled wait takes no frame, so the next frame goes to the next caller. */
  async next(
    timeout: number,
    signal?: AbortSignal,
    reminder?: Reminder,
  ): Promise<Frame | "timeout" | "closed"> {
    const calledAt = performance.now();
    const calledIn = this.current;
    const after = this.#strategy === "UpcomingImage" ? calledIn?.newestSequence : undefined;
    let now = calledAt;
    if (now - this.#yieldedAt > LONGEST_RUN_MS) {
      await pause(0);
      now = this.#yieldedAt = performance.now();
    }
    const stopWatching = signal && this.#alarm.ringOnAbort(signal);
    try {
      while (true) {
        signal?.throwIfAborted();
        const reception = this.current;
        if (this.#closed || !reception) return "closed";
        const { wakeCount } = reception;
        const frame = this.#take(reception === calledIn ? after : undefined, now);
        if (frame) return frame;
        if (reception.clockCheck) {
          // A frame is there, so this is no timeout, however short the wait.
          await reception.clockCheck;
          now = performance.now();
          continue;
        }
        if (this.#failure) throw this.#failure;
        if (reminder && now >= calledAt + reminder.after) {
          reminder.run();
          reminder = undefined;
        }
        if (!(calledAt + timeout > now)) return "timeout";
        this.#alarm.ringBy(calledAt + (reminder?.after ?? timeout));
        await reception.wait(wakeCount);
        now = this.#yieldedAt = performance.now();
      }
    } finally {
      stopWatching?.();
    }
  }

  #take(after: number | undefined, now: number): Frame | undefined {
    while (this.#receptions.length > 1) {
      const frame = this.#skipsOldFrames() ? undefined : this.#receptions[0].take(-Infinity, now);
      if (frame) return frame;
      this.#discardOldest();
    }
    return this.#receptions[0].take(after ?? -Infinity, now);
  }

  /** Whether the grab strategy passes over the frames of finished receptions. */
  #skipsOldFrames(): boolean {
    if (this.#strategy === "OneByOne") return false;
    return this.#strategy === "UpcomingImage" || this.current!.counters.framesComplete > 0;
  }

  #discardOldest(): void {
    // No frame is above Infinity, so this counts all that wait as discarded.
    this.#receptions[0].take(Infinity, performance.now());
    this.#freeOldest();
  }

  #freeOldest(): void {
    const reception = this.#receptions.shift()!;
    const { counters } = reception;
    for (const name of COUNTER_NAMES) this.#earlier.counters[name] += counters[name];
    this.#earlier.discarded += reception.discarded;
    reception.free();
  }
}
