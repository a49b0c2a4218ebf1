// Decides whether a closed frame is exact, and if it is not, what is wrong with it.

import {
  baseType,
  hasChunks,
  imageBytes,
  isWholeImagePart,
  type Leader,
  PayloadType,
  type Trailer,
} from "../../transport/protocol/leader.ts";
import type { Extent } from "./addressed_writer.ts";
import type { FrameAssembly } from "./frame_assembly.ts";
import {
  blankReport,
  type DeliveryReport,
  type FailureReason,
  type Fault,
  setFault,
} from "./frame_report.ts";
import { linesSent, measurePayload } from "./frame_size.ts";

/** A frame that ends with less than this share of its packets was cut off rather than lossy. */
const STALLED_SHARE = 0.75;

/**
 * `capacity` is the size of a buffer. `pathIsBlocked` says that full packets cannot get through.
 */
export function checkFrame(
  frame: FrameAssembly,
  capacity: number,
  pathIsBlocked: boolean,
): DeliveryReport {
  const report = startReport(frame);
  const layoutFault = frame.buffer >= 0 ? finishData(frame, report, capacity) : undefined;
  const unknownType = frame.leader && !isKnownType(frame.leader.payloadType);
  let fault = frame.fatalReason ?? (unknownType ? "unsupported-payload" : undefined);
  if (frame.complete && frame.trailerError && !fault) {
    // A camera that can send its trailer has not lost it, so the error was about the frame.
    fault = "camera-error";
    report.status = frame.trailerError;
  }
  if (frame.complete) fault ??= frame.copies.allExplained() ? layoutFault : "conflicting-data";
  else {
    fault ??= frame.announcedSize > capacity ? "buffer-too-small" : frame.whyPacketWasUnusable();
    if (!fault) report.packetsLost = frame.end - frame.count;
    fault ??= pathIsBlocked ? "payload-blocked" : describeLoss(frame);
  }
  if (fault) setFault(report, fault);
  return report;
}

function startReport(frame: FrameAssembly): DeliveryReport {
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
    report.height = linesSent(leader.height, frame.trailer?.height);
    report.offsetX = leader.offsetX;
    report.offsetY = leader.offsetY;
    report.paddingX = leader.paddingX;
    report.paddingY = leader.paddingY;
  }
  if (!frame.complete) report.missing = frame.received.absentRanges(frame.end);
  return report;
}

function isKnownType(payloadType: number): boolean {
  const type = baseType(payloadType);
  return type >= PayloadType.image && type <= PayloadType.genDc && type !== PayloadType.h264;
}

/** Zeroes the holes and enters the sizes in `report`. Returns a complete frame's fault, if any. */
function finishData(
  frame: FrameAssembly,
  report: DeliveryReport,
  capacity: number,
): Fault | undefined {
  const { payload, addressed, leader, trailer } = frame;
  if (addressed) {
    const extents = addressed.finish(frame.end);
    for (const { offset, length } of extents) {
      if (offset < report.size) return "conflicting-data";
      report.size = offset + length;
    }
    if (!frame.complete) return undefined;
    const isMultiPart = baseType(report.payloadType) === PayloadType.multiPart;
    return (isMultiPart ? checkParts : checkSingleExtent)(leader!, trailer!, extents, report);
  }
  payload.finish(frame.likelyStride);
  if (!frame.complete) {
    report.size = Math.min(frame.announcedSize, capacity);
    payload.zeroHoles(report.missing, report.size);
    return undefined;
  }
  const layout = measurePayload(leader!, trailer, payload);
  report.size = layout.size;
  report.footerOffset = layout.footerOffset;
  report.footerSize = layout.footerSize;
  return layout.fault;
}

/** Multi-zone and GenDC packets must fill the buffer from its start, with no gap. */
function checkSingleExtent(
  leader: Leader,
  trailer: Trailer,
  extents: Extent[],
  report: DeliveryReport,
): Fault | undefined {
  const content = imageBytes(report) || leader.dataSize;
  if (extents.length > 1 || extents[0].offset > 0 || report.size < content) return "size-mismatch";
  const lacksChunks = hasChunks(leader.payloadType) && trailer.dataLength > report.size;
  const lacksLines = leader.height > 0 && trailer.height > leader.height;
  return lacksChunks || lacksLines ? "trailer-disagrees" : undefined;
}

/** Each part that the leader lists must have arrived in one piece, and no other part at all. */
function checkParts(
  { parts }: Leader,
  { partLengths, partHeights }: Trailer,
  extents: Extent[],
  report: DeliveryReport,
): Fault | undefined {
  if (extents.length !== parts.length) return "size-mismatch";
  for (const [index, part] of parts.entries()) {
    const extent = extents.find((candidate) => candidate.part === index);
    const length = partLengths[index] || part.length;
    const height = linesSent(part.height, partHeights[index]);
    const least = isWholeImagePart(part.dataType) ? imageBytes(part, height) : 0;
    if (!extent || extent.length < length || length < least) return "size-mismatch";
    const moreLines = part.height > 0 && partHeights[index] > part.height;
    if (length > part.length || moreLines) return "trailer-disagrees";
    report.parts.push({ ...part, offset: extent.offset, length, height });
  }
  return undefined;
}

function describeLoss(frame: FrameAssembly): FailureReason {
  if (frame.count === 0) return "frame-lost";
  if (frame.received.nextAbsent(1, frame.highest) < frame.highest) return "packets-lost";
  if (!frame.leader) return "leader-lost";
  // With no later frame in sight and much still to come, the camera stopped rather than the link.
  const stalled = !frame.firstPassOver && frame.count < STALLED_SHARE * (frame.end - 1);
  return stalled ? "retention-expired" : "tail-lost";
}
