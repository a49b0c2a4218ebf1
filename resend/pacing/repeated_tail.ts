import type { PacingSample } from "./pass_summary.ts";

/** The log-likelihood ratio against chance at which a run of frames is convincing. */
const CONVINCING = 13;
const MIN_FRAMES = 3;
/** The share of frames that lose their tail by chance is averaged over about this many. */
const REMEMBERED_FRAMES = 200;
const LEAST_CHANCE = 0.001;

/**
 * A queue that holds most of a frame drops only a few packets, too few for one frame to show a
 * pattern. But it drops about as many from each frame, and always from the end.
 */
export class RepeatedTail {
  /** The latest frames that lost their tails, and those of them that lost about as many packets. */
  #inRow = 0;
  #alike = 0;
  #evidence = 0;
  #lost = 0;
  /** The frames before those, and how many of them lost their tails. */
  #earlierFrames = 0;
  #earlierTails = 0;

  get isConvincing(): boolean {
    return this.#evidence >= CONVINCING && this.#alike >= MIN_FRAMES;
  }

  note({ lost, gaps, packets, arrivedAfterLoss }: PacingSample): void {
    const tailShare = (arrivedAfterLoss + 1) / (packets - lost + 1);
    if (lost === 0 || tailShare > 0.5) return this.#endRun();
    // Resends add to the load, so the loss may grow.
    if (Math.abs(lost - this.#lost) > 1 + this.#lost / 2) this.#alike = this.#evidence = 0;
    this.#lost = lost;
    this.#inRow++;
    this.#alike++;
    const chance = Math.max(LEAST_CHANCE, this.#earlierTails / (this.#earlierFrames + 1));
    this.#evidence += Math.min(1 - gaps * Math.log(tailShare), -Math.log(chance));
  }

  /** The run so far was answered with a longer delay, so its end says nothing about chance. */
  noteWrite(): void {
    this.#inRow = 0;
  }

  /** A longer delay did not help, so every frame may lose its tail for another reason. */
  refute(): void {
    this.#earlierFrames = this.#earlierTails = REMEMBERED_FRAMES;
    this.#alike = this.#evidence = 0;
  }

  #endRun(): void {
    const kept = (1 - 1 / REMEMBERED_FRAMES) ** (this.#inRow + 1);
    this.#earlierFrames = this.#earlierFrames * kept + this.#inRow + 1;
    this.#earlierTails = this.#earlierTails * kept + this.#inRow;
    this.#inRow = this.#alike = this.#evidence = 0;
  }
}
