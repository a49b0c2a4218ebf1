import type { PacingSample } from "./pass_summary.ts";
import { RecentValues } from "./recent_values.ts";

/** Frames follow each other back to back if less than this share of their interval is idle. */
const LEAST_IDLE = 0.015;
/** A camera that is only catching up after resends gets there within this many frames. */
const CATCH_UP_FRAMES = 20;

/** The time from frame to frame that the camera would keep if the delay did not hold it back. */
export class FramePeriod {
  readonly #intervals = new RecentValues(7);
  #backToBack = 0;

  /** In ms. NaN until two frames have begun. */
  get value(): number {
    return this.#intervals.median;
  }

  /** `spacing` is the time between the camera's packets. */
  note({ interval, idle, packets }: PacingSample, spacing: number): void {
    if (!(interval > 0)) return;
    const sending = packets * spacing;
    if (idle < Math.max(LEAST_IDLE * interval, 3 * spacing) && this.#intervals.count > 0) {
      if (++this.#backToBack < CATCH_UP_FRAMES || sending > 1.04 * this.value) return;
      // The camera wants to go faster than this, and does not show by how much.
      this.#intervals.clear();
      this.#intervals.add(0.9 * sending);
      this.#backToBack = 0;
      return;
    }
    this.#backToBack = 0;
    // Some cameras skip an exposure while they are still sending, which doubles the interval.
    const skipsExposures = sending > this.value && interval > 1.7 * this.value &&
      sending > 0.45 * interval;
    if (!skipsExposures) this.#intervals.add(interval);
  }
}
