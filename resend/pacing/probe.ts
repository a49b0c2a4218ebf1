// Speeds a paced camera up again. A probe is a run of small steps, each to a shorter spacing. It
// ends at the first sign of a queue, by going back to the last value that was good. A step is so
// small that resends mend what it loses; without resends, so small that the queue holds the excess.

import type { PacingSample } from "./pass_summary.ts";

/** The quiet time before a probe, in ms. It doubles with each probe that fails. */
const FIRST_WAIT = 4000;
const LONGEST_WAIT = 8000;
/** The first wait while the delay costs frame rate, and the limit is only a guess. */
const URGENT_WAIT = 250;
/** The least time at each step, in which the frames of other cameras can meet this one's. */
const STEP_TIME = 300;
/** Waits and steps last this many times longer if a probe costs a restart, or has cost a frame. */
const CAUTION = 5;
/** The share by which a step shortens the spacing: near the known limit, and away from it. */
const SMALL_STEP = 0.05;
const LARGE_STEP = 0.12;
const SMALLEST_STEP = 0.004;
/** The share by which a measured limit may be wrong. */
const LIMIT_ERROR = 0.04;
/** A frame whose lost packets are not resent is reported as failed within this many ms. */
const FAILURE_SHOWS_WITHIN = 1000;
/** The share of a frame that a step may lose while the delay costs frame rate. */
const BEARABLE_LOSS = 0.04;
const BEARABLE_HOST_LOSS = 0.2;
/** A probe rests at this multiple of the known limit, and tries the limit only the next time. */
const RESTING_MARGIN = 1.08;
const URGENT_MARGIN = 1.03;

/** Where the pacer stands when it asks for the next step. */
export interface ProbePosition {
  ticks: number;
  spacing: number;
  /** Only while the delay costs frame rate: the spacing that would not. */
  spacingForFrameRate: number | undefined;
  writesAreCostly: boolean;
}

export class Probe {
  /** False if what a probe loses cannot be counted on to be resent. */
  #resends: boolean;
  #limit = 0;
  #limitIsCertain = false;
  #isUrgent = false;
  #queuePackets = 0;
  /** While a probe runs: the value to go back to, and whether this step is its last. */
  #run: { safeTicks: number; safeSpacing: number; rests: boolean } | undefined;
  #changedAt = 0;
  #failedBeforeStep = 0;
  #failures = 0;
  #hasCostFrame = false;
  /** Just after a probe that lost packets: how many frames had failed before it. */
  #failedBeforeLoss = Infinity;
  /** The gaps for each packet that the link has even when no queue is full. */
  #usualGapRate = 0;

  constructor(resends: boolean) {
    this.#resends = resends;
  }

  /** The spacing below which a queue is known to fill, or 0. */
  get limit(): number {
    return this.#limit;
  }

  get isRunning(): boolean {
    return this.#run !== undefined;
  }

  /** Whether a probe that starts while packets already wait in the queue would lose frames. */
  get wouldCostFrames(): boolean {
    return !this.#resends && !this.isRunning;
  }

  /** Whether packets that arrive with this spacing may have waited in the known queue. */
  isHopPace(spacing: number): boolean {
    return Math.abs(spacing / this.#limit - 1) < LIMIT_ERROR;
  }

  /** Whether a probe has shown that the camera cannot go much faster than this. */
  isAtLimit(spacing: number): boolean {
    return this.#limitIsCertain && spacing < 1.15 * this.#limit;
  }

  /** `isCertain` is for a probe that failed. A stall can make any other overflow mislead. */
  noteOverflow(sample: PacingSample, hopSpacing: number, isCertain = false): void {
    this.#limit = hopSpacing;
    this.#limitIsCertain = isCertain;
    this.#queuePackets = sample.queuePackets || this.#queuePackets;
    this.#changedAt = sample.startedAt;
    this.#run = undefined;
  }

  noteQuietFrame({ gaps, packets }: PacingSample): void {
    if (!this.#run) this.#usualGapRate += (gaps / packets - this.#usualGapRate) / 8;
  }

  /** Whether a running probe has caused this frame's loss. */
  isRefutedBy({ suspect, gaps, lost, packets, byHost }: PacingSample): boolean {
    // Frame rate is not given up for a loss that resends mend with ease.
    const bearable = byHost ? BEARABLE_HOST_LOSS : BEARABLE_LOSS;
    if (this.#isUrgent && this.#resends && lost < bearable * packets) return false;
    const usual = this.#usualGapRate * packets;
    const byChance = usual + 4 * Math.sqrt(usual) + (this.#resends ? 2 : 0);
    return this.isRunning && (suspect || gaps > byChance);
  }

  /** Whether packets arrive more slowly than a running probe has them sent. */
  fillsQueue(measured: number, expected: number, packets: number): boolean {
    const tolerance = this.#resends ? 1.5 * SMALL_STEP : this.#losslessStep(packets) * 0.8;
    // Away from any known limit, it may as well be the camera that can go no faster.
    if (this.#resends && this.#limit === 0) return false;
    return this.isRunning && measured > expected * (1 + tolerance);
  }

  /** Ends the probe where it is. */
  stop(): undefined {
    this.#run = undefined;
  }

  /** Ends the probe, which had got to this spacing. Returns the value to go back to. */
  fail(sample: PacingSample, spacing: number): number {
    const { safeTicks, safeSpacing } = this.#run!;
    this.noteOverflow(
      sample,
      Math.min(Math.max(spacing, sample.arrivalSpacing || 0), safeSpacing),
      true,
    );
    this.#failures++;
    this.#hasCostFrame = false;
    if (sample.lost > 0 || !this.#resends) this.#failedBeforeLoss = this.#failedBeforeStep;
    return safeTicks;
  }

  /** After some frames without a sign of a queue: the spacing to try next, if it is time. */
  next(sample: PacingSample, position: ProbePosition): number | undefined {
    const { ticks, spacing, spacingForFrameRate } = position;
    if (sample.framesFailed > this.#failedBeforeLoss) {
      this.#hasCostFrame = true;
      this.#resends = false;
    }
    if (sample.startedAt - this.#changedAt > FAILURE_SHOWS_WITHIN) {
      this.#failedBeforeLoss = Infinity;
    }
    const isUrgent = this.#isUrgent = spacingForFrameRate !== undefined;
    const caution = position.writesAreCostly || this.#hasCostFrame ? CAUTION : 1;
    const firstWait = isUrgent && !this.#limitIsCertain ? URGENT_WAIT : FIRST_WAIT;
    const wait = this.#run ? STEP_TIME : Math.min(firstWait * 2 ** this.#failures, LONGEST_WAIT);
    if (sample.startedAt - this.#changedAt < wait * caution) return undefined;
    this.#changedAt = sample.startedAt;
    this.#failedBeforeStep = sample.framesFailed;
    const smallStep = this.#resends ? SMALL_STEP : this.#losslessStep(sample.packets);
    if (spacing < this.#limit * (1 - LIMIT_ERROR - 3 * smallStep)) {
      // The bottleneck has gone.
      this.#limit = this.#failures = 0;
    }
    if (this.#run?.rests) return this.stop();

    const resting = this.#limit * (isUrgent ? URGENT_MARGIN : RESTING_MARGIN);
    const isFar = this.#limit === 0 || spacing > resting * 1.02;
    // With no known limit, any step may be the one that meets a new one.
    const largeStep = this.#resends || this.#limit > 0 ? LARGE_STEP : 2 * smallStep;
    let next = spacing * (1 - (isFar ? largeStep : smallStep));
    if (isFar && spacingForFrameRate !== undefined && this.#limit > 0) {
      next = Math.min(next, spacingForFrameRate);
    }
    const rests = isFar && next <= resting;
    // Near the limit a queue can hide that a step was too far, so the first value stays the safe one.
    const safe = this.#run && !isFar ? this.#run : { safeTicks: ticks, safeSpacing: spacing };
    this.#run = { ...safe, rests };
    return rests ? resting : next;
  }

  /**
   * The step whose excess, over a whole frame, fills a third of the queue. If frames follow each
   * other without a pause, the excess of several adds up before the step is taken back.
   */
  #losslessStep(packets: number): number {
    const share = this.#queuePackets / packets / (this.#isUrgent ? 7 : 3);
    return Math.min(Math.max(share, SMALLEST_STEP), SMALL_STEP);
  }
}
