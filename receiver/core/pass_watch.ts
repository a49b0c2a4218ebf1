import { OverflowEvidence } from "../../resend/pacing/loss_pattern.ts";
import { type PassSummary, summarisePass } from "../../resend/pacing/pass_summary.ts";
import type { FrameAssembly } from "./frame_assembly.ts";
import type { ReceiverConfig, ReceiverOutput } from "./receiver_config.ts";
import type { Counters } from "./statistics.ts";

/** Among frames that overflowed, one that lost this share needs no pattern of its own. */
const LARGE_LOSS = 0.15;

/**
 * Judges each frame's first pass as soon as it is over. That tells whether a full queue is why the
 * frame fails, and gives automatic pacing its samples.
 */
export class PassWatch {
  readonly #config: ReceiverConfig;
  readonly #counters: Counters;
  readonly #output: ReceiverOutput;
  readonly #evidence = new OverflowEvidence();
  /** The frame whose pass is under way. */
  #current: FrameAssembly | undefined;
  /** The latest frame to have begun. */
  readonly #latest = { sequence: NaN, startedAt: NaN, endedAt: NaN, endCount: NaN, ticks: NaN };
  readonly #timing = { interval: NaN, idle: NaN, packetsWhileIdle: NaN, ticksPerMs: NaN };
  /** The first frame's summary waits for the second frame to begin, which shows the period. */
  #waiting: PassSummary | undefined;
  #hostDropsSeen = 0;
  #packetBytes = 0;

  constructor(config: ReceiverConfig, counters: Counters, output: ReceiverOutput) {
    this.#config = config;
    this.#counters = counters;
    this.#output = output;
  }

  /** Call when the first data packet of a frame's first pass has been recorded. */
  begin(frame: FrameAssembly, now: number): void {
    const latest = this.#latest;
    if (frame.sequence <= latest.sequence) return;
    if (this.#current) this.end(this.#current);
    this.#current = frame;
    const { leader } = frame;
    const ticks = leader ? leader.ticksHigh * 2 ** 32 + leader.ticksLow : NaN;
    const elapsed = now - latest.startedAt;
    this.#timing.interval = elapsed / (frame.sequence - latest.sequence);
    this.#timing.idle = now - latest.endedAt;
    this.#timing.packetsWhileIdle = frame.firstPass.firstCount - latest.endCount;
    this.#timing.ticksPerMs = (ticks - latest.ticks) / elapsed;
    latest.sequence = frame.sequence;
    latest.startedAt = now;
    latest.ticks = ticks;
    if (this.#waiting) this.#report(this.#waiting);
    this.#waiting = undefined;
  }

  /** Call when the frame's trailer has come, and before the frame closes. */
  end(frame: FrameAssembly, interrupted = false): void {
    const pass = frame.firstPass;
    if (frame === this.#current) this.#judge(frame, interrupted);
    pass.overflowed ||= pass.fitsOverflow && this.#evidence.isConvincing;
  }

  #judge(frame: FrameAssembly, interrupted: boolean): void {
    const pass = frame.firstPass;
    this.#current = undefined;
    this.#latest.endedAt = pass.lastAt;
    this.#latest.endCount = pass.lastCount;
    // A frame that was dropped or cut short lacks packets that the path did not lose.
    if (frame.fatalReason || interrupted) return;
    this.#packetBytes = frame.payload.stride || frame.likelyStride;
    pass.finish(frame.end);
    if (pass.gaps.length === 0 && !this.#output.sample) return void this.#evidence.add(frame.end);
    const summary = summarisePass(pass, frame, this.#evidence, this.#newHostDrops);
    pass.overflowed = summary.overflowed;
    pass.fitsOverflow = summary.suspect || summary.lost > LARGE_LOSS * summary.packets;
    if (Number.isNaN(this.#timing.interval)) this.#waiting = summary;
    else this.#report(summary);
  }

  #report(summary: PassSummary): void {
    this.#output.sample?.({
      ...summary,
      ...this.#timing,
      packetBytes: this.#packetBytes,
      framesFailed: this.#counters.framesFailed,
    });
  }

  /** Only those that pacing would have prevented. */
  readonly #newHostDrops = (): number | undefined => {
    if (this.#config.bufferHoldsFrames) return 0;
    const total = this.#output.hostDrops ? this.#output.hostDrops() : 0;
    if (total === undefined) return undefined;
    const drops = total - this.#hostDropsSeen;
    this.#hostDropsSeen = total;
    return drops;
  };
}
