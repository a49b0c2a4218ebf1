// Guards against a camera that starts its block ids again by itself, such as one that numbers every
// exposure 1. If an outage takes the end of one exposure and the start of the next, the two halves
// fit together, and no packet contradicts another. Only the time between them gives it away.

import type { ReceiveWindow } from "../../resend/window/receive_window.ts";
import type { PacketHeader } from "../../transport/protocol/gvsp.ts";

/** The shortest of this many recent periods counts, because lost frames make a period look long. */
const PERIODS_KEPT = 4;
/** A pause of this share of the period may hide the start of the next exposure. */
const LONGEST_PAUSE = 0.5;
/** The same for a camera that sends each frame in a short burst, where a busy host hides more. */
const LONGEST_PAUSE_IN_BURST = 0.2;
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
  /** When the first packet other than a leader came under the current numbering. */
  #dataBeganAt = NaN;
  /** From the first to the last such packet of the numbering before. */
  #dataDuration = NaN;
  /** The camera sends a leader as soon as the frame before has ended, long before its data. */
  #leadersComeEarly = false;

  /**
   * The block ids start afresh at `sequence`. `expected` if the host started an acquisition.
   * `endedAt` is when the frame before had its last packet.
   */
  noteRestart(sequence: number, expected: boolean, endedAt: number, now: number): void {
    // An outage also parts a leader from the next data, but then the next leader is not early.
    const lead = this.#dataBeganAt - this.#beganAt;
    this.#dataDuration = endedAt - this.#dataBeganAt;
    this.#leadersComeEarly = lead > Math.max(this.#dataDuration, 2 * (now - endedAt));
    this.#dataBeganAt = NaN;
    const periods = this.#recentPeriods;
    if (expected) periods.length = 0;
    else if (periods.push(now - this.#beganAt) > PERIODS_KEPT) periods.shift();
    this.#period = Math.min(...periods);
    this.#previousLength = expected ? 0 : sequence - this.#firstSequence;
    this.#firstSequence = sequence;
    this.#beganAt = now;
  }

  /** A packet other than a leader has come. */
  noteData(now: number): void {
    if (Number.isNaN(this.#dataBeganAt)) this.#dataBeganAt = now;
  }

  /** False once the ids have run on past the point at which they last started again. */
  threatens(frame: ReceiveWindow): boolean {
    return frame.sequence - this.#firstSequence < this.#previousLength;
  }

  /**
   * Whether a new packet comes so late that it may belong to the next exposure under this id. The
   * receiver itself may have delayed the packet by up to `ownDelay` ms.
   */
  isTooLate(frame: ReceiveWindow, header: PacketHeader, ownDelay: number, now: number): boolean {
    if (this.#leadersComeEarly && frame.highest === 0) return false;
    const { packetId, resent } = header;
    const pause = now - ownDelay - frame.lastPacketAt;
    if (pause > LONGEST_PAUSE * this.#period) return true;
    const pauseInBurst = Math.max(LONGEST_PAUSE_IN_BURST * this.#period, 2 * this.#dataDuration);
    if (!resent && packetId > frame.highest && pause > pauseInBurst) return true;
    const isRecovery = resent || packetId <= Math.max(frame.highest, frame.highestRequested);
    const isFirst = frame.sequence === this.#firstSequence;
    const beganAt = this.#leadersComeEarly && isFirst ? this.#dataBeganAt : frame.openedAt;
    return isRecovery && now - beganAt > LATEST_RESEND * this.#period;
  }
}
