// The marks that a full queue leaves on a loss, and that a bad cable does not.

import { Histogram } from "../histogram.ts";
import { FRAME_SLICES, NEAR_PACKETS } from "../stream_tally.ts";
import { type Subject, totalOf } from "./subject.ts";

export interface QueueSigns {
  runs: number;
  /**
   * A queue is empty when a frame begins, so it spares the frame's start. `share` is the part of
   * the frame that is most clearly spared, `holes` how many begin there all the same, and `chance`
   * the probability of so few if holes fell anywhere.
   */
  spared: { share: number; holes: number; chance: number };
  /** Most holes left no pause between the packets on either side. */
  leavesNoPause: boolean;
  /** The rate at which packets arrived just before the holes; NaN if the capture does not show. */
  mbps: number;
  lossShare: number;
}

/** The probability of at most `count` events, where `expected` are the mean. */
function poissonAtMost(count: number, expected: number): number {
  let logTerm = -expected;
  let sum = Math.exp(logTerm);
  for (let events = 1; events <= count; events++) {
    logTerm += Math.log(expected / events);
    sum += Math.exp(logTerm);
  }
  return sum;
}

function sparedStart(subjects: Subject[], runs: number): QueueSigns["spared"] {
  let best = { share: 0, holes: 0, chance: 1 };
  let holes = 0;
  for (let slices = 1; slices < FRAME_SLICES; slices++) {
    holes += totalOf(subjects, ({ tally }) => tally.runStartsBySlice[slices - 1]);
    const share = slices / FRAME_SLICES;
    const chance = holes <= runs * share / 3 ? poissonAtMost(holes, runs * share) : 1;
    // Where a part is wholly spared, that is the plainer thing to tell.
    if (best.holes === 0 && holes > 0 && best.chance < 1e-9) break;
    if (chance < best.chance) best = { share, holes, chance };
  }
  return best;
}

/** Of one stream, or of several together. */
export function queueSigns(subjects: Subject[]): QueueSigns {
  const runs = totalOf(subjects, ({ tally }) => tally.runStartsBySlice.reduce((a, b) => a + b));
  const without = totalOf(subjects, ({ tally }) => tally.holesWithoutPause);
  const withPause = totalOf(subjects, ({ tally }) => tally.holesWithPause);
  const rates = subjects.reduce((all, { tally }) => all.merge(tally.mbpsAtHoles), new Histogram());
  return {
    runs,
    spared: sparedStart(subjects, runs),
    // The times in a capture that the receiver wrote are those of its reads, not of arrival.
    leavesNoPause: without >= 3 && without >= 3 * withPause &&
      !subjects.some(({ capture }) => capture.origin.byReceiver),
    mbps: rates.quantile(0.5),
    lossShare: totalOf(subjects, ({ tally }) => tally.dropped.count) /
      totalOf(subjects, ({ tally }) => tally.expected),
  };
}

/** A full queue drops packets in clusters. Sparse single ones have another cause, full link or not. */
export function isIndependent(subjects: Subject[], runs: number): boolean {
  const lossy = subjects.filter(({ tally }) => tally.dropped.count > 0);
  const dropped = totalOf(lossy, ({ tally }) => tally.dropped.count);
  const rate = dropped / totalOf(lossy, ({ tally }) => tally.expected);
  const nearShare = totalOf(lossy, ({ tally }) => tally.nearRuns) / runs;
  const byChance = 1 - (1 - rate) ** NEAR_PACKETS;
  return rate < 0.12 && dropped / runs < 1.5 && nearShare < byChance + 0.15;
}

/** Whether the signs are enough to blame a queue. */
export function showsFullQueue(subjects: Subject[], signs: QueueSigns): boolean {
  const { runs, spared, leavesNoPause, lossShare, mbps } = signs;
  // Loss of frames' ends alone is late in the frame too, and has other causes.
  const tails = totalOf(subjects, ({ tally }) => tally.droppedTails);
  if (tails > 0.7 * runs) return false;
  if (spared.chance < 1e-4) return true;
  if (!leavesNoPause) return false;
  // A bad cable ahead of a queue that never fills leaves no pause either, so one more sign is due.
  const isAlwaysFull = subjects.length === 1 &&
    (subjects[0].report.megabitsPerSecond ?? 0) > 0.85 * mbps;
  // A full queue lets a packet through whenever it has sent one, so its holes come close together.
  const isClustered = totalOf(subjects, ({ tally }) => tally.nearRuns) >= 0.4 * runs &&
    lossShare * totalOf(subjects, ({ tally }) => tally.expected) >= 2 * runs;
  return lossShare > 0.12 || isAlwaysFull || isClustered || spared.chance < 0.02;
}
