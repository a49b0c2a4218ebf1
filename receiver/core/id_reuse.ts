// Guards against a camera that starts its block ids again by itself, such as one that numbers every
// exposure 1. If an outage takes the end of one exposure and the start of the next, the two halves
// fit together, and no packet contradicts another. Only the time between them gives it away.

import type { ReceiveWindow } from "../../resend/window/receive_window.ts";

/** The shortest of this many recent periods counts, because lost frames make a period look long. */
const PERIODS_KEPT = 4;
/** A pause of this share of the period may hide the start of the next exposure. */
const LONGEST_PAUSE = 0.5;
/** A resend this far into the period may be served from the next exposure. */
const LATEST_RESEND = 0.75;

export class IdReuse {
  /** The time, in ms, after which the camera uses an id again. */
  #period = Infinity;
  readonly #recentPeriods: number[] = [];
  /** When the current numbering began, and the sequence number of its first frame. */
  #beganAt = NaN;
  #firstSequence = 0;
  /** How many frames the numbering before it had; 0 if we caused the restart ourselves. */
  #previousLength = 0;

  /** The block ids start afresh at `sequence`. `expected` if the host started an acquisition. */
  noteRestart(sequence: number, expected: boolean, now: number): void {
    const periods = this.#recentPeriods;
    if (expected) periods.length = 0;
    else if (periods.push(now - this.#beganAt) > PERIODS_KEPT) periods.shift();
    this.#period = Math.min(...periods);
    this.#previousLength = expected ? 0 : sequence - this.#firstSequence;
    this.#firstSequence = sequence;
    this.#beganAt = now;
  }

  /** False once the ids have run on past the point at which they last started again. */
  threatens(frame: ReceiveWindow): boolean {
    return frame.sequence - this.#firstSequence < this.#previousLength;
  }

  /**
   * Whether a new packet comes so late that it may belong to the next exposure under this id. The
   * receiver itself may have delayed the packet by up to `ownDelay` ms.
   */
  isTooLate(frame: ReceiveWindow, isRecovery: boolean, ownDelay: number, now: number): boolean {
    if (now - ownDelay - frame.lastPacketAt > LONGEST_PAUSE * this.#period) return true;
    return isRecovery && now - frame.openedAt > LATEST_RESEND * this.#period;
  }
}
