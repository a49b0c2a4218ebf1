/** A hole that was asked for and then filled. */
export interface Fill {
  sequence: number;
  id: number;
  missingSince: number;
  requestedAt: number;
  requests: number;
  filledAt: number;
  resent: boolean;
}

const SIZE = 1024;

/**
 * The latest fills, kept past their frame's delivery. When a second copy of one arrives, the
 * request was needless, and the times tell why. A newer fill may push out an older one.
 */
export class RecentFills {
  readonly #slots: Fill[] = Array.from({ length: SIZE }, () => ({
    sequence: NaN,
    id: 0,
    missingSince: NaN,
    requestedAt: NaN,
    requests: 0,
    filledAt: NaN,
    resent: false,
  }));

  /** The record for this packet, for the caller to fill in. */
  claim(sequence: number, id: number): Fill {
    const fill = this.#slot(sequence, id);
    fill.sequence = sequence;
    fill.id = id;
    return fill;
  }

  /** The record for this packet, once. */
  take(sequence: number, id: number): Fill | undefined {
    const fill = this.#slot(sequence, id);
    if (fill.sequence !== sequence || fill.id !== id) return undefined;
    fill.sequence = NaN;
    return fill;
  }

  #slot(sequence: number, id: number): Fill {
    return this.#slots[sequence * 389 + id & SIZE - 1];
  }
}
