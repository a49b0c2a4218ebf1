// Tells which frames lost their packets in this host's own socket buffer. The kernel only counts
// such drops, so the count is shared out among the frames that lack packets, in their order.

/** Drops explain nothing in a frame that began more than this many ms after they were counted. */
const EXPLAINS_FOR = 500;

export class HostDrops {
  readonly #readCount: () => number | undefined;
  #counted = 0;
  #countedAt = -Infinity;
  /** The drops that no frame has accounted for yet. */
  #unexplained = 0;

  /** `readCount` gives the socket's drops so far, or undefined if it cannot count them. */
  constructor(readCount: () => number | undefined) {
    this.#readCount = readCount;
  }

  /**
   * Call for each frame as it closes, with the packets that did not come in their turn. True if
   * the host dropped at least half as many.
   */
  explain(missing: number, openedAt: number, now: number): boolean {
    if (missing === 0) return false;
    // Dropped resends are counted too, and no frame ever accounts for those.
    if (openedAt - this.#countedAt > EXPLAINS_FOR) this.#unexplained = 0;
    const count = this.#readCount() ?? 0;
    if (count > this.#counted) {
      this.#unexplained += count - this.#counted;
      this.#counted = count;
      this.#countedAt = now;
    }
    const share = Math.min(this.#unexplained, missing);
    this.#unexplained -= share;
    return share >= missing / 2;
  }
}
