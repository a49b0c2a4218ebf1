// Frame reports as plain numbers. A message per frame would cost more than receiving it does.

import type { Geometry } from "../../../transport/protocol/leader.ts";
import {
  FAILURE_REASONS,
  type FrameReport,
  type PartLayout,
  RESEND_OUTCOMES,
} from "../../core/frame_report.ts";

/** Further ranges are merged into the last, so that a report has a bounded size. */
const MAX_MISSING_RANGES = 4096;

function geometryNumbers(g: Geometry): number[] {
  return [g.pixelFormat, g.width, g.height, g.offsetX, g.offsetY, g.paddingX, g.paddingY];
}

export function encodeReport(report: FrameReport): number[] {
  const missing = report.missing.slice(0, MAX_MISSING_RANGES);
  const numbers = [
    report.sequence,
    report.blockHigh,
    report.blockLow,
    report.buffer,
    report.size,
    report.reason ? FAILURE_REASONS.indexOf(report.reason) : FAILURE_REASONS.length,
    report.resend ? RESEND_OUTCOMES.indexOf(report.resend) : RESEND_OUTCOMES.length,
    report.status,
    report.payloadType,
    report.ticksHigh,
    report.ticksLow,
    report.packetsRecovered,
    report.packetsLost,
    ...geometryNumbers(report),
    missing.length,
    report.parts.length,
  ];
  for (const { first, last } of missing) numbers.push(first, last);
  if (missing.length > 0) numbers[numbers.length - 1] = report.missing.at(-1)!.last;
  for (const part of report.parts) {
    numbers.push(part.dataType, part.offset, part.length, ...geometryNumbers(part));
  }
  return numbers;
}

export function decodeReport(next: () => number): FrameReport {
  const report: FrameReport = {
    sequence: next(),
    blockHigh: next(),
    blockLow: next(),
    buffer: next(),
    size: next(),
    reason: FAILURE_REASONS.at(next()),
    resend: RESEND_OUTCOMES.at(next()),
    status: next(),
    payloadType: next(),
    ticksHigh: next(),
    ticksLow: next(),
    packetsRecovered: next(),
    packetsLost: next(),
    missing: [],
    parts: [],
    ...readGeometry(next),
  };
  const ranges = next();
  const parts = next();
  while (report.missing.length < ranges) report.missing.push({ first: next(), last: next() });
  while (report.parts.length < parts) report.parts.push(readPart(next));
  return report;
}

function readPart(next: () => number): PartLayout {
  return { dataType: next(), offset: next(), length: next(), ...readGeometry(next) };
}

function readGeometry(next: () => number): Geometry {
  return {
    pixelFormat: next(),
    width: next(),
    height: next(),
    offsetX: next(),
    offsetY: next(),
    paddingX: next(),
    paddingY: next(),
  };
}
