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
// - If slowing down did not lessen the loss, it goes back, and ignores that much loss (episode.ts).
// - After a quiet time it speeds up in small steps (probe.ts).

import { type DelayLimits, DelayScale } from "./delay_scale.ts";
import { Episode } from "./episode.ts";
import { FramePeriod } from "./frame_period.ts";
import type { PacingSample } from "./pass_summary.ts";
import { Probe } from "./probe.ts";
import { RecentValues } from "./recent_values.ts";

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
/** A host drops packets when it is held up, so its arrival rate says little. In ms. */
const HOST_SPACING = 0.1;
/** Overflows in a row that cannot be another camera's first, unpaced frames. */
const LASTING_OVERFLOWS = 4;
/** Frames without an overflow after which the delay counts as found. */
const SETTLED_FRAMES = 8;
/** Frames at too low a rate that cannot be the passing effect of a correction. */
const LONG_BEHIND_FRAMES = 40;
/** For how many ms after a write a queue may still hold older frames: usually, and at most. */
const QUEUE_TIME = 10;
const LONG_QUEUE_TIME = 50;
/** With more resends than this for other frames, a frame shows their effect and not the delay's. */
const MAX_FOREIGN_SHARE = 0.2;

export class Pacer {
  /** Set by the caller when each write costs a stop and a start of the camera. */
  writesAreCostly = false;
  readonly #scale: DelayScale;
  readonly #period: FramePeriod;
  readonly #probe: Probe;
  #ticks: number;
  /** Frames up to this one began before the last write. Infinity while a write is under way. */
  #staleUntil = -Infinity;
  /** Since the last write: the spacings measured, and the frames seen. */
  readonly #spacings = new RecentValues(5);
  #frames = 0;
  #spacingBeforeWrite = 0;
  /** When the latest frame began: so far, and at the last write. */
  #latestAt = -Infinity;
  #writtenAt = -Infinity;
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
    this.#latestAt = sample.startedAt;
    this.#scale.noteClockRate(sample.ticksPerMs);
    this.#period.note(sample, this.#scale.intervalOf(sample), this.#spacing);
    this.#judgeFrameRate();
    if (sample.sequence <= this.#staleUntil || this.#isMisleading(sample)) return undefined;
    const change = this.#decide(sample);
    if (!change || change.ticks === this.#ticks && !change.restart) return undefined;
    this.#staleUntil = Infinity;
    return change;
  }

  /** `ticks` is what the register reads, and `newestSequence` the latest frame to have begun. */
  handleWritten(ticks: number, newestSequence: number): void {
    this.#spacingBeforeWrite = this.#spacing;
    this.#writtenAt = this.#latestAt;
    this.#ticks = ticks;
    this.#staleUntil = newestSequence;
    this.#spacings.clear();
    this.#frames = this.#overflowsInRow = 0;
  }

  get #spacing(): number {
    return this.#scale.spacingAt(this.#ticks);
  }

  get #isPaced(): boolean {
    return this.#ticks > this.#scale.limits.min;
  }

  /** The first frames after a write may have the old delay still, or be crowded by old resends. */
  #isMisleading({ startedAt, sentSpacing, foreignShare }: PacingSample): boolean {
    const age = startedAt - this.#writtenAt;
    if (age < QUEUE_TIME) return true;
    this.#frames++;
    if (!this.#isPaced) return false;
    const before = this.#spacingBeforeWrite;
    const isUnchanged = this.#spacing > 1.5 * before && sentSpacing < 1.15 * before;
    return isUnchanged && (this.#frames === 1 || age < LONG_QUEUE_TIME) ||
      this.#frames <= 2 && foreignShare > MAX_FOREIGN_SHARE;
  }

  #decide(sample: PacingSample): DelayChange | undefined {
    const share = sample.lost / sample.packets;
    const counts = share > this.#ignoredShare;
    if (sample.lost === 0) this.#ignoredShare *= 0.9;
    if (counts && this.#probe.isRefutedBy(sample)) return this.#endProbe(sample);
    if (counts && !this.#probe.isRunning && (sample.overflowed || this.#queueStaysFull(sample))) {
      return this.#handleOverflow(sample);
    }
    if (!sample.suspect) this.#overflowsInRow = 0;
    return this.#handleQuietFrame(sample);
  }

  /** A paced camera that is still too fast never lets the queue empty, so no frame starts clean. */
  #queueStaysFull(sample: PacingSample): boolean {
    if (!this.#isPaced || sample.gaps < 3) return false;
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
    if (this.#isPaced && !sample.byHost && scale.hadNoEffect(this.#ticks, sample.sentSpacing)) {
      return this.#handleNoEffect();
    }
    // The timing of a host that is held up says little about the camera.
    if (!sample.byHost || !this.#isPaced) scale.calibrateRoughly(this.#ticks, sample);
    const spacing = this.#spacing;
    const hop = Math.max(sample.byHost ? 0 : sample.arrivalSpacing || 0, spacing) || HOST_SPACING;
    const episode = this.#episode ??= new Episode(this.#ticks);
    const isSteadyHop = episode.showsSteadyHop(sample, spacing);
    episode.add(sample, spacing);
    this.#probe.noteOverflow(sample, hop);
    if (this.#ticks + scale.limits.step > scale.limits.max) {
      this.#ineffective ||= this.#overflowsInRow >= LASTING_OVERFLOWS;
      return undefined;
    }
    const filling = this.#period.value / sample.packets || Infinity;
    const wide = sample.byHost ? Math.max(2 * hop, HOST_SPACING) : WIDE_MARGIN * hop;
    const narrow = NARROW_MARGIN * hop;
    const hasNoTimeToSpare = !this.#isPaced && 1.02 * spacing > SPREAD * filling;
    const needsNarrow = isSteadyHop || !sample.byHost && (narrow < filling || hasNoTimeToSpare);
    const target = Math.max(Math.min(wide, SPREAD * filling), needsNarrow ? narrow : 0);
    if (target > 1.02 * spacing) return this.#slowTo(target, filling);
    if (this.#overflowsInRow < LASTING_OVERFLOWS) return undefined;
    return this.#handleLastingOverflow(sample, filling);
  }

  /** The frames fill their period and still overflow, so any more delay costs frame rate. */
  #handleLastingOverflow(sample: PacingSample, filling: number): DelayChange | undefined {
    const spacing = this.#spacing;
    const episode = this.#episode!;
    if (episode.showsNoGain(sample, spacing)) {
      this.#ignoredShare = 1.5 * sample.lost / sample.packets;
      this.#episode = undefined;
      return { ticks: episode.ticksBefore };
    }
    const framesFail = sample.framesFailed > this.#failedEarlier;
    const isWorthIt = episode.involvesHost
      ? framesFail
      : framesFail || sample.even || this.#overflowsInRow >= 2 * LASTING_OVERFLOWS;
    if (!isWorthIt) return undefined;
    const wanted = episode.involvesHost
      ? 1.15 * spacing
      : NARROW_MARGIN * (sample.arrivalSpacing || 0);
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
    if (!this.#probe.isRunning) scale.calibrate(this.#ticks, measured, sample.packetBytes);
    const aim = this.#aim;
    this.#aim = Infinity;
    if (!this.#isPaced) return this.#probe.stop();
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
