// Converts between the delay register's ticks and the spacing of the packets, in ms. It starts from
// the tick frequency and is corrected by what is measured, because cameras differ: most add the
// delay to a packet's own time, some take it for the whole spacing, and some count in other units.

import type { PacingSample } from "./pass_summary.ts";
import { RecentValues } from "./recent_values.ts";

/** What the delay register takes. */
export interface DelayLimits {
  min: number;
  max: number;
  step: number;
}

/** For a camera that states no tick frequency and has no timestamps: 125 MHz is the commonest. */
const USUAL_TICKS_PER_MS = 125_000;

/** The bytes of headers and framing around a packet's data. */
const PACKET_OVERHEAD = 74;

/** A full packet's time on a gigabit link, in ms. */
function timeAtGigabit(packetBytes: number): number {
  return (packetBytes + PACKET_OVERHEAD) * 8 / 1e6;
}

export class DelayScale {
  readonly limits: DelayLimits;
  readonly #statedTicksPerMs: number;
  readonly #clockRates = new RecentValues(5);
  /** Set once measurements have contradicted the camera's clock. */
  #measuredTick: number | undefined;
  /** The spacing with the least delay: as measured, and as the camera's link would allow. */
  #unpaced = 0;
  #fastest = 0;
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

  /** The sample's interval by the camera's timestamps, which a busy host does not disturb. */
  intervalOf({ interval, ticksPerMs }: PacingSample): number {
    const ratio = ticksPerMs / this.#statedTicksPerMs;
    return ratio > 0.6 && ratio < 1.6 ? interval * ratio : interval;
  }

  noteClockRate(ticksPerMs: number): void {
    if (!this.#statedTicksPerMs) this.#clockRates.add(ticksPerMs);
  }

  spacingAt(ticks: number): number {
    return Math.max(this.#fastest, this.#offset + ticks * this.tick);
  }

  /** The least value that the register takes and that gives this spacing, or else its highest. */
  ticksFor(spacing: number): number {
    const { min, max, step } = this.limits;
    if (spacing <= this.#fastest * 1.02) return min;
    const steps = Math.ceil(((spacing - this.#offset) / this.tick - min) / step);
    return min + step * Math.max(0, Math.min(steps, Math.floor((max - min) / step)));
  }

  /** Whether a delay that should have doubled the spacing has left it as it was. */
  hadNoEffect(ticks: number, spacing: number): boolean {
    return ticks * this.tick > 2 * this.#unpaced && spacing < 1.15 * this.#unpaced;
  }

  /** Takes the ticks for this many times shorter than they were thought to be. */
  shortenTick(factor: number): void {
    this.#measuredTick = this.tick / factor;
    this.#offset = this.#fastest;
  }

  /**
   * Learns from a frame that overflowed. Resends and a busy host make its packets seem slower than
   * they were sent, so the camera is never taken to add more than a packet's time on the wire.
   */
  calibrateRoughly(ticks: number, { sentSpacing, idSpacing, packetBytes }: PacingSample): void {
    this.calibrate(ticks, sentSpacing, packetBytes, idSpacing);
    this.#offset = Math.min(this.#offset, this.#fastest);
  }

  /** Behind a queue that holds most of a frame, even a gigabit camera passes for a slow one. */
  assumeGigabit(packetBytes: number): void {
    this.#fastest = Math.min(this.#fastest, timeAtGigabit(packetBytes));
    this.#offset = Math.min(this.#offset, this.#fastest);
  }

  /**
   * The camera sent with `spacing` at this value. `upperBound` allows for resends that it may have
   * sent in between.
   */
  calibrate(ticks: number, spacing: number, packetBytes: number, upperBound = spacing): void {
    if (!(spacing > 0)) return;
    const delay = ticks * this.tick;
    const atGigabit = timeAtGigabit(packetBytes);
    if (ticks <= this.limits.min) {
      const hasFastEthernet = spacing > 8 * atGigabit;
      this.#unpaced = spacing;
      this.#fastest = Math.min(spacing, hasFastEthernet ? 10 * atGigabit : atGigabit);
      this.#offset = spacing - delay;
      return;
    }
    const added = spacing - this.#unpaced;
    // The effect of a very short delay is lost in the noise.
    const isLonger = delay > this.#fastest / 2 && added > 2 * (delay + this.#unpaced);
    if (upperBound < 0.7 * delay || isLonger) {
      this.#measuredTick = Math.max(added, spacing / 4) / ticks;
    }
    this.#offset = Math.max(spacing - ticks * this.tick, -0.3 * ticks * this.tick);
    // A gigabit camera that was held up at first may have passed for a slower one.
    if (this.#offset < this.#fastest / 2) this.#fastest = Math.min(this.#fastest, atGigabit);
    // A delay that is the whole spacing has no effect until it exceeds the packet's own time.
    if (delay < this.#fastest && delay > this.#fastest / 4 && added < delay / 4) this.#offset = 0;
  }
}
