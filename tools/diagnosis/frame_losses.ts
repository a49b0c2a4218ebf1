// Adds a closed frame's late, dropped and lost packets to its stream's totals.

import type { PacketRange } from "../../resend/window/packet_bitmap.ts";
import { ANSWER_GRACE_MS } from "./frame_requests.ts";
import { IdSet } from "./id_set.ts";
import type { ObservedFrame } from "./observed_frame.ts";
import { FRAME_SLICES, NEAR_PACKETS } from "./stream_tally.ts";
import type { StreamTracker } from "./stream_tracker.ts";

/** Receivers give up a frame that lacks more than about this share of its packets. */
const GIVE_UP_SHARE = 0.2;
/** Most cameras answer a resend request within this time. */
const USUAL_ANSWER_MS = 3;

/** Sorts late packets into resends and reordered originals, and returns the latter. */
export function tallyLatePackets(
  { tally, shape }: StreamTracker,
  frame: ObservedFrame,
  due: PacketRange,
): IdSet {
  const reordered = new IdSet();
  for (const [id, late] of frame.late ?? []) {
    if (frame.inTurn.has(id) || id < due.first || id > due.last) continue;
    const gap = frame.gapOf(id);
    const sinceMs = gap && id < frame.highest
      ? gap.atMs
      : Math.min(gap?.atMs ?? Infinity, late.atMs);
    const delayMs = Math.max(0, late.atMs - (id > frame.highest ? frame.inTurnAtMs : sinceMs));
    // From a camera that marks nothing, one copy more than was asked for must be the original.
    const isOriginal = !shape.marking.isAnswer(late.marked, late.requestedBefore) ||
      !late.marked && late.copies > 1 &&
        late.copies > frame.requests.filter((r) => r.first <= id && id <= r.last).length;
    if (late.marked) tally.markedResends++;
    if (!isOriginal) tally.recoveryDelays.add(delayMs);
    else {
      reordered.add(id);
      tally.reordered.add(1, frame.placeOf(id));
      tally.reorderDelays.add(Math.max(0, late.atMs - sinceMs));
      if (frame.tailIsLate && late.requestedBefore) tally.lateAfterPause++;
      else if (frame.requested.has(id)) tally.reorderedAndRequested++;
    }
  }
  return reordered;
}

/** A receiver asks for the rest of a frame when the camera pauses, too. That proves no loss. */
function mayBeCameraPause(
  frame: ObservedFrame,
  { first, last }: PacketRange,
  cameraMarksResends: boolean,
): boolean {
  const requests = frame.requests.filter((request) =>
    request.first <= last && first <= request.last
  );
  const cameraWentOn = requests.length > 0 &&
    requests.every(({ forSilence, atMs }) => forSilence && atMs < frame.inTurnAtMs);
  if (cameraWentOn) return true;
  const isTail = first > frame.highest && first > 0;
  const isAllAsked = frame.requested.count(first, last) > last - first;
  return isTail && !frame.late?.get(first)?.marked && !(cameraMarksResends && isAllAsked);
}

/** `dropped` are the packets that missed their turn and were not merely late. */
export function tallyDrops(
  { tally, shape }: StreamTracker,
  frame: ObservedFrame,
  dropped: PacketRange[],
  lastId: number,
): void {
  if (dropped[0]?.first !== 0) tally.endRun();
  let previousEnd = -Infinity;
  for (const { first, last } of dropped) {
    const gap = frame.gapOf(first);
    const length = last - first + 1;
    const request = frame.requests.find((r) => r.first <= first && first <= r.last);
    tally.dropped.add(length, frame.placeOf(first));
    if (first - previousEnd <= NEAR_PACKETS) tally.nearRuns++;
    previousEnd = last;
    if (first === 0) tally.droppedLeaders++;
    if (last === lastId) tally.droppedTails++;
    for (let tenth = Math.floor(first * 10 / (lastId + 1)), from = first; from <= last; tenth++) {
      const to = Math.min(last + 1, Math.ceil((tenth + 1) * (lastId + 1) / 10));
      tally.byPosition[tenth] += to - from;
      from = to;
    }
    const run = tally.openRun ??= { length: 0, asked: 0, load: 0, skipped: 0 };
    run.length += length;
    const asked = Math.max(frame.requested.count(first, last), frame.present.count(first, last));
    tally.askedPackets += asked;
    if (asked > 0 && mayBeCameraPause(frame, { first, last }, shape.marksResends)) {
      tally.doubtfulTails.runs++;
      tally.doubtfulTails.packets += asked;
      const answerMs = (frame.late?.get(first)?.atMs ?? 0) - (request?.atMs ?? Infinity);
      if (answerMs > USUAL_ANSWER_MS) tally.doubtfulTails.slowRuns++;
    } else run.asked += asked;
    tally.runStartsBySlice[Math.floor(first * FRAME_SLICES / (lastId + 1))]++;
    if (gap?.link && gap.first === first) {
      tally.mbpsAtHoles.add(gap.link.mbps);
      if (gap.link.leftPause === true) tally.holesWithPause++;
      if (gap.link.leftPause === false) tally.holesWithoutPause++;
    }
    run.load = Math.max(run.load, first > frame.highest ? frame.load : gap?.load ?? 0);
    if (last < lastId) tally.endRun();
    const sinceMs = first > frame.highest ? frame.inTurnAtMs : gap?.atMs;
    if (request && sinceMs !== undefined) tally.requestDelays.add(request.atMs - sinceMs);
  }
}

/** Tallies why `lostRanges` were never recovered. `missingShare` is Infinity if none could be. */
export function tallyLosses(
  { tally, end }: StreamTracker,
  frame: ObservedFrame,
  lostRanges: PacketRange[],
  missingShare: number,
): void {
  const refused = lostRanges.some(({ first, last }) => frame.refused.count(first, last) > 0);
  const asked = lostRanges.some(({ first, last }) => frame.requested.count(first, last) > 0);
  if (refused) return void tally.framesRefused++;
  if (asked && end.captureMs - frame.activeAtMs >= ANSWER_GRACE_MS) tally.framesUnanswered++;
  const unasked = lostRanges.flatMap(({ first, last }) => frame.requested.absent(first, last));
  if (unasked.length === 0 || missingShare === Infinity) return;

  const packetNumber = frame.placeOf(unasked[0].first);
  const loss = { atMs: frame.endMs, packetNumber, passedOver: 0, overlooked: 0, abandoned: 0 };
  // A receiver that asked in vain, or that lacks much of a frame, has a reason to stop asking.
  const hadReason = asked || missingShare > GIVE_UP_SHARE;
  for (const { first, last } of unasked) {
    const askedLater = frame.requests.some((request) => request.first > last);
    loss[askedLater ? "passedOver" : hadReason ? "abandoned" : "overlooked"] += last - first + 1;
  }
  tally.addUnaskedLoss(loss);
}
