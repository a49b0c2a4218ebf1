/** Memory that holds received datagrams. Each kind has its own fastest way to copy out of it. */
export interface PacketMemory {
  readonly bytes: Uint8Array;
  /** Throws rather than read or write out of bounds. */
  copy(from: number, length: number, target: Uint8Array, at: number): void;
}

/**
 * Datagrams in slots of one size. Copying needs a view of the bytes, and making one for each packet
 * is slow. Most packets have the same length, so each slot keeps its last view to use again.
 */
export class SlotMemory implements PacketMemory {
  readonly bytes: Uint8Array;
  readonly slotBytes: number;
  readonly #views: Uint8Array[];
  readonly #starts: Int32Array;

  constructor(slots: number, slotBytes: number) {
    this.bytes = new Uint8Array(new ArrayBuffer(slots * slotBytes));
    this.slotBytes = slotBytes;
    this.#views = Array.from({ length: slots }, () => this.bytes.subarray(0, 0));
    this.#starts = new Int32Array(slots);
  }

  copy(from: number, length: number, target: Uint8Array, at: number): void {
    const slot = from / this.slotBytes | 0;
    let view = this.#views[slot];
    if (this.#starts[slot] !== from || view.length !== length) {
      view = this.#views[slot] = this.bytes.subarray(from, from + length);
      this.#starts[slot] = from;
    }
    target.set(view, at);
  }
}
