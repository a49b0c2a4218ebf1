// Waking the thread costs more CPU than reading a packet does. So while a frame is arriving, the
// loop takes naps: short sleeps during which packets collect in the socket buffer. This file
// decides how long each may be. All times are in milliseconds.

const LONGEST_NAP = 4;
/** The limit while the link is losing packets, so that a missing one is noticed soon. */
const LONGEST_LOSSY_NAP = 2;
/** The link counts as losing packets for this long after a resend request. */
const LOSSY_FOR = 2000;
/** The limit while an earlier frame waits only for resends. */
const LONGEST_RESEND_NAP = 0.15;
/** A sleep lasts about this much longer than was asked for. */
const TIMER_SLACK = 0.05;
/** A nap takes at most this share of the time left in the frame, which is only an estimate. */
const SHARE_OF_TIME_LEFT = 0.8;
/** With less time left than this, the estimate's error is small, and one nap takes all of it. */
const LAST_NAP = 1;
/** A shorter nap would end later than the packets that it waits for. */
const SHORTEST_NAP = 0.06;
/** A resend deadline may be served late by this share of the time left in the frame. */
const LATENESS_SHARE = 1 / 3;
/** The estimated time between packets shrinks by this factor when a nap outlasts its frame. */
const OVERSLEPT_FACTOR = 0.99;
/** The time between packets is averaged over about this many. */
const SMOOTHING_PACKETS = 500;

/** What the planner needs to know of the receiver. */
export interface ReceiverProgress {
  /** The packets that the camera has still to send of the newest frame. */
  readonly packetsAwaited: number;
  readonly awaitsResends: boolean;
  readonly counters: { readonly resendRequests: number };
}

/** A low estimate for a socket buffer. The kernel charges it for its records of each packet too. */
export function packetsHeld(queueBytes: number, packetSize: number): number {
  return queueBytes / (packetSize + 1000);
}

export class NapPlanner {
  /**
   * Resend deadlines do not cut the latest nap shorter than this. Far from a frame's end, a late
   * request delays nothing, and the requests for several packets can then share one wake-up.
   */
  uninterrupted = 0;
  /** How many packets may collect during a nap: a quarter of what the socket buffer holds. */
  readonly #maxPackets: number;
  readonly #receiveLag: number;
  /** The estimated time between two packets. */
  #spacing = 0.001;
  #lastRequestCount = 0;
  #lastRequestAt = -Infinity;
  #lastPlanAt = 0;
  #lastAwaited = 0;
  #napped = false;

  /** `receiveLag` is how long the back end may hold a packet before it can be read. */
  constructor(queueBytes: number, packetSize: number, receiveLag: number) {
    this.#receiveLag = receiveLag;
    this.#maxPackets = Math.max(1, packetsHeld(queueBytes, packetSize) / 4);
  }

  /** Call after reading `packets`. Returns the nap, or 0 to let the next packet wake the thread. */
  plan(receiver: ReceiverProgress, packets: number, now: number): number {
    const awaited = receiver.packetsAwaited;
    const arrived = this.#lastAwaited - awaited;
    if (awaited > 0 && arrived > 0) {
      // The sample is capped, since it may span a pause. It is weighted by its number of packets.
      const sample = Math.min((now - this.#lastPlanAt) / arrived, 4 * this.#spacing);
      this.#spacing += (sample - this.#spacing) * arrived / (arrived + SMOOTHING_PACKETS);
    } else if (this.#napped && packets > 0) {
      // The frame ended at an unknown time during the nap. If it has only one nap, as a small frame
      // does, nothing else would ever correct an estimate that is too long.
      this.#spacing *= OVERSLEPT_FACTOR;
    }
    this.#lastPlanAt = now;
    this.#lastAwaited = awaited;
    if (receiver.counters.resendRequests !== this.#lastRequestCount) {
      this.#lastRequestCount = receiver.counters.resendRequests;
      this.#lastRequestAt = now;
    }
    this.#napped = false;
    this.uninterrupted = 0;
    if (packets === 0 || awaited === 0) return 0;
    const timeLeft = awaited * this.#spacing;
    // If the back end delays packets anyway, waking early would not deliver the frame sooner.
    const untilEnd = this.#receiveLag > 0 || timeLeft < LAST_NAP
      ? timeLeft
      : timeLeft * SHARE_OF_TIME_LEFT;
    const longest = now - this.#lastRequestAt < LOSSY_FOR ? LONGEST_LOSSY_NAP : LONGEST_NAP;
    const nap = Math.min(
      untilEnd,
      this.#maxPackets * this.#spacing,
      receiver.awaitsResends ? LONGEST_RESEND_NAP : longest,
    );
    // A nap that collects fewer than two packets saves no wake-up.
    if (timeLeft < SHORTEST_NAP || nap <= 2 * this.#spacing) return 0;
    this.#napped = true;
    if (!receiver.awaitsResends) {
      this.uninterrupted = Math.min(timeLeft * LATENESS_SHARE, LONGEST_LOSSY_NAP);
    }
    return Math.max(nap - TIMER_SLACK, 0.001);
  }
}
