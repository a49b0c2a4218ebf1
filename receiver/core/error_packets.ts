// Packets with an error status. The status is either about a resend request ("I no longer have that
// packet"), which leaves the frame's other packets good, or about the frame itself ("my memory
// overran"), which fails the frame whatever arrives afterwards.

import type { ResendPolicy } from "../../resend/policy.ts";
import { Format, type PacketHeader } from "../../transport/protocol/gvsp.ts";
import {
  isCommandError,
  isDataFault,
  isGone,
  isTemporary,
  Status,
} from "../../transport/protocol/status.ts";
import type { FrameAssembly } from "./frame_assembly.ts";

/** Whether the error is about a resend request. `frame` is undefined if its frame is not open. */
export function isRefusal(
  { status, format, packetId: id }: PacketHeader,
  hasBody: boolean,
  frame: FrameAssembly | undefined,
): boolean {
  if (isTemporary(status)) return true;
  if (isDataFault(status)) return false;
  const wasRequested = frame !== undefined &&
    (id < frame.end ? frame.requests(id) > 0 : frame.trailerRequests > 0);
  // A whole trailer that comes unasked is the camera's verdict on its frame, whatever the error.
  if (isGone(status)) return wasRequested || !(hasBody && format === Format.trailer);
  if (hasBody) return false;
  if (!frame) return isCommandError(status) && format !== Format.leader;
  // Cameras have their own errors for an id at which they hold no data packet.
  const isPastData = format !== Format.trailer && id >= frame.end - 1;
  return wasRequested && (isCommandError(status) || isPastData);
}

/** Acts on the camera's answer that it cannot resend a packet of this open frame, or not yet. */
export function handleRefusal(
  { status, format, packetId: id }: PacketHeader,
  hasBody: boolean,
  frame: FrameAssembly,
  policy: ResendPolicy,
  now: number,
): void {
  if (frame.complete || frame.fatalReason) return;
  if (hasBody && format === Format.trailer && frame.trailerId < 0) frame.trailerError = status;
  if (id >= frame.end && status !== Status.removedWithEarlier) return;
  if (isTemporary(status)) {
    // Once the camera has sent the frame's end, "not yet" is no reason to wait any longer.
    if (frame.firstPassOver) return;
    frame.lastPacketAt = now;
    if (frame.requests(id) > 0) policy.handleNotYetAvailable(frame, id, now);
    return;
  }
  if (!hasBody && retryTrailerOpenEnded(frame, id, now)) return;
  const first = status === Status.removedWithEarlier ? 0 : id;
  for (let gone = first; gone <= id && gone < frame.end; gone++) frame.abandon(gone, "unavailable");
  frame.status = status;
}

/** Hikvision cameras refuse a trailer by its id and send it only for "up to the end". */
function retryTrailerOpenEnded(frame: FrameAssembly, refusedId: number, now: number): boolean {
  const isTrailer = frame.trailerId < 0 && refusedId === frame.end - 1;
  if (!isTrailer || frame.needsOpenEndedRequest || frame.requests(refusedId) === 0) return false;
  frame.needsOpenEndedRequest = true;
  frame.reschedule(refusedId, frame.requests(refusedId), -Infinity);
  frame.nextRequestAt = now;
  return true;
}
