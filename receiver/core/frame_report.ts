import type { PacketRange } from "../../resend/window/packet_bitmap.ts";
import { type Geometry, NO_GEOMETRY } from "../../transport/protocol/leader.ts";
import type { BlockId } from "../../transport/protocol/gvsp.ts";

export const FAILURE_REASONS = [
  "packets-lost",
  "tail-lost",
  "leader-lost",
  "frame-lost",
  "payload-blocked",
  "retention-expired",
  "no-buffer",
  "buffer-too-small",
  "size-mismatch",
  "conflicting-data",
  "camera-error",
  "unsupported-payload",
] as const;

/** What is wrong with a failed frame. */
export type FailureReason = typeof FAILURE_REASONS[number];

export const SIZE_FAULTS = ["oversized-packets", "uneven-packets", "trailer-disagrees"] as const;

/** A particular kind of "size-mismatch", which has a message of its own. */
export type SizeFault = typeof SIZE_FAULTS[number];

/** All that the core can find wrong with a frame. */
export type Fault = FailureReason | SizeFault;

export const RESEND_OUTCOMES = [
  "off",
  "unsupported",
  "not-asked",
  "unavailable",
  "unanswered",
  "budget",
  "pool-full",
  "interrupted",
] as const;

/** Why resends did not save a frame that lost packets. */
export type ResendOutcome = typeof RESEND_OUTCOMES[number];

export const OVERFLOWS = ["unpaced", "paced"] as const;

/** A full queue lost a frame's packets. The word says whether automatic pacing was on. */
export type Overflow = typeof OVERFLOWS[number];

/** Where one part of a multi-part frame lies in its data. */
export interface PartLayout extends Geometry {
  dataType: number;
  offset: number;
  length: number;
}

/** What the receiver core delivers for each frame, whole or failed. `Frame` is built from it. */
export interface DeliveryReport extends Geometry {
  /** The frame's place in the stream. Unlike a block id it never wraps. */
  sequence: number;
  blockHigh: number;
  blockLow: number;
  /** The index of the pool buffer that holds the data, or -1. */
  buffer: number;
  /** The bytes of data at the start of the buffer. */
  size: number;
  /** Where the buffer holds bytes that followed the announced image or data. */
  footerOffset: number;
  footerSize: number;
  /** Absent for a whole frame. */
  reason: FailureReason | undefined;
  sizeFault: SizeFault | undefined;
  resend: ResendOutcome | undefined;
  overflow?: Overflow;
  /** The last error or vendor status on its packets, or 0. */
  status: number;
  payloadType: number;
  /** The leader's timestamp, as two 32-bit halves. */
  ticksHigh: number;
  ticksLow: number;
  packetsRecovered: number;
  packetsLost: number;
  missing: PacketRange[];
  parts: PartLayout[];
}

/** The report of a frame of which nothing is known but its id. */
export function blankReport(sequence: number, id: BlockId): DeliveryReport {
  return {
    sequence,
    blockHigh: id.blockHigh,
    blockLow: id.blockLow,
    buffer: -1,
    size: 0,
    footerOffset: 0,
    footerSize: 0,
    reason: undefined,
    sizeFault: undefined,
    resend: undefined,
    overflow: undefined,
    status: 0,
    payloadType: 0,
    ticksHigh: 0,
    ticksLow: 0,
    packetsRecovered: 0,
    packetsLost: 0,
    missing: [],
    parts: [],
    ...NO_GEOMETRY,
  };
}

export function setFault(report: DeliveryReport, fault: Fault): void {
  report.sizeFault = SIZE_FAULTS.find((name) => name === fault);
  report.reason = report.sizeFault ? "size-mismatch" : fault as FailureReason;
}
