// Sums up a frame once it is closed, and adds it to its stream's totals.

import { hasOnlySmallPackets } from "../../receiver/core/blocked_path.ts";
import type { PacketRange } from "../../resend/window/packet_bitmap.ts";
import { join64 } from "../../transport/common/bytes.ts";
import { type BlockId, stepBlock } from "../../transport/protocol/gvsp.ts";
import { tallyDrops, tallyLatePackets, tallyLosses } from "./frame_losses.ts";
import { tallyRequests } from "./frame_requests.ts";
import { sizeOf } from "./id_set.ts";
import type { ObservedFrame } from "./observed_frame.ts";
import type { FrameReport } from "./report.ts";
import type { StreamTracker } from "./stream_tracker.ts";

/** Near the end of a capture, a hole may wait this long for its resend, or longer if others did. */
const MIN_RECOVERY_MS = 60;
const MAX_RECOVERY_MS = 500;

/** The reports of `frame` and of any long run of skipped blocks before it. */
export function summariseFrame(
  stream: StreamTracker,
  frame: ObservedFrame,
): FrameReport[] {
  const reports: FrameReport[] = [];
  stream.tally.wireBytes += frame.wireBytes;
  if (frame.beganEarlier && frame.arrived === 0) return reports;
  if (frame.skippedBefore > 0 && !frame.beganEarlier) {
    const first = stepBlock(frame.block, -frame.skippedBefore);
    reports.push(summariseSkipped(stream, frame, first, frame.skippedBefore));
  }
  reports.push(
    frame.arrived === 0
      ? summariseSkipped(stream, frame, frame.block, 1)
      : summarise(stream, frame),
  );
  return reports;
}

function summariseSkipped(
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

/**
 * The ids that the capture should hold. The first frame of an acquisition may lack its start, and
 * the last one its end, unless a request shows that the receiver missed those packets too.
 */
function dueRange(frame: ObservedFrame, lastId: number): PacketRange {
  const { firstId, highest, requested, present } = frame;
  const headIsDue = !frame.mayLackHead || firstId <= 0 || present.count(0, firstId) > firstId ||
    requested.has(0) && requested.has(firstId - 1) && firstId <= 2;
  const tailIsDue = !frame.mayLackTail || frame.trailerId >= 0 ||
    requested.has(highest + 1) && frame.refused.count(highest + 1, lastId) > 0;
  return { first: headIsDue ? 0 : firstId, last: tailIsDue ? lastId : frame.highestSeen };
}

/** In a frame that began before the capture, a hole that nobody asks for was filled before it. */
function dueRangeOfJoined(frame: ObservedFrame, lastId: number): PacketRange {
  const { highestSeen, requested, inTurn } = frame;
  if (frame.present.count(0, lastId) > lastId && frame.firstId === 0) {
    return { first: 0, last: lastId };
  }
  const last = !frame.mayLackTail && requested.has(highestSeen + 1) ? lastId : highestSeen;
  const unasked = inTurn.absent(0, last).flatMap((hole) => requested.absent(hole.first, hole.last));
  return { first: Math.max(frame.firstId, (unasked.at(-1)?.last ?? -1) + 1), last };
}

/** Whether the capture, or the receiver, stopped while `holes` could still be filled. */
function endsDuringRecovery(
  { tally, end, frames: newer }: StreamTracker,
  frame: ObservedFrame,
  holes: PacketRange[],
): boolean {
  const neverAsks = tally.requests === 0 && newer.length > 0;
  const resendsFail = tally.frames.incomplete > 0 && tally.recoveryDelays.count === 0;
  if (end.captureMs === Infinity || neverAsks || resendsFail) return false;
  const slowestMs = 1.5 * tally.recoveryDelays.quantile(1) || 0;
  const waitMs = Math.min(MAX_RECOVERY_MS, Math.max(MIN_RECOVERY_MS, slowestMs));
  return holes.every(({ first, last }) => {
    if (frame.refused.count(first, last) > 0) return false;
    const request = frame.requests.findLast((r) => r.first <= last && first <= r.last);
    return (request ? end.captureMs - request.atMs : end.receiverMs - frame.activeAtMs) < waitMs;
  });
}

function summarise(stream: StreamTracker, frame: ObservedFrame): FrameReport {
  const { tally, shape } = stream;
  const lastId = shape.lastIdOf(frame);
  const due = (frame.beganEarlier ? dueRangeOfJoined : dueRange)(frame, lastId);
  let missingRanges = frame.inTurn.absent(due.first, due.last);
  let lostRanges = missingRanges.length > 0 ? frame.present.absent(due.first, due.last) : [];
  const isBlocked = missingRanges.length > 0 && lacksFullPackets(stream, frame, lastId);
  // Holes that are open at the end are neither recovered nor lost, so they are left out.
  const isCut = lostRanges.length > 0 && !isBlocked &&
    endsDuringRecovery(stream, frame, lostRanges);
  const undecided = isCut ? sizeOf(lostRanges) : 0;
  if (isCut) {
    missingRanges = missingRanges.flatMap(({ first, last }) => frame.present.runs(first, last));
    lostRanges = [];
  }
  const missing = sizeOf(missingRanges);
  const lost = sizeOf(lostRanges);
  const isWhole = due.first === 0 && due.last === lastId && !isCut;
  const status = lost > 0 ? "incomplete" : isWhole ? "complete" : "partial";
  tally.frames[status]++;
  tally.inSkip = false;
  tally.expected += Math.max(0, due.last - due.first + 1 - undecided);
  tally.missing += missing;
  tally.lost += lost;
  shape.extended = frame.block.extended;
  if (status === "complete") shape.frameBytes = frame.dataBytes;
  const steps = frame.lastPayloadId - frame.firstPayloadId;
  if (steps > 0) shape.spacings.add((frame.lastPayloadMs - frame.firstPayloadMs) / steps);

  if (missing === 0) tally.endRun();
  else {
    const reordered = tallyLatePackets(stream, frame, due);
    const dropped = missingRanges.flatMap(({ first, last }) => reordered.absent(first, last));
    tallyDrops(stream, frame, dropped, lastId);
    if (isBlocked) {
      tally.framesWithoutFullPacket.add(1, frame.packetNumber);
      tally.blockedPackets += sizeOf(dropped);
    }
    tallyLosses(
      stream,
      frame,
      lostRanges,
      isBlocked ? Infinity : missing / (lastId + 1),
    );
  }
  if (frame.requests.length > 0) tallyRequests(stream, frame, due);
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

/** Only the small packets came: leader, trailer and perhaps the short last payload packet. */
function lacksFullPackets({ shape }: StreamTracker, frame: ObservedFrame, lastId: number): boolean {
  return hasOnlySmallPackets({
    trailerId: lastId,
    hasFullPacket: frame.present.count(1, lastId - 2) > 0,
    hasLeaderAndTrailer: frame.inTurn.has(0) && frame.inTurn.has(lastId),
  }, { anyPacket: shape.largestPacket > 0, fullPacket: shape.sawFullPacket });
}
