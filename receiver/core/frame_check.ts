// Decides whether a finished assembly is an exact frame, and if not, what is wrong with it.

import { baseType, imageBytes, PayloadType } from "../../transport/protocol/leader.ts";
import { isError, isTemporary, Status } from "../../transport/protocol/status.ts";
import type { AddressedWriter } from "./addressed_writer.ts";
import type { FrameAssembly } from "./frame_assembly.ts";
import { blankReport, type DeliveryReport, type FailureReason } from "./frame_report.ts";

const REFUSALS: number[] = [Status.unavailable, Status.removed, Status.removedWithEarlier];

/** Whether the status is an answer to a request, rather than a fault in the camera. */
export function isRefusal(status: number): boolean {
  return REFUSALS.includes(status) || isTemporary(status);
}

export function checkFrame(frame: FrameAssembly, capacity: number): DeliveryReport {
  const report = blankReport(frame.sequence, frame);
  const { leader } = frame;
  report.buffer = frame.buffer;
  report.status = frame.status;
  report.packetsRecovered = frame.packetsRecovered;
  if (leader) {
    report.payloadType = leader.payloadType;
    report.ticksHigh = leader.ticksHigh;
    report.ticksLow = leader.ticksLow;
    report.pixelFormat = leader.pixelFormat;
    report.width = leader.width;
    report.height = Math.min(leader.height, frame.trailer?.height || leader.height);
    report.offsetX = leader.offsetX;
    report.offsetY = leader.offsetY;
    report.paddingX = leader.paddingX;
    report.paddingY = leader.paddingY;
  }
  if (!frame.complete) report.missing = frame.received.absentRanges(frame.end);
  let fault: FailureReason | undefined;
  if (frame.buffer >= 0) {
    fault = frame.addressed
      ? measureAddressed(frame, frame.addressed, report)
      : measureSequential(frame, report, capacity);
  }
  const tooLarge = frame.announcedSize > capacity || frame.addressed?.overflowed;
  const unknownType = leader && !isKnownType(leader.payloadType);
  report.reason = frame.fatalReason ?? (unknownType ? "unsupported-payload" : undefined);
  if (report.reason || frame.complete) report.reason ??= fault;
  else if (tooLarge) report.reason = "buffer-too-small";
  else {
    report.reason = describeLoss(frame);
    report.packetsLost = frame.end - frame.count;
  }
  return report;
}

function isKnownType(payloadType: number): boolean {
  const type = baseType(payloadType);
  return type >= PayloadType.image && type <= PayloadType.genDc && type !== PayloadType.h264;
}

function measureSequential(
  frame: FrameAssembly,
  report: DeliveryReport,
  capacity: number,
): FailureReason | undefined {
  const { payload, leader, trailer } = frame;
  payload.finish(frame.likelyStride);
  if (!frame.complete) {
    report.size = Math.min(frame.announcedSize, capacity);
    payload.blank(report.missing, report.size);
    return undefined;
  }
  const image = imageBytes(report);
  const declared = report.payloadType === PayloadType.image
    ? image
    : trailer?.dataLength || leader?.dataSize || 0;
  // Less than a packet beyond the declared size is padding; more is data that we must not hide.
  const padded = declared > 0 && declared <= payload.end && payload.end - declared < payload.stride;
  report.size = Math.min(padded ? declared : payload.end, capacity);
  const needed = Math.max(declared, image, 1);
  if (needed > capacity || payload.overflowed && !padded) return "buffer-too-small";
  if (needed > payload.end || leader?.parts.length) return "size-mismatch";
  return undefined;
}

function measureAddressed(
  frame: FrameAssembly,
  writer: AddressedWriter,
  report: DeliveryReport,
): FailureReason | undefined {
  const extents = writer.finish(frame.end);
  for (const { offset, length } of extents) {
    if (offset < report.size) return "conflicting-data";
    report.size = offset + length;
  }
  if (baseType(report.payloadType) !== PayloadType.multiPart) {
    const whole = extents.length === 1 && extents[0].offset === 0;
    return whole && report.size >= imageBytes(report) ? undefined : "size-mismatch";
  }
  const parts = frame.leader?.parts ?? [];
  for (const [index, part] of parts.entries()) {
    const own = extents.filter((extent) => extent.part === index);
    const length = frame.trailer?.partLengths[index] || part.length;
    if (own.length !== 1 || own[0].length < length) return "size-mismatch";
    const height = Math.min(part.height, frame.trailer?.partHeights[index] || part.height);
    report.parts.push({ ...part, offset: own[0].offset, length, height });
  }
  return parts.length > 0 ? undefined : "size-mismatch";
}

function describeLoss(frame: FrameAssembly): FailureReason {
  if (isError(frame.status) && !isRefusal(frame.status)) return "camera-error";
  if (frame.count === 0) return "frame-lost";
  if (frame.leader && frame.count === 2 && frame.trailerId > 2) return "payload-blocked";
  if (frame.received.nextAbsent(1, frame.highest) < frame.highest) return "packets-lost";
  if (!frame.leader) return "leader-lost";
  // With no later frame in sight and much still to come, the camera stopped rather than the link.
  const stalled = !frame.firstPassOver && frame.count < 0.75 * (frame.end - 1);
  return stalled ? "retention-expired" : "tail-lost";
}
