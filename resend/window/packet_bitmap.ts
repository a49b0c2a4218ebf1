/** An inclusive range of packet ids. */
export interface PacketRange {
  first: number;
  last: number;
}

/** A set of the packet ids of one frame. Ids must be below `capacity`. */
export class PacketBitmap {
  readonly capacity: number;
  readonly #words: Int32Array;

  constructor(capacity: number) {
    this.capacity = capacity;
    this.#words = new Int32Array((capacity >>> 5) + 1);
  }

  has(id: number): boolean {
    return (this.#words[id >>> 5] & 1 << id) !== 0;
  }

  add(id: number): void {
    this.#words[id >>> 5] |= 1 << id;
  }

  /** Adds the ids from `first` to `last`, both included. */
  addRange(first: number, last: number): void {
    for (let id = first; id <= last; id = (id | 31) + 1) {
      const upToLast = id >>> 5 === last >>> 5 ? -1 >>> 31 - (last & 31) : -1;
      this.#words[id >>> 5] |= -1 << id & upToLast;
    }
  }

  delete(id: number): void {
    this.#words[id >>> 5] &= ~(1 << id);
  }

  clear(): void {
    // `fill` calls into the runtime, which takes longer than this loop does for a usual frame.
    const words = this.#words;
    for (let i = 0; i < words.length; i++) words[i] = 0;
  }

  /** The lowest id from `from` on that is not in the set, or `end` if none is below `end`. */
  nextAbsent(from: number, end: number): number {
    return this.#next(from, end, -1);
  }

  /** The lowest id from `from` on that is in the set, or `end` if none is below `end`. */
  nextPresent(from: number, end: number): number {
    return this.#next(from, end, 0);
  }

  /** The runs of ids below `end` that are not in the set. */
  absentRanges(end: number): PacketRange[] {
    const ranges: PacketRange[] = [];
    for (let first = this.nextAbsent(0, end); first < end;) {
      const after = this.nextPresent(first, end);
      ranges.push({ first, last: after - 1 });
      first = this.nextAbsent(after, end);
    }
    return ranges;
  }

  /** Finds the next set bit, 32 ids at a time. A `flip` of -1 inverts the bits first. */
  #next(from: number, end: number, flip: number): number {
    for (let id = from; id < end; id = (id | 31) + 1) {
      const bits = (this.#words[id >>> 5] ^ flip) >> (id & 31);
      if (bits !== 0) return Math.min(end, id + 31 - Math.clz32(bits & -bits));
    }
    return end;
  }
}
