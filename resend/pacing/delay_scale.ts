// Converts between the delay register's ticks and the spacing of the packets, in ms. It starts from
// the tick frequency and is corrected by what is measured, because cameras differ: most add the
// delay to a packet's own time, some take it for the whole spacing, and some count in other units.

import { RecentValues } from "./recent_values.ts";

/** What the delay register takes. */
export interface DelayLimits {
  min: number;
  max: number;
  step: number;
}

/** For a camera that states no tick frequency and has no timestamps: 125 MHz is the commonest. */
const USUAL_TICKS_PER_MS = 125_000;

export class DelayScale {
  readonly limits: DelayLimits;
  /** The spacing with the least delay. */
  fastest = 0;
  readonly #statedTicksPerMs: number;
  readonly #clockRates = new RecentValues(5);
  /** Set once measurements have contradicted the camera's clock. */
  #measuredTick: number | undefined;
  /** What the camera adds to the delay. */
  #offset = 0;

  /** `tickFrequency` is in Hz, or 0 if the camera states none. */
  constructor(tickFrequency: number, limits: DelayLimits) {
    this.#statedTicksPerMs = tickFrequency / 1000;
    this.limits = limits;
  }

  /** The length of one tick of the delay, in ms. */
  get tick(): number {
    return this.#measuredTick ??
      1 / (this.#statedTicksPerMs || this.#clockRates.median || USUAL_TICKS_PER_MS);
  }

  noteClockRate(ticksPerMs: number): void {
    if (!this.#statedTicksPerMs) this.#clockRates.add(ticksPerMs);
  }

  spacingAt(ticks: number): number {
    return Math.max(this.fastest, this.#offset + ticks * this.tick);
  }

  /** The least value that the register takes and that gives this spacing, or else its highest. */
  ticksFor(spacing: number): number {
    const { min, max, step } = this.limits;
    if (spacing <= this.fastest * 1.02) return min;
    const steps = Math.ceil(((spacing - this.#offset) / this.tick - min) / step);
    return min + step * Math.max(0, Math.min(steps, Math.floor((max - min) / step)));
  }

  /** Whether a delay that should have doubled the spacing has left it as it was. */
  hadNoEffect(ticks: number, spacing: number): boolean {
    return ticks * this.tick > 2 * this.fastest && spacing < 1.15 * this.fastest;
  }

  /** Takes the ticks for this many times shorter than they were thought to be. */
  shortenTick(factor: number): void {
    this.#measuredTick = this.tick / factor;
    this.#offset = this.fastest;
  }

  /**
   * The camera sent with `spacing` at this value. `upperBound` allows for resends that it may have
   * sent in between.
   */
  calibrate(ticks: number, spacing: number, upperBound: number = spacing): void {
    if (!(spacing > 0)) return;
    if (ticks <= this.limits.min) {
      this.fastest = spacing;
      this.#offset = spacing - ticks * this.tick;
      return;
    }
    const delay = ticks * this.tick;
    const added = spacing - this.fastest;
    if (upperBound < 0.7 * delay || added > 2 * delay + this.fastest) {
      this.#measuredTick = Math.max(added, spacing / 4) / ticks;
    }
    this.#offset = spacing - ticks * this.tick;
    // A delay that is the whole spacing has no effect until it exceeds the packet's own time.
    if (delay < this.fastest && delay > this.fastest / 4 && added < delay / 4) this.#offset = 0;
  }
}
