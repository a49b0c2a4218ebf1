// The running totals of a stream, from which its report and its findings are made.

import { Histogram } from "./histogram.ts";

const EXAMPLES = 5;
/** Holes this close together count as a cluster. */
export const NEAR_PACKETS = 16;

/** A count of something, with the Wireshark numbers of its first few occurrences. */
export class Occurrences {
  count = 0;
  readonly packetNumbers: number[] = [];

  add(amount: number, packetNumber: number): void {
    if (amount <= 0) return;
    this.count += amount;
    const numbers = this.packetNumbers;
    if (numbers.length < EXAMPLES && !numbers.includes(packetNumber)) numbers.push(packetNumber);
  }
}

/** Packets of one frame that never came and that the receiver never asked for. */
export interface UnaskedLoss {
  atMs: number;
  packetNumber: number;
  /** It asked for a later packet of the frame, so it must have had these. */
  passedOver: number;
  /** It had no reason to give the frame up. */
  overlooked: number;
  /** The frame was so damaged that it might have given up. */
  abandoned: number;
}

/** Run starts are counted in this many slices of a frame. */
export const FRAME_SLICES = 20;
const MAX_UNASKED_LOSSES = 4096;

export class StreamTally {
  readonly frames = { complete: 0, incomplete: 0, partial: 0 };
  readonly skipped = new Occurrences();
  /** The places where ids are skipped, however many in a row. */
  skipPlaces = 0;
  inSkip = false;
  /** Skipped frames with missing packets on either side, which points to the link. */
  skippedInBursts = 0;
  /** Runs of skipped frames that were too long to follow one by one. */
  longSkips = 0;
  restarts = 0;
  /** Places where a file does not continue the stream of the file before it. */
  breaks = 0;
  wireBytes = 0;

  expected = 0;
  missing = 0;
  lost = 0;
  duplicates = 0;
  ignored = 0;
  readonly errors = new Occurrences();
  readonly errorsByStatus = new Map<number, number>();
  readonly reordered = new Occurrences();
  reorderedAndRequested = 0;
  /** Of the reordered ones, those that nothing overtook: the camera paused, and they were asked for. */
  lateAfterPause = 0;
  readonly reorderDelays = new Histogram();

  /** Missing packets that were not merely late. */
  readonly dropped = new Occurrences();
  droppedLeaders = 0;
  droppedTails = 0;
  readonly byPosition: number[] = new Array(10).fill(0);
  /** Runs of dropped packets: those the receiver missed too, and those it never asked for. */
  readonly askedRuns = new Histogram();
  readonly unaskedRuns = new Histogram();
  /** The dropped packets that the receiver missed too, going by its requests or their resends. */
  askedPackets = 0;
  /** Of those, frames' ends that came back unmarked. A camera that pauses looks the same. */
  readonly doubtfulTails = {
    runs: 0,
    packets: 0,
    /** Those that came later than a camera answers, which a pause explains better. */
    slowRuns: 0,
  };
  readonly runStartsBySlice: number[] = new Array(FRAME_SLICES).fill(0);
  /** See `LinkAtHole`. */
  readonly mbpsAtHoles = new Histogram();
  holesWithPause = 0;
  holesWithoutPause = 0;
  /** Runs that begin within `NEAR_PACKETS` of the one before. */
  nearRuns = 0;
  /** Indexed by `Load`. */
  readonly runsByLoad = [0, 0, 0];
  readonly packetsByLoad = [0, 0, 0];
  /** The run that reaches the end of the last frame, and may go on in the next. */
  openRun: { length: number; asked: number; load: number; skipped: number } | undefined;

  /** Frames with a leader or trailer and no full payload packet, and the packets they lack. */
  readonly framesWithoutFullPacket = new Occurrences();
  blockedPackets = 0;
  readonly unaskedLosses: UnaskedLoss[] = [];
  /** Incomplete frames that lack a packet which was requested and refused, or never answered. */
  framesRefused = 0;
  framesUnanswered = 0;

  requests = 0;
  /** Requests that were malformed, or cut by the snap length. */
  unreadableRequests = 0;
  /** Requests that had time for an answer, and of those the ones that got none or an error. */
  judgedRequests = 0;
  readonly unanswered = new Occurrences();
  readonly unavailable = new Occurrences();
  /** Refusals for a frame that no newer one had followed, which the camera must still have held. */
  refusedInNewestFrame = 0;
  readonly requestedPackets = new Occurrences();
  answeredPackets = 0;
  /** Frames of which most packets were requested. */
  floodedFrames = 0;
  /** Packets that were requested although the capture already held them. */
  readonly held = new Occurrences();
  /** Recovered packets that the camera marked as resends. */
  markedResends = 0;
  readonly answerDelays = new Histogram();
  readonly recoveryDelays = new Histogram();
  /** From a hole's showing to its first request. */
  readonly requestDelays = new Histogram();

  addError(status: number, packetNumber: number): void {
    const { errorsByStatus } = this;
    this.errors.add(1, packetNumber);
    if (errorsByStatus.size < 16 || errorsByStatus.has(status)) {
      errorsByStatus.set(status, (errorsByStatus.get(status) ?? 0) + 1);
    }
  }

  /** Past the limit, the packets are added to the last entry. */
  addUnaskedLoss(loss: UnaskedLoss): void {
    if (this.unaskedLosses.length < MAX_UNASKED_LOSSES) return void this.unaskedLosses.push(loss);
    const last = this.unaskedLosses[MAX_UNASKED_LOSSES - 1];
    last.passedOver += loss.passedOver;
    last.overlooked += loss.overlooked;
    last.abandoned += loss.abandoned;
  }

  addUnreadableRequest(): void {
    this.requests++;
    this.unreadableRequests++;
  }

  endRun(): void {
    const run = this.openRun;
    if (!run) return;
    this.openRun = undefined;
    (run.asked >= run.length / 4 ? this.askedRuns : this.unaskedRuns).add(run.length);
    this.runsByLoad[run.load]++;
    this.skippedInBursts += run.skipped;
  }
}
