// Packets that come out of order, and frames that do not come at all.

import { describeStatus } from "../../../transport/protocol/status.ts";
import { count, many } from "../../output/terminal.ts";
import { duration, percent, short } from "../wording.ts";
import { cameraAddress, type Draft, Rank, type Subject } from "./subject.ts";

const DATA_OVERRUN = 0x800D;

/** If the capture dropped packets, a late one may answer a request that the capture lacks. */
export function reordering({ tally, report }: Subject, captureDrops: boolean): Draft | undefined {
  const packets = tally.reordered.count - tally.lateAfterPause;
  if (packets === 0 || captureDrops) return undefined;
  const { p50, max } = report.reordering.delayMs ?? { p50: 0, max: 0 };
  const asked = tally.reorderedAndRequested;
  const evidence = [
    `they were ${duration(p50)} late at the median and ${duration(max)} at most`,
    asked > 0 ? `the receiver needlessly asked for ${count(asked)}` : "none was requested",
  ];
  if (tally.requests === 0 && max > 5) {
    evidence.push(
      "if the capture leaves out the host's own packets, these may be unmarked resends",
    );
  }
  const mainly = packets > tally.dropped.count;
  const matters = packets >= 3 && packets >= tally.dropped.count / 20 &&
    (asked > 0 || mainly && packets > tally.expected / 1000);
  return {
    code: "reordering",
    severity: matters ? "warning" : "info",
    rank: mainly ? Rank.pattern : Rank.minor,
    packets,
    message: `${many(packets, "packet")} (${percent(packets / tally.expected)}) came out of ` +
      "order, which is not loss. Bonded links and multi-queue adapters do this.",
    evidence,
    packetNumbers: tally.reordered.packetNumbers,
    next: `Let the receiver wait ${duration(Math.ceil(max * 15) / 10 || 0.1)} before its first ` +
      "request (ResendTimeout, with ResendRequestThreshold raised), or use the adaptive driver.",
  };
}

/** `inQueue` says that a full queue is known to drop packets of this stream. */
export function framesSkipped(subject: Subject, inQueue: boolean): Draft | undefined {
  const { tally, report, stream, capture } = subject;
  const skipped = tally.skipped.count;
  if (skipped === 0) return undefined;
  const { frameRate, frames } = report;
  const perFrame = report.packetsPerFrame ?? 1;
  const packets = skipped * perFrame;
  const inBursts = inQueue || tally.skippedInBursts >= skipped / 2 ||
    packets <= tally.dropped.count && perFrame <= 3 * (report.loss.bursts?.max ?? 0);
  const inRow = skipped / tally.skipPlaces;
  const rate = frameRate
    ? ` to ${short(frameRate * 0.95 * frames.total / (frames.total + skipped))} fps`
    : "";
  const recapture = ` ${capture.advice.captureHeaders(cameraAddress(subject), capture.adapter)} ` +
    "That records the capture's own drops.";
  const [cause, next] = inBursts
    ? [
      "Bursts of loss as long as a frame do this.",
      "Mend the packet loss first, then capture again.",
    ]
    : inRow > 5 || inRow > 1 && tally.skipPlaces === 1
    ? [
      capture.dropped === 0
        ? "The link was down, or the camera did not send them."
        : "The link was down, or the capture stalled and dropped them: this file cannot tell which.",
      `Look in the host's and the switch's logs for a link that went down for up to ` +
      `${duration(stream.longestPause.lengthMs)}.${capture.dropped === 0 ? "" : recapture}`,
    ]
    : [
      "A camera does this when it acquires faster than it may send; only a capture at its own " +
      "port can rule out the link.",
      `Lower the frame rate${rate}, or lower GevSCPD so that a frame is sent within its period.`,
    ];
  const evidence = [
    `the ids jump in ${many(tally.skipPlaces, "place")}; lost packets lead into the jump for ` +
    many(tally.skippedInBursts, "frame"),
  ];
  const overruns = tally.errorsByStatus.get(DATA_OVERRUN);
  if (overruns) evidence.push(`${count(overruns)} x ${describeStatus(DATA_OVERRUN)}`);
  return {
    code: "frames-skipped",
    severity: "error",
    rank: inBursts ? Rank.symptom : packets > tally.dropped.count ? Rank.cause : Rank.minor,
    packets,
    message: `${many(skipped, "frame")} of ${
      count(frames.total + skipped)
    } left no packet at all. ${cause}`,
    evidence,
    packetNumbers: tally.skipped.packetNumbers,
    next,
  };
}
