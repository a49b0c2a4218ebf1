// This folder is automatic pacing: it finds the inter-packet delay at which no queue between the
// camera and the receiver overflows. It has no socket, clock, timer or promise. The receiver core
// records each frame's first pass (first_pass.ts) and judges its loss (pass_summary.ts,
// loss_pattern.ts). The pacer gets one sample for each frame, and answers with a value to write.
// It runs on the caller's thread for a live camera, and on a virtual clock in the simulator.
//
// It reasons in "spacing", the ms from one packet to the next; delay_scale.ts turns that into ticks.
// - After an overflow it goes well below the rate at which packets got through, but only as far as
//   keeps the frame rate (frame_period.ts).
// - It gives up frame rate only if the queue still overflows there.
// - Loss too light for a pattern counts if it repeats at the frames' ends (repeated_tail.ts), or if
//   a paced camera loses less when it is slowed further (light_loss.ts).
// - If slowing down did not lessen the loss, it goes back, and ignores that much loss (episode.ts).
// - After a quiet time it speeds up in small steps (probe.ts).

import { type DelayLimits, DelayScale } from "./delay_scale.ts";
import { Episode } from "./episode.ts";
import { FramePeriod } from "./frame_period.ts";
import { LightLoss } from "./light_loss.ts";
import { type PacingSample, unusedTime } from "./pass_summary.ts";
import { Probe } from "./probe.ts";
import { RecentValues } from "./recent_values.ts";
import { RepeatedTail } from "./repeated_tail.ts";
import { WriteLag } from "./write_lag.ts";

/** What automatic pacing has found. */
export interface PacingInfo {
  /** The value in the camera's register, in ticks. Give it as `interPacketDelay` to fix it. */
  interPacketDelay: number;
  /**
   * "unpaced": no delay is needed. "paced": the delay keeps the frame rate. "limited": the link
   * cannot carry the frame rate. "ineffective": the camera cannot be slowed enough.
   */
  state: "unpaced" | "paced" | "limited" | "ineffective";
  /** When limited: the frame rate that the link carries. */
  possibleFps?: number;
}

/** A value to write. With `restart`, the camera should be stopped for it even if it needs not be. */
export interface DelayChange {
  ticks: number;
  restart?: boolean;
}

export interface PacerOptions {
  /** In Hz, or 0 if the camera states none. */
  tickFrequency: number;
  limits: DelayLimits;
  /** Whether lost packets can be resent. If not, speeding up must lose none. */
  resends: boolean;
  /** The frame rate that the camera says it is set to. */
  fps?: number;
}

/** The share of the frame period that a frame may be spread over. The rest is for resends. */
const SPREAD = 0.9;
/** The spacing after an overflow, as a multiple of the hop's: if there is time, and at least. */
const WIDE_MARGIN = 1.5;
const NARROW_MARGIN = 1.03;
/** The same for a queue that stays full and must be emptied, and for a trial against light loss. */
const DRAIN_MARGIN = 1.2;
const TRIAL_MARGIN = 1.1;
/** A link is busy if less than this share of the interval was unused, for this many frames. */
const BUSY_IDLE = 0.08;
const BUSY_FRAMES = 3;
/** A host drops packets when it is held up, so its arrival rate says little. In ms. */
const HOST_SPACING = 0.1;
/** Overflows in a row that cannot be another camera's first, unpaced frames. */
const LASTING_OVERFLOWS = 4;
/** Frames without an overflow after which the delay counts as found. */
const SETTLED_FRAMES = 8;
/** Frames at too low a rate that cannot be the passing effect of a correction. */
const LONG_BEHIND_FRAMES = 40;

export class Pacer {
  /** Set by the caller when each write costs a stop and a start of the camera. */
  writesAreCostly = false;
  readonly #scale: DelayScale;
  readonly #period: FramePeriod;
  readonly #probe: Probe;
  readonly #lag = new WriteLag();
  readonly #tail = new RepeatedTail();
  readonly #lightLoss = new LightLoss();
  #ticks: number;
  #busyInRow = 0;
  /** The spacings measured since the last write. */
  readonly #spacings = new RecentValues(5);
  /** The spacing that the last slow-down aimed at, until it has been checked. */
  #aim = Infinity;
  #episode: Episode | undefined;
  #overflowsInRow = 0;
  #failedEarlier = 0;
  /** Set while the delay is longer than the frame rate allows, on purpose. */
  #gaveUpFrameRate = false;
  #quietFrames = 0;
  /** Loss up to this share has proved not to depend on the delay. */
  #ignoredShare = 0;
  #writesWithoutEffect = 0;
  #ineffective = false;
  #possibleFps: number | undefined;

  /** The camera must start with the least delay that it takes. */
  constructor({ tickFrequency, limits, resends, fps }: PacerOptions) {
    this.#period = new FramePeriod(1000 / (fps ?? NaN));
    this.#scale = new DelayScale(tickFrequency, limits);
    this.#probe = new Probe(resends);
    this.#ticks = limits.min;
  }

  get info(): PacingInfo {
    const interPacketDelay = this.#ticks;
    const possibleFps = this.#possibleFps;
    if (this.#ineffective) return { interPacketDelay, state: "ineffective" };
    if (possibleFps) return { interPacketDelay, state: "limited", possibleFps };
    return { interPacketDelay, state: this.#isPaced ? "paced" : "unpaced" };
  }

  /** The delay in ms, for the resend policies. */
  get packetDelay(): number {
    return this.#ticks * this.#scale.tick;
  }

  /** After a change is returned, samples change nothing until `handleWritten` is called. */
  handleSample(sample: PacingSample): DelayChange | undefined {
    this.#scale.noteClockRate(sample.ticksPerMs);
    this.#period.note(sample, this.#scale.intervalOf(sample), this.#spacing);
    this.#judgeFrameRate();
    this.#noteIdleTime(sample);
    if (!this.#lag.showsWrite(sample, this.#isPaced ? this.#spacing : undefined)) return undefined;
    const change = this.#decide(sample);
    if (!change || change.ticks === this.#ticks && !change.restart) return undefined;
    this.#lag.noteWriting();
    return change;
  }

  /** `ticks` is what the register reads, and `newestSequence` the latest frame to have begun. */
  handleWritten(ticks: number, newestSequence: number): void {
    this.#lag.noteWritten(newestSequence, this.#spacing);
    this.#ticks = ticks;
    this.#spacings.clear();
    this.#lightLoss.clear();
    this.#tail.noteWrite();
    this.#overflowsInRow = 0;
  }

  /** The camera says that it has been set to another frame rate. */
  handleFrameRate(fps: number): void {
    this.#period.restate(1000 / fps);
    this.#possibleFps = undefined;
  }

  get #spacing(): number {
    return this.#scale.spacingAt(this.#ticks);
  }

  get #isBusy(): boolean {
    return this.#busyInRow >= BUSY_FRAMES;
  }

  get #isPaced(): boolean {
    return this.#ticks > this.#scale.limits.min;
  }

  #noteIdleTime(sample: PacingSample): void {
    const unused = unusedTime(sample, Math.max(this.#spacing, this.#probe.limit)).least;
    const isIdle = unused >= BUSY_IDLE * sample.interval;
    this.#busyInRow = isIdle ? 0 : this.#busyInRow + 1;
    if (isIdle) this.#lag.noteIdleLink(sample.sequence);
  }

  #decide(sample: PacingSample): DelayChange | undefined {
    const share = sample.lost / sample.packets;
    const counts = share > this.#ignoredShare;
    if (sample.lost === 0) this.#ignoredShare *= 0.9;
    if (counts && this.#probe.isRefutedBy(sample)) return this.#endProbe(sample);
    this.#tail.note(sample);
    const overflowed = sample.overflowed || this.#tail.isConvincing || this.#queueStaysFull(sample);
    if (counts && !this.#probe.isRunning && overflowed) return this.#handleOverflow(sample);
    if (!sample.suspect) this.#overflowsInRow = 0;
    this.#lightLoss.note(sample);
    if (!this.#lightLoss.isOnTrial) {
      return this.#beginLightLossTrial(sample) ?? this.#handleQuietFrame(sample);
    }
    const ticks = this.#lightLoss.judgeTrial();
    return ticks === undefined ? undefined : { ticks };
  }

  /** Undefined if no trial is due. A running probe is the likelier cause, so it is ended instead. */
  #beginLightLossTrial(sample: PacingSample): DelayChange | undefined {
    if (!this.#isPaced || !this.#lightLoss.callsForTrial) return undefined;
    if (this.#probe.isRunning) return this.#endProbe(sample);
    const isFree = DRAIN_MARGIN * this.#spacing * sample.packets < this.#period.value;
    if (!isFree && !this.#gaveUpFrameRate && !this.#lightLoss.isSteady) return undefined;
    this.#lightLoss.beginTrial(this.#ticks);
    return this.#slowBelowHop(sample);
  }

  /** A camera that is too fast and never pauses never lets the queue empty: no frame starts clean. */
  #queueStaysFull(sample: PacingSample): boolean {
    if (!this.#isPaced && !this.#isBusy || sample.gaps < 3) return false;
    return sample.even || this.#episode?.showsSteadyHop(sample, this.#spacing) === true;
  }

  #endProbe(sample: PacingSample): DelayChange {
    return { ticks: this.#probe.fail(sample, this.#spacing) };
  }

  #handleOverflow(sample: PacingSample): DelayChange | undefined {
    const scale = this.#scale;
    // Frames are reported late, so failures this early are those of frames with an older delay.
    if (++this.#overflowsInRow < LASTING_OVERFLOWS) this.#failedEarlier = sample.framesFailed;
    this.#quietFrames = 0;
    this.#lightLoss.cancelTrial();
    // The timing of a host that is held up says little about the camera.
    const showsDelay = this.#isPaced && !sample.byHost && this.#lag.isCertainlyOver;
    if (showsDelay && scale.hadNoEffect(this.#ticks, sample.sentSpacing)) {
      return this.#handleNoEffect();
    }
    if (showsDelay || !this.#isPaced) scale.calibrateRoughly(this.#ticks, sample);
    if (!this.#isPaced && this.#tail.isConvincing) scale.assumeGigabit(sample.packetBytes);
    const spacing = this.#spacing;
    const hop = Math.max(sample.byHost ? 0 : sample.hopSpacing || 0, spacing) || HOST_SPACING;
    const episode = this.#episode ??= new Episode(this.#ticks);
    const isSteadyHop = episode.showsSteadyHop(sample, spacing);
    episode.add(sample, spacing);
    this.#probe.noteOverflow(sample, hop);
    if (this.#ticks + scale.limits.step > scale.limits.max) {
      this.#ineffective ||= this.#overflowsInRow >= LASTING_OVERFLOWS;
      return undefined;
    }
    const filling = this.#period.value / sample.packets || Infinity;
    const isFull = this.#isBusy && !episode.involvesHost && sample.hopSpacing > filling;
    if ((isFull || episode.isFarBelowFirstRate(spacing)) && episode.showsNoGain(sample, spacing)) {
      return this.#takeDelayBack(sample);
    }
    if (isFull) return this.#slowBelowHop(sample);
    const wide = sample.byHost ? Math.max(2 * hop, HOST_SPACING) : WIDE_MARGIN * hop;
    const narrow = NARROW_MARGIN * hop;
    const hasNoTimeToSpare = !this.#isPaced && 1.02 * spacing > SPREAD * filling;
    const needsNarrow = isSteadyHop || !sample.byHost && (narrow < filling || hasNoTimeToSpare);
    const target = Math.max(Math.min(wide, SPREAD * filling), needsNarrow ? narrow : 0);
    if (target > 1.02 * spacing) return this.#slowTo(target, filling);
    if (this.#overflowsInRow < LASTING_OVERFLOWS) return undefined;
    return this.#handleLastingOverflow(sample, filling);
  }

  /** Does so at the cost of frame rate, which probes win back once the queue is empty. */
  #slowBelowHop(sample: PacingSample): DelayChange {
    this.#scale.assumeGigabit(sample.packetBytes);
    const hop = Math.max(sample.hopSpacing || 0, this.#spacing);
    this.#probe.noteOverflow(sample, hop);
    if (this.#isBusy) this.#lag.expectDrain();
    return this.#slowTo((this.#isBusy ? DRAIN_MARGIN : TRIAL_MARGIN) * hop, 0);
  }

  #takeDelayBack({ lost, packets }: PacingSample): DelayChange {
    const ticks = this.#episode!.ticksBefore;
    this.#ignoredShare = 1.5 * lost / packets;
    this.#episode = undefined;
    this.#tail.refute();
    return { ticks };
  }

  /** The frames fill their period and still overflow, so any more delay costs frame rate. */
  #handleLastingOverflow(sample: PacingSample, filling: number): DelayChange | undefined {
    const spacing = this.#spacing;
    const episode = this.#episode!;
    if (episode.showsNoGain(sample, spacing)) return this.#takeDelayBack(sample);
    const framesFail = sample.framesFailed > this.#failedEarlier;
    const isWorthIt = episode.involvesHost
      ? framesFail
      : framesFail || sample.even || this.#overflowsInRow >= 2 * LASTING_OVERFLOWS;
    if (!isWorthIt) return undefined;
    const wanted = episode.involvesHost ? 1.15 * spacing : NARROW_MARGIN * (sample.hopSpacing || 0);
    const target = Math.min(Math.max(wanted, 1.05 * spacing), 2 * spacing);
    return this.#slowTo(target, filling);
  }

  /** Some cameras read the register only when they start, and some count in shorter ticks. */
  #handleNoEffect(): DelayChange | undefined {
    const spacing = this.#spacing;
    const attempt = ++this.#writesWithoutEffect;
    if (attempt === 1) return { ticks: this.#ticks, restart: true };
    this.#ineffective = attempt > 3;
    if (this.#ineffective) return undefined;
    this.#scale.shortenTick(8);
    return this.#slowTo(spacing, this.#gaveUpFrameRate ? 0 : Infinity);
  }

  /** `filling` is the spacing at which a frame takes its whole period. */
  #slowTo(spacing: number, filling: number): DelayChange {
    this.#aim = spacing;
    this.#gaveUpFrameRate = spacing > filling;
    return { ticks: Math.max(this.#ticks, this.#scale.ticksFor(spacing)) };
  }

  #handleQuietFrame(sample: PacingSample): DelayChange | undefined {
    const scale = this.#scale;
    const expected = this.#spacing;
    this.#spacings.add(Math.min(Math.max(expected, sample.sentSpacing), sample.idSpacing));
    const measured = this.#spacings.median;
    if (++this.#quietFrames >= SETTLED_FRAMES) {
      this.#episode = undefined;
      this.#ineffective = false;
    }
    this.#probe.noteQuietFrame(sample);
    if (this.#spacings.count < (measured > 2 * this.#aim ? 1 : 3)) return undefined;
    // A queue that fills delays every frame, whereas a busy host delays only some.
    const { lowest } = this.#spacings;
    if (this.#isPaced && this.#probe.fillsQueue(lowest, expected, sample.packets)) {
      return this.#endProbe(sample);
    }
    // During a probe the expectation must stand, since the arrivals are compared with it.
    // Nor do packets that waited in the queue show the camera's spacing.
    const wereQueued = this.#probe.isHopPace(measured * sample.hopSpacing / sample.arrivalSpacing);
    if (!this.#probe.isRunning && !wereQueued) {
      scale.calibrate(this.#ticks, measured, sample.packetBytes);
    }
    const aim = this.#aim;
    this.#aim = Infinity;
    if (!this.#isPaced) return this.#probe.stop();
    if (wereQueued && lowest > 1.02 * expected && this.#probe.wouldCostFrames) return undefined;
    if (measured > 1.08 * aim) return this.#speedUpTo(aim);

    const filling = this.#period.value / sample.packets;
    const costsFrameRate = measured > 1.02 * filling;
    if (!costsFrameRate && !this.#probe.isRunning) this.#gaveUpFrameRate = false;
    if (costsFrameRate && !this.#gaveUpFrameRate) {
      // The period was misjudged, or the frame rate has been raised.
      const change = this.#speedUpTo(SPREAD * filling);
      if (change.ticks < this.#ticks) return change;
    }
    const next = this.#probe.next(sample, {
      ticks: this.#ticks,
      spacing: this.#spacing,
      spacingForFrameRate: costsFrameRate ? SPREAD * filling : undefined,
      writesAreCostly: this.writesAreCostly,
    });
    return next === undefined ? undefined : this.#speedUpTo(next, true);
  }

  /** With `atLeastOneStep`, it does so even if the register's steps are larger than that. */
  #speedUpTo(spacing: number, atLeastOneStep = false): DelayChange {
    const { min, step } = this.#scale.limits;
    const highest = atLeastOneStep ? this.#ticks - step : this.#ticks;
    return { ticks: Math.max(min, Math.min(this.#scale.ticksFor(spacing), highest)) };
  }

  /** The link is blamed for a low frame rate only once that has lasted. */
  #judgeFrameRate(): void {
    const { framesBehind, actual } = this.#period;
    const isSettled = this.#gaveUpFrameRate && this.#quietFrames >= SETTLED_FRAMES &&
      this.#probe.isAtLimit(this.#spacing);
    if (!this.#isPaced || framesBehind === 0) this.#possibleFps = undefined;
    else if (framesBehind >= (isSettled ? SETTLED_FRAMES : LONG_BEHIND_FRAMES)) {
      this.#possibleFps = 1000 / actual;
    }
  }
}
