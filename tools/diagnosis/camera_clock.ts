/** Its rate is trusted after this many leaders, spread over this long. */
const MIN_LEADERS = 3;
const MIN_BASELINE_MS = 40;

/** A leader's timestamp, and when the capture saw that leader. */
export interface Reading {
  ticks: number;
  atMs: number;
}

/** A camera's clock, as its leaders show it. The capture need not tell its tick frequency. */
export class CameraClock {
  first: Reading;
  latest: Reading;
  #leaders = 1;

  constructor(reading: Reading) {
    this.first = this.latest = reading;
  }

  /** Undefined until there are enough leaders. */
  get msPerTick(): number | undefined {
    const baselineMs = this.latest.atMs - this.first.atMs;
    if (this.#leaders < MIN_LEADERS || baselineMs < MIN_BASELINE_MS) return undefined;
    return baselineMs / (this.latest.ticks - this.first.ticks);
  }

  add(reading: Reading): void {
    const back = this.latest.ticks - reading.ticks;
    const ticksPerFrame = (this.latest.ticks - this.first.ticks) / this.#leaders;
    if (back < 0) {
      this.latest = reading;
      this.#leaders++;
    } else if (back > 16 * ticksPerFrame) {
      // A leader that was resent goes back a few frames. This is further, so the clock was reset.
      this.first = this.latest = reading;
      this.#leaders = 1;
    }
  }
}
