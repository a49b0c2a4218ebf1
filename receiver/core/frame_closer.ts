import type { FrameAssembly } from "./frame_assembly.ts";
import { blankReport, type DeliveryReport, type ResendOutcome } from "./frame_report.ts";
import { checkFrame } from "./frame_check.ts";
import type { OpenFrames } from "./open_frames.ts";
import type { ReceiverConfig, ReceiverOutput } from "./receiver_config.ts";
import type { Counters } from "./statistics.ts";

/** Reports finished frames and keeps the frame counters. */
export class FrameCloser {
  readonly #config: ReceiverConfig;
  readonly #frames: OpenFrames;
  readonly #counters: Counters;
  readonly #output: ReceiverOutput;

  constructor(
    config: ReceiverConfig,
    frames: OpenFrames,
    counters: Counters,
    output: ReceiverOutput,
  ) {
    this.#config = config;
    this.#frames = frames;
    this.#counters = counters;
    this.#output = output;
  }

  /** `frame` is the oldest open one. */
  close(frame: FrameAssembly, now: number, cutShort?: ResendOutcome): void {
    for (let back = frame.skippedBefore; back > 0; back--) {
      const sequence = frame.sequence - back;
      const skipped = blankReport(sequence, this.#frames.ids.idAt(sequence));
      skipped.reason = "frame-lost";
      skipped.resend = "not-asked";
      skipped.packetsLost = frame.end;
      skipped.missing = [{ first: 0, last: frame.end - 1 }];
      this.#deliver(skipped, now);
    }
    const report = checkFrame(frame, this.#config.payloadSize);
    if (report.packetsLost > 0) {
      report.resend = this.#outcome(frame, cutShort);
      this.#counters.packetsUnanswered += countUnanswered(frame, report);
    }
    if (!report.reason && frame.count > 3) this.#frames.stride = frame.payload.stride;
    this.#frames.closeOldest(now);
    this.#deliver(report, now);
  }

  #outcome(frame: FrameAssembly, cutShort?: ResendOutcome): ResendOutcome {
    if (!this.#config.resend.enableResend) return "off";
    if (this.#config.cameraResends === false) return "unsupported";
    return frame.gaveUpBecause ?? cutShort ??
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
