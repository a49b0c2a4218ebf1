/** The last few values of a noisy measurement. */
export class RecentValues {
  readonly #values: number[] = [];
  readonly #kept: number;

  constructor(kept: number) {
    this.#kept = kept;
  }

  get count(): number {
    return this.#values.length;
  }

  /** The lower of the two middle values if their number is even, and NaN if there is none. */
  get median(): number {
    return this.#values.toSorted((a, b) => a - b)[(this.count - 1) >> 1] ?? NaN;
  }

  get lowest(): number {
    return Math.min(...this.#values);
  }

  /** Ignores a value that is not above zero. */
  add(value: number): void {
    if (value > 0 && this.#values.push(value) > this.#kept) this.#values.shift();
  }

  clear(): void {
    this.#values.length = 0;
  }
}
