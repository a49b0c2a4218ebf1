import { PacketBitmap, type PacketRange } from "../../resend/window/packet_bitmap.ts";

/** Packet ids from here on are taken for garbage. At 1500 bytes this allows a 1.5 GB frame. */
export const MAX_PACKET_ID = 1 << 20;

const EMPTY = new PacketBitmap(0);

/** A `PacketBitmap` that grows, for frames whose size is not known beforehand. */
export class IdSet {
  #bitmap: PacketBitmap;

  constructor(capacity = 0) {
    this.#bitmap = capacity > 0 ? new PacketBitmap(capacity) : EMPTY;
  }

  get bytes(): number {
    return this.#bitmap.capacity >>> 3;
  }

  has(id: number): boolean {
    return id < this.#bitmap.capacity && this.#bitmap.has(id);
  }

  add(id: number): void {
    if (id >= this.#bitmap.capacity) {
      const old = this.#bitmap;
      this.#bitmap = new PacketBitmap(Math.min(MAX_PACKET_ID, 2 * id + 64));
      for (let at = -1; (at = old.nextPresent(at + 1, old.capacity)) < old.capacity;) {
        this.#bitmap.add(at);
      }
    }
    this.#bitmap.add(id);
  }

  /** The runs from `first` to `last` that are not in the set. */
  absent(first: number, last: number): PacketRange[] {
    const bitmap = this.#bitmap;
    const end = Math.min(last + 1, bitmap.capacity);
    const ranges: PacketRange[] = [];
    while (first <= last) {
      if (first < end) first = bitmap.nextAbsent(first, end);
      if (first > last) break;
      const present = first < end ? bitmap.nextPresent(first, end) : end;
      const after = present < end ? present : last + 1;
      ranges.push({ first, last: after - 1 });
      first = after;
    }
    return ranges;
  }

  /** The runs from `first` to `last` that are in the set. */
  runs(first: number, last: number): PacketRange[] {
    const runs: PacketRange[] = [];
    for (const hole of [...this.absent(first, last), { first: last + 1, last }]) {
      if (hole.first > first) runs.push({ first, last: hole.first - 1 });
      first = hole.last + 1;
    }
    return runs;
  }

  count(first: number, last: number): number {
    return Math.max(0, last - first + 1) - sizeOf(this.absent(first, last));
  }
}

export function sizeOf(ranges: PacketRange[]): number {
  return ranges.reduce((total, { first, last }) => total + last - first + 1, 0);
}
