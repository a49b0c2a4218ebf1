import {
  blockDistance,
  type BlockId,
  type PacketHeader,
  stepBlock,
} from "../../transport/protocol/gvsp.ts";

/** A block id further ahead than this is believed only once a second packet confirms it. */
export const TRUSTED_STEP = 2;
/** Blocks this close together may be out of order rather than of different acquisitions. */
export const NEARBY = 8;

/** How many frames' timestamps are remembered. A power of two. */
const HISTORY = 1024;
/** After this much silence, a block id that comes again is a restart and not a late packet. */
export const RESTART_SILENCE_MS = 500;

/**
 * Whether a leader that repeats a block id starts another exposure, going by the two timestamps.
 * Undefined if they cannot decide: the first is unknown (NaN), or the camera has no clock. The
 * receiver and the diagnosis of captures both go by this rule, and then by RESTART_SILENCE_MS.
 */
export function isAnotherExposure(firstTicks: number, ticks: number): boolean | undefined {
  if (Number.isNaN(firstTicks) || firstTicks === 0 && ticks === 0) return undefined;
  return firstTicks !== ticks;
}

/**
 * Widens block ids, which wrap and may restart, into sequence numbers, which only grow. It tells
 * a restart from a late packet by the leaders' timestamps.
 */
export class BlockSequence {
  /** The newest block's id and sequence number. */
  newest: BlockId | undefined;
  sequence = -1;
  /** The newest block before the last restart. Its packets may still be on the way. */
  #lastBeforeRestart: BlockId | undefined;
  /** The sequence number of the first frame since the last restart. */
  #startSequence = 0;
  /** The timestamp and the sequence number of the newest frame whose leader came unasked. */
  #latestTicks = NaN;
  #latestTicksSequence = -Infinity;
  /** Recent leaders' timestamps, and the sequence number to which each slot belongs. */
  readonly #ticks = new Float64Array(HISTORY);
  readonly #ticksSequence = new Float64Array(HISTORY).fill(NaN);

  /** Blocks from the newest to this packet's; Infinity if they cannot be compared. */
  distance(header: PacketHeader): number {
    if (this.newest?.extended !== header.extended) return Infinity;
    return blockDistance(this.newest, header);
  }

  /** The block id of the frame with this sequence number. */
  idAt(sequence: number): BlockId {
    return stepBlock(this.newest!, sequence - this.sequence);
  }

  advance(id: BlockId, steps: number): void {
    this.newest = stepBlock(id, 0);
    this.sequence += steps;
  }

  restart(id: BlockId): void {
    this.#lastBeforeRestart = this.newest;
    this.advance(id, 1);
    this.#startSequence = this.sequence;
    this.#latestTicks = NaN;
    this.#latestTicksSequence = -Infinity;
  }

  /** Moves the start of the acquisition back to a frame whose packets came out of order. */
  backdate(sequence: number): void {
    this.#startSequence = sequence;
  }

  /** Pass NaN for a leader that was requested, since a camera may give a resend a new timestamp. */
  noteLeader(sequence: number, ticks: number): void {
    this.#ticks[sequence & HISTORY - 1] = ticks;
    this.#ticksSequence[sequence & HISTORY - 1] = sequence;
    if (sequence > this.#latestTicksSequence && !Number.isNaN(ticks)) {
      this.#latestTicks = ticks;
      this.#latestTicksSequence = sequence;
    }
  }

  /** Whether a leader with this timestamp is newer than all before it. */
  isFresh(ticks: number): boolean {
    return !(ticks <= this.#latestTicks);
  }

  /** Whether the packet is of one of the last blocks before the last restart. */
  isLeftover(header: PacketHeader): boolean {
    if (this.#lastBeforeRestart?.extended !== header.extended) return false;
    const distance = blockDistance(this.#lastBeforeRestart, header);
    return distance <= 0 && distance >= -NEARBY;
  }

  /**
   * Whether an unrequested leader whose block id is not ahead of the newest starts a new
   * acquisition. If not, it is a late packet or a copy. `isOpen` says that its frame is still open.
   */
  isRestart(sequence: number, ticks: number, isOpen: boolean, silenceMs: number): boolean {
    const slot = sequence & HISTORY - 1;
    const hadLeader = sequence >= this.#startSequence && this.#ticksSequence[slot] === sequence;
    if (hadLeader) {
      const another = isAnotherExposure(this.#ticks[slot], ticks);
      if (another !== undefined) return another;
      // The camera has no clock. A mere copy would not come more than a whole frame late.
      if (this.#ticks[slot] === 0 && !isOpen && sequence < this.sequence - 1) return true;
    } else if (sequence < this.#latestTicksSequence && ticks > this.#latestTicks) {
      // An earlier block id with a later timestamp.
      return true;
    } else if (
      Number.isNaN(this.#latestTicks) &&
      sequence < Math.min(this.#startSequence, this.sequence - NEARBY)
    ) {
      // No frame so far had a leader, so those packets may be the end of an earlier acquisition.
      return true;
    }
    // The timestamps cannot decide, as after a power cycle. Assume a restart after a long silence,
    // or if the id is too old for any packet to be that late.
    return !isOpen && (silenceMs > RESTART_SILENCE_MS || sequence < this.sequence - HISTORY);
  }
}
