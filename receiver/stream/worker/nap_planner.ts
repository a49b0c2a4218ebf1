// Waking the thread costs more CPU than reading a packet does. So while a frame is arriving, the
// loop takes naps: short sleeps during which packets collect in the socket buffer. This file
// decides how long each may be. All times are in milliseconds.

const LONGEST_NAP = 4;
/** The limit while the link is losing packets, so that a missing one is noticed soon. */
const LONGEST_LOSSY_NAP = 1;
/** The link counts as losing packets for this long after a resend request. */
const LOSSY_FOR = 2000;
/** The limit while an earlier frame waits only for resends. */
const LONGEST_RESEND_NAP = 0.15;
/** A sleep lasts about this much longer than was asked for. */
const TIMER_SLACK = 0.05;
/** A nap takes at most this share of the time left in the frame, which is only an estimate. */
const SHARE_OF_TIME_LEFT = 0.8;
/** This close to a frame's end there are no naps, so that the frame is delivered without delay. */
const NO_NAP_BEFORE_END = 0.2;
/** The time between packets is averaged over about this many. */
const SMOOTHING_PACKETS = 500;

/** What the planner needs to know of the receiver. */
export interface ReceiverProgress {
  /** The packets that the camera has still to send of the newest frame. */
  readonly packetsAwaited: number;
  readonly awaitsResends: boolean;
  readonly counters: { readonly resendRequests: number };
}

export class NapPlanner {
  /** How many packets may collect during a nap: a quarter of what the socket buffer holds. */
  readonly #maxPackets: number;
  readonly #receiveLag: number;
  /** The estimated time between two packets. */
  #spacing = 0.001;
  #lastRequestCount = 0;
  #lastRequestAt = -Infinity;
  #lastPlanAt = 0;
  #lastAwaited = 0;

  /** `receiveLag` is how long the back end may hold a packet before it can be read. */
  constructor(queueBytes: number, packetSize: number, receiveLag: number) {
    this.#receiveLag = receiveLag;
    // The kernel charges the buffer for its own records of each packet too.
    this.#maxPackets = Math.max(1, queueBytes / (packetSize + 1000) / 4);
  }

  /** Call after reading `packets`. Returns the nap, or 0 to let the next packet wake the thread. */
  plan(receiver: ReceiverProgress, packets: number, now: number): number {
    const awaited = receiver.packetsAwaited;
    const arrived = this.#lastAwaited - awaited;
    if (awaited > 0 && arrived > 0) {
      // The sample is capped, since it may span a pause. It is weighted by its number of packets.
      const sample = Math.min((now - this.#lastPlanAt) / arrived, 4 * this.#spacing);
      this.#spacing += (sample - this.#spacing) * arrived / (arrived + SMOOTHING_PACKETS);
    }
    this.#lastPlanAt = now;
    this.#lastAwaited = awaited;
    if (receiver.counters.resendRequests !== this.#lastRequestCount) {
      this.#lastRequestCount = receiver.counters.resendRequests;
      this.#lastRequestAt = now;
    }
    if (packets === 0 || awaited === 0) return 0;
    const timeLeft = awaited * this.#spacing;
    // If the back end delays packets anyway, waking early would not deliver the frame sooner.
    const untilEnd = this.#receiveLag > 0
      ? timeLeft
      : Math.min(timeLeft * SHARE_OF_TIME_LEFT, timeLeft - NO_NAP_BEFORE_END / 2);
    const longest = now - this.#lastRequestAt < LOSSY_FOR ? LONGEST_LOSSY_NAP : LONGEST_NAP;
    const nap = Math.min(
      untilEnd,
      this.#maxPackets * this.#spacing,
      receiver.awaitsResends ? LONGEST_RESEND_NAP : longest,
    );
    // A nap that collects fewer than two packets saves no wake-up.
    const worthwhile = timeLeft > NO_NAP_BEFORE_END && nap > 2 * this.#spacing;
    return worthwhile ? Math.max(nap - TIMER_SLACK, 0.001) : 0;
  }
}
