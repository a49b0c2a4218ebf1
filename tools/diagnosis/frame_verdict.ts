// Judges a frame once it is closed, and adds it to its stream's totals.

import type { PacketRange } from "../../resend/window/packet_bitmap.ts";
import { join64 } from "../../transport/common/bytes.ts";
import { type BlockId, stepBlock } from "../../transport/protocol/gvsp.ts";
import { IdSet, sizeOf } from "./id_set.ts";
import type { ObservedFrame } from "./observed_frame.ts";
import type { FrameReport } from "./report.ts";
import { NEAR_PACKETS } from "./stream_tally.ts";
import type { StreamTracker } from "./stream_tracker.ts";

/** Holes and requests this close to the end of the capture may yet have been served. */
const GRACE_MS = 50;
/** Receivers give up a frame that lacks more than about this share of its packets. */
const HOPELESS_SHARE = 0.2;

/** The reports of `frame` and of any long run of skipped blocks before it. */
export function judgeFrame(
  stream: StreamTracker,
  frame: ObservedFrame,
  captureEndMs: number,
): FrameReport[] {
  const reports: FrameReport[] = [];
  stream.tally.wireBytes += frame.wireBytes;
  if (frame.skippedBefore > 0) {
    const first = stepBlock(frame.block, -frame.skippedBefore);
    reports.push(skip(stream, frame, first, frame.skippedBefore));
  }
  reports.push(
    frame.arrived === 0 ? skip(stream, frame, frame.block, 1) : judge(stream, frame, captureEndMs),
  );
  return reports;
}

function skip(
  { tally, shape, index }: StreamTracker,
  frame: ObservedFrame,
  block: BlockId,
  blocks: number,
): FrameReport {
  tally.skipped.add(blocks, frame.packetNumber);
  if (!tally.inSkip) tally.skipPlaces++;
  tally.inSkip = true;
  if (tally.openRun) {
    tally.openRun.length += blocks * (shape.lastId + 1);
    tally.openRun.skipped += blocks;
  }
  return {
    stream: index,
    blockId: join64(block.blockHigh, block.blockLow),
    status: "skipped",
    packetNumber: frame.packetNumber,
    startMs: frame.startMs,
    durationMs: 0,
    packets: 0,
    wireBytes: 0,
    missing: 0,
    lost: 0,
    missingRanges: [],
    lostRanges: [],
    resendRequests: frame.arrived === 0 ? frame.requestCount : 0,
    blocks,
  };
}

/** The ids that the capture should hold. A request shows that a missing end was really missed. */
function dueRange(frame: ObservedFrame, lastId: number): PacketRange {
  const { firstId, highest, requested, present } = frame;
  const headIsDue = !frame.mayLackHead || firstId <= 0 || present.count(0, firstId) > firstId ||
    requested.has(0) && requested.has(firstId - 1) && firstId <= 2;
  const tailIsDue = !frame.mayLackTail || frame.trailerId >= 0 ||
    requested.has(highest + 1) && frame.refused.count(highest + 1, lastId) > 0;
  return { first: headIsDue ? 0 : firstId, last: tailIsDue ? lastId : frame.highestSeen };
}

function judge(stream: StreamTracker, frame: ObservedFrame, captureEndMs: number): FrameReport {
  const { tally, shape } = stream;
  const lastId = shape.lastIdOf(frame);
  const due = dueRange(frame, lastId);
  const missingRanges = frame.inTurn.absent(due.first, due.last);
  const lostRanges = missingRanges.length > 0 ? frame.present.absent(due.first, due.last) : [];
  const missing = sizeOf(missingRanges);
  const lost = sizeOf(lostRanges);
  const isWhole = due.first === 0 && due.last === lastId;
  const status = lost > 0 ? "incomplete" : isWhole ? "complete" : "partial";
  tally.frames[status]++;
  tally.inSkip = false;
  tally.expected += Math.max(0, due.last - due.first + 1);
  tally.missing += missing;
  tally.lost += lost;
  shape.extended = frame.block.extended;
  if (status === "complete") shape.frameBytes = frame.dataBytes;
  const steps = frame.lastPayloadId - frame.firstPayloadId;
  if (steps > 0) shape.spacings.add((frame.lastPayloadMs - frame.firstPayloadMs) / steps);

  if (missing === 0) tally.endRun();
  else {
    const reordered = judgeLatePackets(stream, frame, due);
    const dropped = missingRanges.flatMap(({ first, last }) => reordered.absent(first, last));
    const hollow = isHollow(stream, frame, lastId);
    judgeDrops(stream, frame, dropped, lastId);
    if (hollow) {
      tally.hollowFrames.add(1, frame.packetNumber);
      tally.hollowPackets += sizeOf(dropped);
    }
    judgeLosses(
      stream,
      frame,
      lostRanges,
      hollow ? Infinity : missing / (lastId + 1),
      captureEndMs,
    );
  }
  if (frame.requests.length > 0) judgeRequests(stream, frame, due, captureEndMs);
  return {
    stream: stream.index,
    blockId: join64(frame.block.blockHigh, frame.block.blockLow),
    status,
    packetNumber: frame.packetNumber,
    startMs: frame.startMs,
    durationMs: Math.max(0, frame.endMs - frame.startMs),
    packets: lastId + 1,
    wireBytes: frame.wireBytes,
    missing,
    lost,
    missingRanges,
    lostRanges,
    resendRequests: frame.requestCount,
    blocks: 1,
  };
}

/** Sorts late packets into resends and reordered originals, and returns the latter. */
function judgeLatePackets(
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
    // From a camera that marks nothing, one copy more than was asked for gives away the original.
    const isOriginal = !late.marked && (shape.marksResends || !late.requestedBefore ||
      late.copies > 1 &&
        late.copies > frame.requests.filter((r) => r.first <= id && id <= r.last).length);
    if (late.marked) tally.markedResends++;
    if (!isOriginal) tally.recoveryDelays.add(delayMs);
    else {
      reordered.add(id);
      tally.reordered.add(1, frame.placeOf(id));
      tally.reorderDelays.add(Math.max(0, late.atMs - sinceMs));
      if (frame.requested.has(id)) tally.reorderedAndRequested++;
    }
  }
  return reordered;
}

/** Only the small packets came: leader, trailer and perhaps the short last payload packet. */
function isHollow({ shape }: StreamTracker, frame: ObservedFrame, lastId: number): boolean {
  if (lastId < 2 || frame.present.count(1, lastId - 2) > 0) return false;
  if (lastId === 2) return shape.largestPacket === 0;
  return !shape.sawFullPacket || lastId > 8 && frame.inTurn.has(0) && frame.inTurn.has(lastId);
}

function judgeDrops(
  { tally }: StreamTracker,
  frame: ObservedFrame,
  dropped: PacketRange[],
  lastId: number,
): void {
  if (dropped[0]?.first !== 0) tally.endRun();
  let previousEnd = -Infinity;
  for (const { first, last } of dropped) {
    const gap = frame.gapOf(first);
    const length = last - first + 1;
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
    run.asked += Math.max(frame.requested.count(first, last), frame.present.count(first, last));
    run.load = Math.max(run.load, first > frame.highest ? frame.load : gap?.load ?? 0);
    if (last < lastId) tally.endRun();
    const request = frame.requests.find((r) => r.first <= first && first <= r.last);
    const sinceMs = first > frame.highest ? frame.inTurnAtMs : gap?.atMs;
    if (request && sinceMs !== undefined) tally.requestDelays.add(request.atMs - sinceMs);
  }
}

/** Why were these packets never recovered? */
function judgeLosses(
  { tally }: StreamTracker,
  frame: ObservedFrame,
  lostRanges: PacketRange[],
  missingShare: number,
  captureEndMs: number,
): void {
  const refused = lostRanges.some(({ first, last }) => frame.refused.count(first, last) > 0);
  const asked = lostRanges.some(({ first, last }) => frame.requested.count(first, last) > 0);
  if (refused) tally.framesRefused++;
  if (captureEndMs - frame.activeAtMs < GRACE_MS) return;
  if (asked && !refused) tally.framesUnanswered++;

  if (refused || missingShare === Infinity) return;
  const unasked = lostRanges.flatMap(({ first, last }) => frame.requested.absent(first, last));
  for (const { first, last } of unasked) {
    const askedLater = frame.requests.some((request) => request.first > last);
    // A receiver that asked in vain, or faces a wreck of a frame, has its reason to stop asking.
    const hadReason = (asked || missingShare > HOPELESS_SHARE) && !askedLater;

    (hadReason ? tally.abandoned : tally.overlooked).add(last - first + 1, frame.placeOf(first));
  }
}

function judgeRequests(
  { tally }: StreamTracker,
  frame: ObservedFrame,
  due: PacketRange,
  captureEndMs: number,
): void {
  const sizeOfRequest = ({ first, last }: PacketRange): number =>
    Math.max(0, Math.min(last, due.last) - first + 1);
  const short = frame.requests.filter((request) => request.answers < sizeOfRequest(request));
  let requested = 0;
  for (const request of frame.requests) {
    const { first, last, answers, packetNumber } = request;
    const size = sizeOfRequest(request);
    requested += size;
    tally.requestedPackets.add(size, packetNumber);
    tally.answeredPackets += answers;
    tally.held.add(request.held, packetNumber);
    // With a repeated request short of its answer, nothing tells which of the two was served.
    const ambiguous = short.some((other) =>
      other !== request && other.first <= first && first <= other.last
    );
    const original = frame.late?.get(first);
    const wasReordered = original && !original.marked && original.copies > answers;
    if (!ambiguous && !wasReordered) tally.answerDelays.add(request.answeredAtMs - request.atMs);
    const needless = frame.inTurn.count(first, Math.min(last, due.last)) === size;
    const pending = captureEndMs - request.atMs < GRACE_MS;
    if (answers === 0 && (pending || needless && request.held === 0)) continue;
    tally.judgedRequests++;
    if (answers === 0) tally.unanswered.add(1, packetNumber);
    if (request.refusals > 0 && !needless) tally.unavailable.add(1, packetNumber);
  }
  if (due.last >= 20 && requested > due.last * 0.75) tally.floodedFrames++;
}
