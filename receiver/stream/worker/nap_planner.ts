// Wake-ups, not packets, are what costs CPU. This decides how long the socket may go unread.
// Times are in milliseconds.

const LONGEST_NAP = 4;
/** Holes should be found soon while a link is losing packets. */
const LONGEST_LOSSY_NAP = 1;
const LOSSY_FOR = 2000;
/** While a finished frame waits for resends and the next one is flowing. */
const RESEND_NAP = 0.15;
/** Sleeping overshoots by about this much. */
const TIMER_SLACK = 0.05;
/** A frame's end is approached in steps, since its pace is only an estimate. */
const APPROACH = 0.8;
/** This close to the end, each arrival wakes us, so that no backlog delays the frame. */
const WATCHFUL = 0.2;
const SMOOTHING_PACKETS = 500;

/** What the planner needs to know of the receiver. */
export interface Flow {
  readonly packetsAwaited: number;
  readonly awaitsResends: boolean;
  readonly counters: { readonly resendRequests: number };
}

export class NapPlanner {
  /** Packets that may pile up during a nap: a fraction of the kernel's queue. */
  readonly #maxPackets: number;
  readonly #lag: number;
  #spacing = 0.001;
  #requests = 0;
  #lossAt = -Infinity;
  #lastAt = 0;
  #lastAwaited = 0;

  constructor(queueBytes: number, packetSize: number, lag: number) {
    this.#lag = lag;
    // The kernel's bookkeeping can take several times a packet's own size.
    this.#maxPackets = Math.max(1, queueBytes / (packetSize + 1000) / 4);
  }

  /** After reading `packets`: how long to sleep, or 0 to be woken by the next packet instead. */
  plan(flow: Flow, packets: number, now: number): number {
    const awaited = flow.packetsAwaited;
    const progress = this.#lastAwaited - awaited;
    if (awaited > 0 && progress > 0) {
      // A pause in the stream must not pass for its pace, and a few packets say little.
      const spacing = Math.min((now - this.#lastAt) / progress, 4 * this.#spacing);
      this.#spacing += (spacing - this.#spacing) * progress / (progress + SMOOTHING_PACKETS);
    }
    this.#lastAt = now;
    this.#lastAwaited = awaited;
    if (flow.counters.resendRequests !== this.#requests) {
      this.#requests = flow.counters.resendRequests;
      this.#lossAt = now;
    }
    if (packets === 0 || awaited === 0) return 0;
    const left = awaited * this.#spacing;
    // A back end that holds packets back gains nothing from a careful approach.
    const untilEnd = this.#lag > 0 ? left : Math.min(left * APPROACH, left - WATCHFUL / 2);
    const longest = now - this.#lossAt < LOSSY_FOR ? LONGEST_LOSSY_NAP : LONGEST_NAP;
    const nap = Math.min(
      untilEnd,
      this.#maxPackets * this.#spacing,
      flow.awaitsResends ? RESEND_NAP : longest,
    );
    return left > WATCHFUL && nap > 2 * this.#spacing ? Math.max(nap - TIMER_SLACK, 0.001) : 0;
  }
}
