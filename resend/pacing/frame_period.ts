import { type PacingSample, unusedTime } from "./pass_summary.ts";
import { RecentValues } from "./recent_values.ts";

/** An interval shows the camera's own period only if at least this share of it was idle. */
const CLEARLY_IDLE = 0.04;
/** With less than this, frames follow each other back to back. */
const HARDLY_IDLE = 0.015;
/** A camera that is only catching up after resends gets there within this many frames. */
const CATCH_UP_FRAMES = 20;
/** A period that the camera states is dropped if an undisturbed first interval is off by this factor. */
const STATED_TOLERANCE = 1.5;
/** An interval counts as a whole number of periods if it is within this share of that. */
const MULTIPLE_TOLERANCE = 0.08;

/** The time from frame to frame that the camera would keep if nothing held it back. In ms. */
export class FramePeriod {
  /** For how many frames in a row the frames have come more slowly than that. */
  framesBehind = 0;
  readonly #stated: number;
  readonly #unhindered = new RecentValues(7);
  readonly #all = new RecentValues(7);
  /** Frames in a row that had no idle time, and that had plenty although the delay is long. */
  #backToBack = 0;
  #withTimeToSpare = 0;

  /** The first interval is often disturbed, so a period that the camera states is of use. */
  constructor(stated: number) {
    this.#stated = stated;
  }

  /** NaN until two frames have begun. */
  get value(): number {
    return this.#unhindered.median;
  }

  /** The time from frame to frame as it is. */
  get actual(): number {
    return this.#all.median;
  }

  /** The camera now states this period. Intervals that contradict it will replace it again. */
  restate(period: number): void {
    this.#unhindered.clear();
    this.#unhindered.add(period);
    this.#all.clear();
    this.framesBehind = this.#backToBack = this.#withTimeToSpare = 0;
  }

  /** `spacing` is the time between the camera's packets. */
  note(sample: PacingSample, interval: number, spacing: number): void {
    if (!(interval > 0)) return;
    const { least: idle, most } = unusedTime(sample, spacing);
    const sending = sample.packets * spacing;
    const isBackToBack = most < HARDLY_IDLE * interval && sending > 0.9 * interval;
    this.#backToBack = isBackToBack ? this.#backToBack + 1 : 0;
    this.#all.add(interval);
    if (this.#unhindered.count === 0) this.#noteFirst(interval, idle);
    else this.#noteLater(interval, idle, sending);
    this.framesBehind = this.actual > 1.04 * this.value ? this.framesBehind + 1 : 0;
  }

  #noteFirst(interval: number, idle: number): void {
    const ratio = interval / this.#stated;
    const wasHeldUp = idle < CLEARLY_IDLE * interval;
    this.#unhindered.add(interval);
    if (wasHeldUp || ratio > 1 / STATED_TOLERANCE && ratio < STATED_TOLERANCE) {
      this.#unhindered.add(this.#stated);
      this.#unhindered.add(this.#stated);
    }
  }

  /** `sending` is how long the camera takes to send a frame. */
  #noteLater(interval: number, idle: number, sending: number): void {
    if (this.#backToBack >= CATCH_UP_FRAMES && this.actual < 1.04 * this.value) {
      // The camera wants to go faster than this, and does not show by how much.
      this.#unhindered.clear();
      this.#unhindered.add(0.9 * this.actual);
      this.#backToBack = 0;
    }
    if (sending <= this.value) {
      if (idle >= CLEARLY_IDLE * interval) this.#unhindered.add(interval);
      return;
    }
    // The delay holds the camera back, unless the period is longer than was thought. Some cameras
    // skip an exposure while they are still sending, which doubles the interval and leaves it idle.
    const periods = interval / this.value;
    const skipsExposures = periods > 1.7 && sending > 0.45 * interval &&
      Math.abs(periods / Math.round(periods) - 1) < MULTIPLE_TOLERANCE;
    const hasTimeToSpare = idle >= CLEARLY_IDLE * interval && !skipsExposures;
    this.#withTimeToSpare = hasTimeToSpare ? this.#withTimeToSpare + 1 : 0;
    // A little idle time may be chance, so it must last for longer.
    const needed = idle >= 2.5 * CLEARLY_IDLE * interval ? 3 : CATCH_UP_FRAMES;
    if (this.#withTimeToSpare >= needed) this.#unhindered.add(interval);
  }
}
