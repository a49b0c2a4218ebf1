// A failed frame in words: what is wrong, why resends did not help, and what to do.

import { PylonCode } from "../../transport/common/errors.ts";
import { payloadTypeName } from "../../transport/protocol/leader.ts";
import { describeStatus, Status } from "../../transport/protocol/status.ts";
import type {
  DeliveryReport,
  FailureReason,
  Fault,
  Overflow,
  ResendOutcome,
} from "../core/frame_report.ts";

/** How many ranges of missing packets a message lists. */
const RANGES_NAMED = 4;
const CAPTURE = 'record a capture and run "gigerx diagnose" on it';

type Text = (report: DeliveryReport) => string;

/** For each fault: what is wrong, and the next step. Lost packets get their step from OUTCOMES. */
const FAULTS: Record<Fault, [what: Text, next?: string | Text]> = {
  "packets-lost": [(report) => `Packets were lost (${ranges(report)})`],
  "tail-lost": [(report) => `The end of the frame was lost (${ranges(report)})`],
  "leader-lost": [() => "The leader was lost"],
  "frame-lost": [() => "No packet of the frame arrived"],
  "payload-blocked": [
    () => "Only the frame's small packets arrived, such as its leader and its trailer",
    'The packets are probably too large for the path: set the packet size to "auto".',
  ],
  "retention-expired": [
    (report) => `The camera fell silent in mid-frame (${ranges(report)})`,
    "If it pauses by design, raise FrameRetention.",
  ],
  "no-buffer": [
    () => "No buffer was free",
    "Release frames sooner, raise MaxNumBuffer, or use the LatestImageOnly strategy.",
  ],
  "buffer-too-small": [
    () => "The frame is larger than the camera's PayloadSize was",
    "If you changed the size, the pixel format or the chunks, close the stream first.",
  ],
  "size-mismatch": [
    () => "Every packet arrived, but their bytes do not add up to the announced size",
    `This is a fault of the camera: ${CAPTURE}.`,
  ],
  "oversized-packets": [
    () => "The camera sent larger packets than its packet size register says",
    "Set the packet size when you open the stream, so that the register is written.",
  ],
  "uneven-packets": [
    (report) => `Packets arrived with lengths that do not fit the others (${ranges(report)})`,
    `Try another packet size, or ${CAPTURE}.`,
  ],
  "trailer-disagrees": [
    () => "Every packet arrived, but the trailer gives another length or height than was sent",
    `This is a fault of the camera: ${CAPTURE}.`,
  ],
  "chunks-damaged": [
    () => "Every packet arrived, but the chunks' lengths do not fit the data as in earlier frames",
    `The data changed in the camera or on the way: ${CAPTURE}.`,
  ],
  "conflicting-data": [
    () => "Packets of this frame contradict each other",
    `The camera gave two exposures one block id, or mislabelled packets: ${CAPTURE}.`,
  ],
  "camera-error": [
    (report) => `The camera reported ${describeStatus(report.status)}`,
    ({ status }) =>
      status === Status.dataOverrun || status === Status.overflow
        ? "Its memory filled up: lower the frame rate or the inter-packet delay."
        : "It marked the frame as damaged: look the status up in the camera's manual.",
  ],
  "unsupported-payload": [
    (report) => `Payload type ${payloadTypeName(report.payloadType)} is not supported in this form`,
    "Set the camera to send images, chunks, multi-part or raw data.",
  ],
};

const OUTCOMES: Record<ResendOutcome, string> = {
  "off": "Resend is off: turn EnableResend on.",
  "unsupported": "This camera cannot resend: raise the inter-packet delay, or mend the link.",
  "not-asked": `Nothing was asked for in time: use the adaptive driver, or ${CAPTURE}.`,
  "unavailable": "The camera could not resend: it had forgotten the packets, or used up its " +
    `bandwidth reserve. To learn which, ${CAPTURE}.`,
  "unanswered": `Resend requests went unanswered: ${CAPTURE}.`,
  "budget": "Too much was lost to ask for it all: lower the data rate, or mend the link.",
  "pool-full": "Waiting longer would have cost later frames their buffers: raise MaxNumBuffer.",
  "interrupted": "Before resends could mend it, the acquisition ended or the camera used its " +
    "block id again.",
};

const OVERFLOWS: Record<Overflow, string> = {
  unpaced: "The camera sends faster than a switch, a link or the socket buffer can take. Turn on " +
    'automatic pacing: interPacketDelay "auto", or --inter-packet-delay auto.',
  paced: "A queue on the way overflowed before automatic pacing had slowed the camera enough.",
  host: "This host's socket buffer overflowed while the receiver was held up. Enlarge it " +
    '("gigerx doctor" says how), set ReceiveThreadPriority, or lower the load on the processor.',
};

/** What can be wrong with a frame that arrived whole, once its chunks are read. */
export const CRC_MISMATCH = {
  reason: "crc-mismatch",
  message: "The CRC chunk does not match the data, which changed in the camera, on the way or in " +
    "this host. If every frame fails so, the camera computes its CRC in another way.",
};
export const CHUNKS_UNREADABLE = {
  reason: "chunks-unreadable",
  message: "The chunks' lengths do not fit the data, so the frame cannot be checked. " +
    "It is damaged, or the camera has a layout of its own: then set ChunkModeActive to false.",
};

export interface FrameFailure {
  reason: string;
  message: string;
}

/** What is wrong with a frame or with its chunks. Undefined if it arrived whole and they agree. */
export function failureOf(
  { reason, message }: Partial<FrameFailure>,
  { crcOk, unreadable }: { crcOk?: boolean; unreadable?: boolean },
): FrameFailure | undefined {
  if (reason) return { reason, message: message! };
  if (crcOk === false) return unreadable ? CHUNKS_UNREADABLE : CRC_MISMATCH;
}

function ranges({ missing }: DeliveryReport): string {
  const named = missing.slice(0, RANGES_NAMED)
    .map(({ first, last }) => first === last ? `${first}` : `${first}-${last}`).join(", ");
  const more = missing.length - RANGES_NAMED;
  return more > 0 ? `${named} and ${more} more ranges` : named;
}

export function describeFailure(report: DeliveryReport, reason: FailureReason): string {
  const [what, next = OUTCOMES[report.resend ?? "not-asked"]] = FAULTS[report.sizeFault ?? reason];
  if (report.overflow) {
    const off = report.resend === "off" ? " Resend is off." : "";
    return `${what(report)}.${off} ${OVERFLOWS[report.overflow]}`;
  }
  return `${what(report)}. ${typeof next === "string" ? next : next(report)}`;
}

/** The error code that Basler's pylon gives a frame that failed in this way. */
export function pylonCodeOf(report: DeliveryReport): number {
  if (report.reason === "buffer-too-small") return PylonCode.bufferTooSmall;
  if (report.reason === "camera-error") return PylonCode.statusBase + report.status;
  return report.resend === "interrupted" ? PylonCode.cancelled : PylonCode.incomplete;
}
