// Encodes a frame's report as plain numbers for the ring in frame_exchange.ts, and decodes it.
// The two functions must list the fields in the same order.

import type { Geometry } from "../../../transport/protocol/leader.ts";
import {
  type DeliveryReport,
  FAILURE_REASONS,
  OVERFLOWS,
  type PartLayout,
  RESEND_OUTCOMES,
  SIZE_FAULTS,
} from "../../core/frame_report.ts";

/** Missing ranges beyond this many are merged into the last one, so that a report fits the ring. */
const MAX_MISSING_RANGES = 4096;

function pushGeometry(numbers: number[], g: Geometry): void {
  numbers.push(g.pixelFormat, g.width, g.height, g.offsetX, g.offsetY, g.paddingX, g.paddingY);
}

export function encodeReport(report: DeliveryReport): number[] {
  const missing = report.missing.slice(0, MAX_MISSING_RANGES);
  const numbers = [
    report.sequence,
    report.blockHigh,
    report.blockLow,
    report.buffer,
    report.size,
    report.footerOffset,
    report.footerSize,
    report.reason ? FAILURE_REASONS.indexOf(report.reason) : FAILURE_REASONS.length,
    report.sizeFault ? SIZE_FAULTS.indexOf(report.sizeFault) : SIZE_FAULTS.length,
    report.resend ? RESEND_OUTCOMES.indexOf(report.resend) : RESEND_OUTCOMES.length,
    report.overflow ? OVERFLOWS.indexOf(report.overflow) : OVERFLOWS.length,
    report.status,
    report.payloadType,
    report.ticksHigh,
    report.ticksLow,
    report.packetsRecovered,
    report.packetsLost,
  ];
  pushGeometry(numbers, report);
  numbers.push(missing.length, report.parts.length);
  for (const { first, last } of missing) numbers.push(first, last);
  if (missing.length > 0) numbers[numbers.length - 1] = report.missing.at(-1)!.last;
  for (const part of report.parts) {
    numbers.push(part.dataType, part.offset, part.length);
    pushGeometry(numbers, part);
  }
  return numbers;
}

/** `next` returns the encoded numbers one by one. */
export function decodeReport(next: () => number): DeliveryReport {
  const report: DeliveryReport = {
    sequence: next(),
    blockHigh: next(),
    blockLow: next(),
    buffer: next(),
    size: next(),
    footerOffset: next(),
    footerSize: next(),
    reason: FAILURE_REASONS.at(next()),
    sizeFault: SIZE_FAULTS.at(next()),
    resend: RESEND_OUTCOMES.at(next()),
    overflow: OVERFLOWS.at(next()),
    status: next(),
    payloadType: next(),
    ticksHigh: next(),
    ticksLow: next(),
    packetsRecovered: next(),
    packetsLost: next(),
    missing: [],
    parts: [],
    // Spreading `readGeometry` here would call into the runtime for every frame.
    pixelFormat: next(),
    width: next(),
    height: next(),
    offsetX: next(),
    offsetY: next(),
    paddingX: next(),
    paddingY: next(),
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
