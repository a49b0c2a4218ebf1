// Watches the streams that share a destination, to tell whether they overlap, and how full the link
// is when a packet goes missing.

/** `overlapping`: another stream is sending too. `saturated`: at a usual link speed as well. */
export const Load = { alone: 0, overlapping: 1, saturated: 2 } as const;

const LINK_SPEEDS_MBPS = [100, 1000, 2500, 5000, 10_000, 25_000];
const TOLERANCE = 0.06;
/** A short window sees a small queue fill. A long one sees through batched timestamps. */
const WINDOWS = [8, 32, 255];
/** Streams overlap if another had a packet among this many, and recently. */
const NEAR_PACKETS = 16;
const NEAR_MS = 2;

/** The packets before a hole whose spacing shows how long the hole should have taken. */
const PACE_PACKETS = 6;

/** What the packets that arrived just before a hole show of the link. */
export interface LinkAtHole {
  /** The rate at which they arrived; NaN if too few came. */
  mbps: number;
  /**
   * Whether the missing packets left a pause. Those that a queue drops leave none, since the queue
   * goes on sending. Undefined if packets arrive too unevenly to tell.
   */
  leftPause: boolean | undefined;
}

/** The usual link speed that `mbps` is a measurement of, if any. */
export function usualSpeedNear(mbps: number): number | undefined {
  return LINK_SPEEDS_MBPS.find((speed) => Math.abs(mbps / speed - 1) <= TOLERANCE);
}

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

  /** The speed at which the link was most often seen full, if it ever was. */
  get speedMbps(): number | undefined {
    const most = Math.max(...this.#votes);
    return most > 0 ? LINK_SPEEDS_MBPS[this.#votes.indexOf(most)] : undefined;
  }

  /** The number of the latest packet. */
  get count(): number {
    return this.#count;
  }

  /** The latest packet follows `missing` absent ones, in a frame that began at packet `start`. */
  atHole(start: number, missing: number): LinkAtHole {
    const before = this.#count - 1;
    const time = (packet: number): number => this.#times[packet & 255];
    // Early in a frame the queue is still filling, so only the later half counts.
    const window = Math.min(128, before - start >> 1);
    const bytes = this.#totals[before & 255] - this.#totals[before - window & 255];
    const mbps = window >= 2 ? bytes / (time(before) - time(before - window)) / 125 : NaN;
    const packets = Math.min(PACE_PACKETS, before - start - 1);
    const spacingMs = (time(before) - time(before - packets)) / packets;
    let isEven = packets >= 3 && spacingMs > 0;
    for (let packet = before; isEven && packet > before - packets; packet--) {
      isEven = Math.abs((time(packet) - time(packet - 1)) / spacingMs - 1) < 0.5;
    }
    const pauseMs = time(this.#count) - time(before);
    return { mbps, leftPause: isEven ? pauseMs > spacingMs * (1 + missing / 2) : undefined };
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
