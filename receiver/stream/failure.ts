// A failed frame in words: what is wrong, why resends did not help, and what to do.

import { PylonCode } from "../../transport/common/errors.ts";
import { payloadTypeName } from "../../transport/protocol/leader.ts";
import { describeStatus } from "../../transport/protocol/status.ts";
import type { DeliveryReport, FailureReason, ResendOutcome } from "../core/frame_report.ts";

const RANGES_NAMED = 4;
const CAPTURE = 'record a capture and run "gigerx diagnose" on it';

/** The second text is the next step; where it is absent, the resend outcome gives one. */
const REASONS: Record<FailureReason, [(report: DeliveryReport) => string, string?]> = {
  "packets-lost": [(report) => `Packets were lost (${ranges(report)})`],
  "tail-lost": [(report) => `The end of the frame was lost (${ranges(report)})`],
  "leader-lost": [() => "The leader was lost"],
  "frame-lost": [() => "No packet of the frame arrived"],
  "payload-blocked": [
    () => "Only the leader and the trailer arrived",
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
    "Close the stream before you change the size or the pixel format.",
  ],
  "size-mismatch": [
    () => "Every packet arrived, but their bytes do not add up to the announced size",
    `This is a fault of the camera: ${CAPTURE}.`,
  ],
  "conflicting-data": [
    () => "The camera sent different bytes under the same packet ids",
    `This is a fault of the camera: ${CAPTURE}.`,
  ],
  "camera-error": [
    (report) => `The camera reported ${describeStatus(report.status)}`,
    "If its memory overran, lower the frame rate or the inter-packet delay.",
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
  "unavailable": "The camera could not resend: raise its bandwidth reserve, or ask sooner.",
  "unanswered": `Resend requests went unanswered: ${CAPTURE}.`,
  "budget": "Too much was lost to ask for it all: lower the data rate, or mend the link.",
  "pool-full": "Waiting longer would have cost later frames their buffers: raise MaxNumBuffer.",
  "interrupted": "The acquisition ended before resends could mend it.",
};

function ranges({ missing }: DeliveryReport): string {
  const named = missing.slice(0, RANGES_NAMED)
    .map(({ first, last }) => first === last ? `${first}` : `${first}-${last}`).join(", ");
  const more = missing.length - RANGES_NAMED;
  return more > 0 ? `${named} and ${more} more ranges` : named;
}

export function describeFailure(report: DeliveryReport, reason: FailureReason): string {
  const [what, next] = REASONS[reason];
  return `${what(report)}. ${next ?? OUTCOMES[report.resend ?? "not-asked"]}`;
}

export function pylonCodeOf(report: DeliveryReport): number {
  if (report.reason === "buffer-too-small") return PylonCode.bufferTooSmall;
  if (report.reason === "camera-error") return PylonCode.statusBase + report.status;
  return report.resend === "interrupted" ? PylonCode.cancelled : PylonCode.incomplete;
}
