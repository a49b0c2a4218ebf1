import {
  blockDistance,
  type BlockId,
  type PacketHeader,
  stepBlock,
} from "../../transport/protocol/gvsp.ts";

/** Blocks further ahead than this need a second witness; one stray packet must not derail us. */
export const TRUSTED_STEP = 2;
/** Blocks this close together may be out of order rather than of different acquisitions. */
export const NEARBY = 8;

const HISTORY = 1024;
/** After this much silence, a leader that fits nothing starts a new acquisition. */
const QUIET_MS = 500;

/**
 * Widens block ids, which wrap and may restart, into sequence numbers, which only grow. It tells
 * a restart from a late packet by the leaders' timestamps.
 */
export class BlockSequence {
  /** The newest block's id and sequence number. */
  newest: BlockId | undefined;
  sequence = -1;
  /** The last block before a restart; its leftovers may still be on the way. */
  #retired: BlockId | undefined;
  #startSequence = 0;
  #latestTicks = NaN;
  #latestTicksSequence = -Infinity;
  readonly #ticks = new Float64Array(HISTORY);
  readonly #ticksSequence = new Float64Array(HISTORY).fill(NaN);

  /** Blocks from the newest to this packet's; Infinity if they cannot be compared. */
  distance(header: PacketHeader): number {
    if (this.newest?.extended !== header.extended) return Infinity;
    return blockDistance(this.newest, header);
  }

  idAt(sequence: number): BlockId {
    return stepBlock(this.newest!, sequence - this.sequence);
  }

  advance(id: BlockId, steps: number): void {
    this.newest = stepBlock(id, 0);
    this.sequence += steps;
  }

  restart(id: BlockId): void {
    this.#retired = this.newest;
    this.advance(id, 1);
    this.#startSequence = this.sequence;
    this.#latestTicks = NaN;
    this.#latestTicksSequence = -Infinity;
  }

  /** The acquisition began before the first block that was seen. */
  backdate(sequence: number): void {
    this.#startSequence = sequence;
  }

  /** NaN for a leader that was asked for, which a camera may stamp anew. */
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

  isLeftover(header: PacketHeader): boolean {
    if (this.#retired?.extended !== header.extended) return false;
    const distance = blockDistance(this.#retired, header);
    return distance <= 0 && distance >= -NEARBY;
  }

  /** Whether an unasked leader that is not ahead of the newest block starts a new acquisition. */
  isRestart(sequence: number, ticks: number, isOpen: boolean, quietMs: number): boolean {
    const slot = sequence & HISTORY - 1;
    if (sequence >= this.#startSequence && this.#ticksSequence[slot] === sequence) {
      const known = this.#ticks[slot];
      if (!Number.isNaN(known) && (known !== ticks || ticks !== 0)) return known !== ticks;
      // The camera has no clock, and a mere copy would not come a whole frame late.
      if (known === 0 && !isOpen && sequence < this.sequence - 1) return true;
    } else if (sequence < this.#latestTicksSequence && ticks > this.#latestTicks) {
      return true;
    } else if (
      Number.isNaN(this.#latestTicks) &&
      sequence < Math.min(this.#startSequence, this.sequence - NEARBY)
    ) {
      // What came so far had no leader, so it may be the end of an earlier acquisition.
      return true;
    }
    // Without telling timestamps, as after a power cycle: nothing is this late.
    return !isOpen && (quietMs > QUIET_MS || sequence < this.sequence - HISTORY);
  }
}
