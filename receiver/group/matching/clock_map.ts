// Relates one camera's clock to the host's. A reading shows only that the camera's clock had a
// value at some time between the request and the answer, so the result is a pair of bounds.

import type { Moment } from "./moment.ts";

export interface ClockReading {
  cameraNs: bigint;
  /** The host's time in ms before the camera was asked, and after it answered. */
  before: number;
  after: number;
}

/** How much faster or slower than the host's a clock may run. Crystals keep within 100 ppm. */
const MAX_DRIFT = 500e-6;
/** In ms: allows for the coarseness of both clocks. */
const RESOLUTION = 0.02;
/** Readings must agree for this many ms, which a stopped clock or a wrong frequency does not. */
const PROOF_TIME = 50;

export class ClockMap {
  /** The first of the readings that agree. */
  #first: ClockReading | undefined;
  /** The latest reading, with its bounds narrowed by those before it. */
  #latest: ClockReading | undefined;
  #lastFrameNs = -1n;

  get known(): boolean {
    return this.#first !== undefined && this.#latest!.before - this.#first.after >= PROOF_TIME;
  }

  /** False if the reading contradicts the earlier ones. The clock was set then, and they are dropped. */
  add(reading: ClockReading): boolean {
    const { cameraNs } = reading;
    const expected = this.#latest && this.#boundsOf(cameraNs);
    const before = Math.max(reading.before - RESOLUTION, expected?.earliest ?? -Infinity);
    const after = Math.min(reading.after + RESOLUTION, expected?.latest ?? Infinity);
    if (before > after) {
      this.forget();
      this.add(reading);
      return false;
    }
    this.#latest = { cameraNs, before, after };
    this.#first ??= this.#latest;
    return true;
  }

  forget(): void {
    this.#first = this.#latest = undefined;
    this.#lastFrameNs = -1n;
  }

  /** When the camera's clock shows `cameraNs`. */
  momentOf(cameraNs: bigint): Moment | undefined {
    return this.known ? this.#boundsOf(cameraNs) : undefined;
  }

  /** Roughly what the camera's clock shows at this time of the host's. */
  cameraNsAt(now: number): bigint | undefined {
    if (!this.known) return undefined;
    const { cameraNs, before, after } = this.#latest!;
    return cameraNs + BigInt(Math.round((now - (before + after) / 2) * 1e6));
  }

  /** When a frame that has arrived by `now` was stamped. Ask in the order of the frames. */
  placeFrame(cameraNs: bigint, now: number): Moment | undefined {
    const moment = this.momentOf(cameraNs);
    if (!moment) return undefined;
    if (cameraNs <= this.#lastFrameNs || moment.earliest > now) {
      // Time ran backwards, or the frame is from the future: the clock was set since it was read.
      this.forget();
      return undefined;
    }
    if (cameraNs < this.#first!.cameraNs) return undefined;
    this.#lastFrameNs = cameraNs;
    return moment;
  }

  #boundsOf(cameraNs: bigint): Moment {
    const { cameraNs: readNs, before, after } = this.#latest!;
    const elapsed = Number(cameraNs - readNs) / 1e6;
    const drift = Math.abs(elapsed) * MAX_DRIFT;
    return { earliest: before + elapsed - drift, latest: after + elapsed + drift };
  }
}
