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

/** Frames whose losses are counted together. */
class Tally {
  frames = 0;
  lossyFrames = 0;
  packets = 0;
  lost = 0;
  /** The stream's count of failed frames at the first of them, and at the latest. */
  failedAtFirst = 0;
  failedAtLatest = 0;
}

/**
 * A camera that is paced a little too fast keeps the queue full, and loses a packet now and then.
 * That looks just like random loss, so the pacer slows down for a while and compares.
 */
export class LightLoss {
  #trial: { ticksBefore: number; shareBefore: number } | undefined;
  /** Loss up to this share has proved not to depend on the delay. */
  #ignoredShare = 0;
  #tally = new Tally();
  #cleanInRow = 0;

  get isOnTrial(): boolean {
    return this.#trial !== undefined;
  }

  get callsForTrial(): boolean {
    const { lossyFrames, packets, lost, failedAtFirst, failedAtLatest } = this.#tally;
    const ignored = this.#ignoredShare * packets;
    return this.#cleanInRow === 0 && lossyFrames >= LOSSY_FRAMES &&
      failedAtLatest - failedAtFirst >= FAILED_FRAMES && lost > ignored + 3 * Math.sqrt(ignored);
  }

  /** A sender or a host that stalls loses packets now and then, but not frame after frame. */
  get isSteady(): boolean {
    const { frames, lossyFrames } = this.#tally;
    return lossyFrames >= STEADY_FRAMES && lossyFrames >= 0.7 * frames;
  }

  note({ lost, packets, framesFailed }: PacingSample): void {
    this.#cleanInRow = lost > 0 ? 0 : this.#cleanInRow + 1;
    const isQuiet = this.#tally.lost === 0 || this.#cleanInRow > MAX_CLEAN_FRAMES;
    if (isQuiet && !this.#trial) this.clear();
    const tally = this.#tally;
    if (tally.frames++ === 0) tally.failedAtFirst = framesFailed;
    tally.failedAtLatest = framesFailed;
    tally.packets += packets;
    tally.lost += lost;
    if (lost > 0) tally.lossyFrames++;
  }

  /** Forgets the frames so far, which had another delay. */
  clear(): void {
    this.#tally = new Tally();
  }

  beginTrial(ticksBefore: number): void {
    this.#trial = { ticksBefore, shareBefore: this.#tally.lost / this.#tally.packets };
  }

  cancelTrial(): void {
    this.#trial = undefined;
  }

  /** Ends the trial if it has lasted long enough. Returns the value to go back to if it gained nothing. */
  judgeTrial(): number | undefined {
    const { ticksBefore, shareBefore } = this.#trial!;
    const { frames, packets, lost } = this.#tally;
    const expected = shareBefore * packets;
    if (frames < MIN_TRIAL_FRAMES || expected < EXPECTED_LOSSES) return undefined;
    this.#trial = undefined;
    if (lost < LOSS_LEFT * expected) return undefined;
    this.#ignoredShare = 1.5 * Math.max(shareBefore, lost / packets);
    return ticksBefore;
  }
}
