/** A bucket of a distribution: `count` values from `min` to `max`. */
export interface Bucket {
  min: number;
  max: number;
  count: number;
}

/** How some values are spread. */
export interface Distribution {
  count: number;
  mean: number;
  /** The quantiles are right to within a bucket, which is 4 % wide. */
  p50: number;
  p99: number;
  max: number;
  /** In rising order. Whole numbers up to 23 each have a bucket of their own. */
  buckets: Bucket[];
}

const BUCKETS_PER_DOUBLING = 16;

/** Five significant digits: all that a capture's timestamps support. */
export function rounded(value: number): number {
  return Number.isInteger(value) ? value : Number(value.toPrecision(5));
}

/** Logarithmic buckets, so that its size does not grow with the capture. */
export class Histogram {
  count = 0;
  sum = 0;
  readonly #buckets = new Map<number, Bucket & { sum: number }>();

  add(value: number): void {
    this.#put({ min: value, max: value, count: 1, sum: value });
  }

  merge(other: Histogram): this {
    for (const bucket of other.#buckets.values()) this.#put({ ...bucket });
    return this;
  }

  #put(added: Bucket & { sum: number }): void {
    if (!(added.min >= 0 && added.max < 1e15)) return;
    this.count += added.count;
    this.sum += added.sum;
    const key = Math.floor(Math.log2(Math.max(added.min, 1e-6)) * BUCKETS_PER_DOUBLING);
    const bucket = this.#buckets.get(key);
    if (!bucket) return void this.#buckets.set(key, added);
    bucket.min = Math.min(bucket.min, added.min);
    bucket.max = Math.max(bucket.max, added.max);
    bucket.count += added.count;
    bucket.sum += added.sum;
  }

  #sorted(): (Bucket & { sum: number })[] {
    return [...this.#buckets.values()].sort((a, b) => a.min - b.min);
  }

  /** NaN when empty. */
  quantile(share: number): number {
    let seen = 0;
    const bucket = this.#sorted().find(({ count }) => (seen += count) >= share * this.count);
    return bucket ? bucket.sum / bucket.count : NaN;
  }

  /** The count and the sum of the values from `min` to `max`. */
  between(min: number, max: number): { count: number; sum: number } {
    const inside = this.#sorted().filter((bucket) => bucket.min >= min && bucket.min <= max);
    return {
      count: inside.reduce((total, { count }) => total + count, 0),
      sum: inside.reduce((total, { sum }) => total + sum, 0),
    };
  }

  distribution(): Distribution | null {
    if (this.count === 0) return null;
    const buckets = this.#sorted().map(({ min, max, count }) => ({
      min: rounded(min),
      max: rounded(max),
      count,
    }));
    return {
      count: this.count,
      mean: rounded(this.sum / this.count),
      p50: rounded(this.quantile(0.5)),
      p99: rounded(this.quantile(0.99)),
      max: buckets[buckets.length - 1].max,
      buckets,
    };
  }
}
