/** The frame buffers, as the receiver core sees them. The receiver of a report frees its buffer. */
export interface BufferPool {
  readonly buffers: readonly Uint8Array[];
  /** The index of a buffer that was free, or -1. */
  acquire(): number;
  hasFree(): boolean;
}

/** A pool for a receiver that runs on its consumer's thread. */
export class LocalPool implements BufferPool {
  readonly buffers: Uint8Array[];
  readonly #free: number[];

  constructor(count: number, bytes: number) {
    this.buffers = Array.from({ length: count }, () => new Uint8Array(bytes));
    this.#free = this.buffers.map((_, index) => index);
  }

  get freeCount(): number {
    return this.#free.length;
  }

  acquire(): number {
    return this.#free.pop() ?? -1;
  }

  hasFree(): boolean {
    return this.#free.length > 0;
  }

  release(index: number): void {
    if (index >= 0) this.#free.push(index);
  }
}
