// Adds a closed frame's resend requests, and what became of them, to its stream's totals.

import type { PacketRange } from "../../resend/window/packet_bitmap.ts";
import type { ObservedFrame } from "./observed_frame.ts";
import type { StreamTracker } from "./stream_tracker.ts";

/** A request this close to the end of the capture may have been answered after it. */
export const ANSWER_GRACE_MS = 50;

export function tallyRequests(
  { tally, end }: StreamTracker,
  frame: ObservedFrame,
  due: PacketRange,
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
    const pending = end.captureMs - request.atMs < ANSWER_GRACE_MS;
    if (answers === 0 && (pending || needless && request.held === 0)) continue;
    tally.judgedRequests++;
    if (answers === 0) tally.unanswered.add(1, packetNumber);
    if (request.refusals > 0 && !needless) tally.unavailable.add(1, packetNumber);
  }
  if (due.last >= 20 && requested > due.last * 0.75) tally.floodedFrames++;
}
