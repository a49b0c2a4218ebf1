import type { BlockedPath } from "./blocked_path.ts";
import { ChunkLayout } from "./chunk_layout.ts";
import type { FrameAssembly } from "./frame_assembly.ts";
import {
  blankReport,
  type DeliveryReport,
  type FailureReason,
  type Overflow,
  type ResendOutcome,
  setFault,
} from "./frame_report.ts";
import { checkFrame } from "./frame_check.ts";
import { HostDrops } from "./host_drops.ts";
import type { OpenFrames } from "./open_frames.ts";
import type { ReceiverConfig, ReceiverOutput } from "./receiver_config.ts";
import type { Counters } from "./statistics.ts";

/** The failures that come of lost packets alone, and so can be a full queue's doing. */
const LOST_ON_THE_WAY: (FailureReason | undefined)[] = [
  "packets-lost",
  "tail-lost",
  "leader-lost",
  "frame-lost",
  "retention-expired",
];

/** Reports finished frames and keeps the frame counters. */
export class FrameCloser {
  readonly #config: ReceiverConfig;
  readonly #frames: OpenFrames;
  readonly #path: BlockedPath;
  readonly #counters: Counters;
  readonly #output: ReceiverOutput;
  readonly #chunks = new ChunkLayout();
  readonly #hostDrops = new HostDrops(() => this.#output.hostDrops?.());

  constructor(
    config: ReceiverConfig,
    frames: OpenFrames,
    path: BlockedPath,
    counters: Counters,
    output: ReceiverOutput,
  ) {
    this.#config = config;
    this.#frames = frames;
    this.#path = path;
    this.#counters = counters;
    this.#output = output;
  }

  /**
   * Delivers the oldest open frame, after a report for each frame that was skipped before it.
   * `closedEarly` says why, if the frame is closed while resends might still have come.
   */
  close(frame: FrameAssembly, now: number, closedEarly?: ResendOutcome): void {
    for (let back = frame.skippedBefore; back > 0; back--) {
      const sequence = frame.sequence - back;
      const skipped = blankReport(sequence, this.#frames.ids.idAt(sequence));
      skipped.reason = "frame-lost";
      skipped.resend = "not-asked";
      skipped.packetsLost = frame.end;
      skipped.missing = [{ first: 0, last: frame.end - 1 }];
      if (this.#hostDrops.explain(frame.end, frame.openedAt, now)) skipped.overflow = "host";
      this.#deliver(skipped, now);
    }
    const missing = frame.packetsRecovered + (frame.fatalReason ? 0 : frame.end - frame.count);
    const byHost = this.#hostDrops.explain(missing, frame.openedAt, now);
    // A nearly full socket buffer also takes small packets and drops large ones.
    const pathIsBlocked = this.#path.explainsLoss(frame) && !byHost;
    const report = checkFrame(frame, this.#config.payloadSize, pathIsBlocked);
    if (!report.reason && this.#chunks.isDamaged(report, frame.payload.bytes)) {
      setFault(report, "chunks-damaged");
    }
    if (report.packetsLost > 0) {
      report.resend = this.#outcome(frame, closedEarly);
      if (LOST_ON_THE_WAY.includes(report.reason)) report.overflow = this.#overflow(frame, byHost);
      this.#counters.packetsUnanswered += countUnanswered(frame, report);
    }
    // It takes two data packets to show the stride.
    if (!report.reason && frame.dataPackets > 1) this.#frames.stride = frame.payload.stride;
    this.#frames.closeOldest(now);
    this.#deliver(report, now);
  }

  #overflow(frame: FrameAssembly, byHost: boolean): Overflow | undefined {
    const { bufferHoldsFrames, paced } = this.#config;
    const pacingHelps = frame.firstPass.overflowed && !(byHost && bufferHoldsFrames);
    if (pacingHelps) return paced ? "paced" : "unpaced";
    return byHost ? "host" : undefined;
  }

  #outcome(frame: FrameAssembly, closedEarly?: ResendOutcome): ResendOutcome {
    if (!this.#config.resend.enableResend) return "off";
    if (this.#config.cameraResends === false) return "unsupported";
    return frame.gaveUpBecause ?? closedEarly ??
      (frame.packetsRequested > 0 ? "unanswered" : "not-asked");
  }

  #deliver(report: DeliveryReport, now: number): void {
    const counters = this.#counters;
    if (report.reason) counters.framesFailed++;
    else counters.framesComplete++;
    if (report.reason === "frame-lost") counters.framesSkipped++;
    if (report.reason === "no-buffer") counters.framesWithoutBuffer++;
    counters.packetsLost += report.packetsLost;
    this.#output.deliver(report, now);
  }
}

/** How many of the missing packets were requested, and neither resent nor refused. */
function countUnanswered(frame: FrameAssembly, report: DeliveryReport): number {
  let count = 0;
  for (const { first, last } of report.missing) {
    for (let id = first; id <= last; id++) {
      const refused = !frame.isWanted(id) && frame.gaveUpBecause === "unavailable";
      if (frame.requests(id) > 0 && !refused) count++;
    }
  }
  return count;
}
