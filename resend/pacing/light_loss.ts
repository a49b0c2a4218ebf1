import type { PacingSample } from "./pass_summary.ts";

/** A trial begins when this many frames have lost packets, and this many have failed. */
const LOSSY_FRAMES = 3;
const FAILED_FRAMES = 2;
const STEADY_FRAMES = 8;
/** Losses that are further apart than this many frames are not counted together. */
const MAX_CLEAN_FRAMES = 12;
/** A trial lasts for as many packets as would have lost this many before it. */
const EXPECTED_LOSSES = 8;
const MIN_TRIAL_FRAMES = 4;
/** Slowing down was of no use if this share of the loss is left. */
const LOSS_LEFT = 0.3;

/**
 * A camera that is paced a little too fast keeps the queue full, and loses a packet now and then.
 * That looks just like random loss, so the pacer slows down for a while and compares.
 */
export class LightLoss {
  #trial: { ticksBefore: number; shareBefore: number } | undefined;
  /** Loss up to this share has proved not to depend on the delay. */
  #ignoredShare = 0;
  #frames = 0;
  #packets = 0;
  #lost = 0;
  #lossyFrames = 0;
  #cleanInRow = 0;
  #failedBefore = 0;
  #failed = 0;

  get isOnTrial(): boolean {
    return this.#trial !== undefined;
  }

  get callsForTrial(): boolean {
    const ignored = this.#ignoredShare * this.#packets;
    return !this.#trial && this.#cleanInRow === 0 && this.#lossyFrames >= LOSSY_FRAMES &&
      this.#failed - this.#failedBefore >= FAILED_FRAMES &&
      this.#lost > ignored + 3 * Math.sqrt(ignored);
  }

  /** A sender or a host that stalls loses packets now and then, but not frame after frame. */
  get isSteady(): boolean {
    return this.#lossyFrames >= STEADY_FRAMES && this.#lossyFrames >= 0.7 * this.#frames;
  }

  note({ lost, packets, framesFailed }: PacingSample): void {
    this.#cleanInRow = lost > 0 ? 0 : this.#cleanInRow + 1;
    if (!this.#trial && (this.#lost === 0 || this.#cleanInRow > MAX_CLEAN_FRAMES)) this.clear();
    if (this.#frames++ === 0) this.#failedBefore = framesFailed;
    this.#failed = framesFailed;
    this.#packets += packets;
    this.#lost += lost;
    if (lost > 0) this.#lossyFrames++;
  }

  /** Forgets the frames so far, which had another delay. */
  clear(): void {
    this.#frames =
      this.#packets =
      this.#lost =
      this.#lossyFrames =
        0;
  }

  beginTrial(ticksBefore: number): void {
    this.#trial = { ticksBefore, shareBefore: this.#lost / this.#packets };
  }

  cancelTrial(): void {
    this.#trial = undefined;
  }

  /** Ends the trial if it has lasted long enough. Returns the value to go back to if it gained nothing. */
  judgeTrial(): number | undefined {
    const { ticksBefore, shareBefore } = this.#trial!;
    const expected = shareBefore * this.#packets;
    if (this.#frames < MIN_TRIAL_FRAMES || expected < EXPECTED_LOSSES) return undefined;
    this.#trial = undefined;
    if (this.#lost < LOSS_LEFT * expected) return undefined;
    this.#ignoredShare = 1.5 * Math.max(shareBefore, this.#lost / this.#packets);
    return ticksBefore;
  }
}
