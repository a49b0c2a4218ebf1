import type { PacingSample } from "./pass_summary.ts";

/** The log-likelihood ratio against random loss at which a run of frames is convincing. */
const CONVINCING = 13;
const MIN_FRAMES = 3;
/** A run must be this many times longer than any that ended with nothing changed. */
const CHANCE_FACTOR = 4;

/**
 * A queue that holds most of a frame drops only a few packets, too few for one frame to show a
 * pattern. But it drops about as many from each frame, and always from the end.
 */
export class RepeatedTail {
  #frames = 0;
  #evidence = 0;
  #lost = 0;
  #longestByChance = 0;

  get isConvincing(): boolean {
    return this.#evidence >= CONVINCING &&
      this.#frames >= Math.max(MIN_FRAMES, CHANCE_FACTOR * this.#longestByChance);
  }

  note({ lost, gaps, packets, arrivedAfterLoss }: PacingSample): void {
    const tailShare = (arrivedAfterLoss + 1) / (packets - lost + 1);
    if (lost === 0 || tailShare > 0.5) {
      this.#longestByChance = Math.max(this.#longestByChance * 0.98, this.#frames);
      return this.clear();
    }
    // Resends add to the load, so the loss may grow.
    if (Math.abs(lost - this.#lost) > 1 + this.#lost / 2) this.clear();
    this.#lost = lost;
    this.#frames++;
    this.#evidence += 1 - gaps * Math.log(tailShare);
  }

  clear(): void {
    this.#frames = this.#evidence = 0;
  }
}
