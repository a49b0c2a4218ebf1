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
/** Stands for a field that has none of its words. */
const NO_WORD = -1;
/** The numbers of a report without its ranges and parts, of one range, and of one part. */
const LENGTHS = { fixed: 26, range: 2, part: 10 };

type Put = (value: number) => void;

export function encodedLength({ missing, parts }: DeliveryReport): number {
  const ranges = Math.min(missing.length, MAX_MISSING_RANGES);
  return LENGTHS.fixed + ranges * LENGTHS.range + parts.length * LENGTHS.part;
}

/** `put` takes the encoded numbers one by one. */
export function encodeReport(report: DeliveryReport, put: Put): void {
  const { missing, parts } = report;
  const ranges = Math.min(missing.length, MAX_MISSING_RANGES);
  put(report.sequence);
  put(report.blockHigh);
  put(report.blockLow);
  put(report.buffer);
  put(report.size);
  put(report.footerOffset);
  put(report.footerSize);
  put(report.reason ? FAILURE_REASONS.indexOf(report.reason) : NO_WORD);
  put(report.sizeFault ? SIZE_FAULTS.indexOf(report.sizeFault) : NO_WORD);
  put(report.resend ? RESEND_OUTCOMES.indexOf(report.resend) : NO_WORD);
  put(report.overflow ? OVERFLOWS.indexOf(report.overflow) : NO_WORD);
  put(report.status);
  put(report.payloadType);
  put(report.ticksHigh);
  put(report.ticksLow);
  put(report.packetsRecovered);
  put(report.packetsLost);
  putGeometry(report, put);
  put(ranges);
  put(parts.length);
  for (let i = 0; i < ranges; i++) {
    put(missing[i].first);
    put(missing[i + 1 < ranges ? i : missing.length - 1].last);
  }
  for (let i = 0; i < parts.length; i++) {
    put(parts[i].dataType);
    put(parts[i].offset);
    put(parts[i].length);
    putGeometry(parts[i], put);
  }
}

function putGeometry(geometry: Geometry, put: Put): void {
  put(geometry.pixelFormat);
  put(geometry.width);
  put(geometry.height);
  put(geometry.offsetX);
  put(geometry.offsetY);
  put(geometry.paddingX);
  put(geometry.paddingY);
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
    reason: wordAt(FAILURE_REASONS, next()),
    sizeFault: wordAt(SIZE_FAULTS, next()),
    resend: wordAt(RESEND_OUTCOMES, next()),
    overflow: wordAt(OVERFLOWS, next()),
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

function wordAt<Word>(words: readonly Word[], index: number): Word | undefined {
  return index === NO_WORD ? undefined : words[index];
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
