// What a stream has counted: the receiver's counters, with the frames that failed only at the
// consumer's buffers added, and the reasons of the latest failed frames.

import { newCounters, type Statistics, toStatistics } from "../../../receiver/core/statistics.ts";
import type { FrameFailure } from "./frame_facts.ts";

const FAILURES_KEPT = 1000;

export interface FailedFrame extends FrameFailure {
  blockId: bigint;
}

export class StreamRecord {
  /** The newest first. */
  failures: FailedFrame[] = [];
  /** GenTL counts these two since the stream was opened. All else starts anew with each start. */
  underrunsSinceOpen = 0;
  framesSinceOpen = 0;
  #source: { statistics: Statistics } = { statistics: toStatistics(newCounters(), 0) };
  #failedHere = 0;
  #underrunsHere = 0;

  get statistics(): Statistics {
    const counted = this.#source.statistics;
    return toStatistics({
      ...counted,
      framesComplete: counted.framesComplete - this.#failedHere,
      framesFailed: counted.framesFailed + this.#failedHere,
      framesWithoutBuffer: counted.framesWithoutBuffer + this.#underrunsHere,
    }, counted.framesDiscarded);
  }

  start(stream: { statistics: Statistics }): void {
    this.#source = stream;
    this.#failedHere = this.#underrunsHere = 0;
    this.failures = [];
  }

  /** Keeps the figures and lets go of the stream, which holds the whole pool. */
  stop(): void {
    this.#source = { statistics: this.#source.statistics };
  }

  noteFailure(blockId: bigint, failure: FrameFailure, wasWhole: boolean): void {
    const isUnderrun = failure.reason === "no-buffer";
    if (isUnderrun) this.underrunsSinceOpen++;
    if (wasWhole) this.#failedHere++;
    if (wasWhole && isUnderrun) this.#underrunsHere++;
    if (this.failures.unshift({ blockId, ...failure }) > FAILURES_KEPT) this.failures.pop();
  }
}
