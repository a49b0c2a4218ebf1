// Watches the streams that share a destination, to tell whether they overlap and fill the link.

export const Load = { alone: 0, overlapping: 1, saturated: 2 } as const;

const LINK_SPEEDS_MBPS = [100, 1000, 2500, 5000, 10_000, 25_000];
const TOLERANCE = 0.06;
/** A short window sees a small queue fill. A long one sees through batched timestamps. */
const WINDOWS = [8, 32, 255];
/** Streams overlap if another had a packet among this many, and recently. */
const NEAR_PACKETS = 16;
const NEAR_MS = 2;

export class LinkLoad {
  /** How many packets arrived at each of the usual speeds. */
  readonly #votes = LINK_SPEEDS_MBPS.map(() => 0);
  readonly #times = new Float64Array(256);
  readonly #totals = new Float64Array(256);
  #count = 0;
  #bytes = 0;
  #lastStream = -1;
  #otherCount = -Infinity;
  #otherAtMs = 0;

  /** The speed at which the link was most often seen full. */
  get speedMbps(): number {
    return LINK_SPEEDS_MBPS[this.#votes.indexOf(Math.max(...this.#votes))];
  }

  /** Adds a packet, and returns the `Load` at its arrival. */
  add(stream: number, timeMs: number, wireBytes: number): number {
    if (stream !== this.#lastStream && this.#count > 0) {
      this.#otherCount = this.#count;
      this.#otherAtMs = this.#times[this.#count & 255];
    }
    this.#lastStream = stream;
    const count = ++this.#count;
    this.#times[count & 255] = timeMs;
    this.#totals[count & 255] = this.#bytes += wireBytes;
    if (count - this.#otherCount > NEAR_PACKETS || timeMs - this.#otherAtMs > NEAR_MS) {
      return Load.alone;
    }
    for (const window of WINDOWS) {
      if (window >= count) break;
      const then = count - window & 255;
      const mbps = (this.#bytes - this.#totals[then]) / (timeMs - this.#times[then]) / 125;
      for (let i = 0; i < LINK_SPEEDS_MBPS.length; i++) {
        if (!(Math.abs(mbps / LINK_SPEEDS_MBPS[i] - 1) <= TOLERANCE)) continue;
        this.#votes[i]++;
        return Load.saturated;
      }
    }
    return Load.overlapping;
  }
}
