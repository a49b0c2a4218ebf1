/** A packet that was requested and then arrived, with the times of both. */
export interface Fill {
  sequence: number;
  id: number;
  missingSince: number;
  requestedAt: number;
  requests: number;
  filledAt: number;
  resent: boolean;
}

/** A power of two. */
const SIZE = 1024;

/**
 * Remembers recent fills, even after their frame was delivered. If a second copy of such a packet
 * arrives, a request was needless, and the times tell why. This is a hash table of fixed size, in
 * which a newer fill may overwrite an older one.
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

  /** Starts the record for this packet. The caller sets its other fields. */
  record(sequence: number, id: number): Fill {
    const fill = this.#slot(sequence, id);
    fill.sequence = sequence;
    fill.id = id;
    return fill;
  }

  /** Removes and returns the record for this packet, if there is one. */
  take(sequence: number, id: number): Fill | undefined {
    const fill = this.#slot(sequence, id);
    if (fill.sequence !== sequence || fill.id !== id) return undefined;
    fill.sequence = NaN;
    return fill;
  }

  #slot(sequence: number, id: number): Fill {
    // The odd factor keeps the same id of neighbouring frames in different slots.
    return this.#slots[sequence * 389 + id & SIZE - 1];
  }
}
