import type { PacketRange } from "../../resend/window/packet_bitmap.ts";
import type { Geometry } from "../../transport/protocol/leader.ts";
import type { BlockId } from "../../transport/protocol/gvsp.ts";

export const FAILURE_REASONS = [
  /** Packets in the middle of the frame never arrived. */
  "packets-lost",
  /** The end of the frame never arrived. */
  "tail-lost",
  /** The first packet, which describes the frame, never arrived. */
  "leader-lost",
  /** No packet of the frame arrived. */
  "frame-lost",
  /** Only small packets arrived. Full ones are probably too large for the path. */
  "payload-blocked",
  /** The camera fell silent with a quarter of the frame or more to come. */
  "retention-expired",
  /** The program held every buffer when the frame began. */
  "no-buffer",
  /** The frame is larger than the camera's PayloadSize said. */
  "buffer-too-small",
  /** The bytes contradict the frame's leader, its trailer or the packet size. */
  "size-mismatch",
  /** Packets of the frame contradict each other. */
  "conflicting-data",
  /** The camera marked a packet with an error, which `frame.status` gives. */
  "camera-error",
  /** gigerx cannot assemble this `frame.payloadType`. */
  "unsupported-payload",
] as const;

/** What is wrong with a failed frame. */
export type FailureReason = typeof FAILURE_REASONS[number];

export const SIZE_FAULTS = [
  "oversized-packets",
  "uneven-packets",
  "trailer-disagrees",
  "chunks-damaged",
] as const;

/** A particular kind of "size-mismatch", which has a message of its own. */
export type SizeFault = typeof SIZE_FAULTS[number];

/** All that the core can find wrong with a frame. */
export type Fault = FailureReason | SizeFault;

export const RESEND_OUTCOMES = [
  /** EnableResend is false. */
  "off",
  /** The camera cannot resend. */
  "unsupported",
  /** The frame ended before any request was sent. */
  "not-asked",
  /** The camera refused: it had forgotten the packets, or used up its reserve. */
  "unavailable",
  /** Requests were sent, and the packets did not come. */
  "unanswered",
  /** So much was lost that the driver stopped asking. */
  "budget",
  /** Waiting longer would have cost later frames their buffers. */
  "pool-full",
  /** The acquisition ended or restarted first. */
  "interrupted",
] as const;

/** Why resends did not save a frame that lost packets. */
export type ResendOutcome = typeof RESEND_OUTCOMES[number];

export const OVERFLOWS = ["unpaced", "paced", "host"] as const;

/**
 * A full queue lost a frame's packets. "host" is the socket buffer, while the receiver was held up.
 * The other two are a queue that the camera's pace fills, and say whether automatic pacing was on.
 */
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
    // Spreading NO_GEOMETRY here would call into the runtime for every frame.
    pixelFormat: 0,
    width: 0,
    height: 0,
    offsetX: 0,
    offsetY: 0,
    paddingX: 0,
    paddingY: 0,
  };
}

export function setFault(report: DeliveryReport, fault: Fault): void {
  report.sizeFault = SIZE_FAULTS.find((name) => name === fault);
  report.reason = report.sizeFault ? "size-mismatch" : fault as FailureReason;
}
