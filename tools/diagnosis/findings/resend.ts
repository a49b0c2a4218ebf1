// Faults of the repair, given that packets go missing.

import { describeStatus, isTemporary, Status } from "../../../transport/protocol/status.ts";
import { count, many } from "../../output/terminal.ts";
import { duration, percent, short } from "../wording.ts";
import { unaskedPackets } from "./capture_drop.ts";
import { cameraAddress, controlAddress, type Draft, Rank, type Subject } from "./subject.ts";

export function noResend(subject: Subject): Draft | undefined {
  const { tally, report, device, capture } = subject;
  const unasked = unaskedPackets(subject);
  if (unasked.total === 0 || tally.requests > 0 || tally.markedResends > 0) return undefined;
  const incapable = report.camera?.supportsResend === false;
  const seesHost = (device?.commands ?? 0) > 0;
  const evidence = [
    incapable
      ? "the camera's capability register lacks the resend bit (0x4)"
      : seesHost
      ? `the capture holds ${many(device!.commands, "other command")} to this camera`
      : "the capture holds nothing from the host to this camera, so a filter may hide the requests",
  ];
  if (unasked.abandoned > tally.lost / 2 && !incapable) {
    evidence.push("the holes are long, and Aravis asks for none above its packet-request-ratio");
  }
  const mayBeCapture = (capture.dropped === null || capture.isMirrored) && !incapable;
  return {
    code: "no-resend",
    severity: "error",
    rank: Rank.failedRecovery,
    packets: tally.lost,
    message: `The capture shows no resend request, so ${many(tally.lost, "missing packet")} ` +
      `spoilt ${report.frames.incomplete} of ${many(report.frames.total, "frame")}.` +
      (mayBeCapture ? " If the application saw no loss, the capture dropped them instead." : ""),
    evidence,
    packetNumbers: tally.dropped.packetNumbers,
    next: incapable
      ? "This camera cannot resend: remove the loss itself, as the other findings describe."
      : "Set EnableResend=true in the receiver (in Aravis, packet-resend=always)." +
        (mayBeCapture
          ? ` If it is on already, the capture is suspect. ${
            capture.advice.captureHeaders(cameraAddress(subject), capture.adapter)
          }`
          : ""),
  };
}

function firstRequestText({ tally }: Subject): string[] {
  const delayMs = tally.requestDelays.quantile(0.5);
  return delayMs >= 0 ? [`the first request comes ${duration(delayMs)} after a hole shows`] : [];
}

export function resendUnanswered(subject: Subject): Draft | undefined {
  const { tally, report } = subject;
  const unanswered = tally.unanswered.count;
  const share = unanswered / tally.judgedRequests;
  // The link loses requests and answers like any other packet.
  const byChance = Math.min(0.6, 0.15 + 3 * (report.loss.rate ?? 0));
  const beyondChance = share > byChance && (unanswered >= 8 || share === 1 && unanswered >= 2);
  const costly = tally.framesUnanswered > 0;
  if (unanswered === 0 || !beyondChance && !costly) return undefined;
  const none = tally.answeredPackets === 0;
  // A camera that has dropped its controller answers nothing, and `heartbeat-gap` says why.
  const lostControl = subject.device?.heartbeat.realGaps.some(({ outcome }) => outcome === "lost");
  if (lostControl && !(none && tally.framesUnanswered > 3)) return undefined;
  return {
    code: "resend-unanswered",
    severity: costly ? "error" : "warning",
    rank: beyondChance && tally.lost > 0 ? Rank.failedRecovery : Rank.symptom,
    packets: tally.framesUnanswered,
    message: `${count(unanswered)} of ${many(tally.judgedRequests, "resend request")} drew no ` +
      `answer${costly ? `, which spoilt ${many(tally.framesUnanswered, "frame")}` : ""}. ` +
      (none
        ? "The camera does not resend, or the requests do not reach it."
        : beyondChance
        ? "Cameras ignore requests that come too late or too often."
        : "The link probably lost them or their answers."),
    evidence: [
      ...report.camera?.supportsResend === false ? ["the camera says that it cannot resend"] : [],
      ...firstRequestText(subject),
    ],
    packetNumbers: tally.unanswered.packetNumbers,
    next: none
      ? `Let UDP from any port of the host to port 3956 of ${cameraAddress(subject)} pass every ` +
        "firewall. A capture at the camera's own port shows whether the requests arrive."
      : beyondChance
      ? `Ask within ${duration(Math.min(2, 250 / (report.frameRate ?? 30)))} of a hole ` +
        "(ResendTimeout) and in ranges (ResendRequestBatching=100), or use the adaptive driver."
      : "Let the receiver retry for longer: MaximumNumberResendRequests=25, FrameRetention=200.",
  };
}

export function resendUnavailable(subject: Subject): Draft | undefined {
  const { tally, report } = subject;
  if (tally.unavailable.count === 0) return undefined;
  const refusals = [...tally.errorsByStatus].filter(([status]) => !isTemporary(status));
  const removed = refusals.some(([s]) => s === Status.removed || s === Status.removedWithEarlier);
  // A camera still holds the frame that it sent last, so only its reserve can refuse that one.
  const isReserve = tally.refusedInNewestFrame > 0 && !removed;
  const reserve = Math.min(50, Math.ceil((report.loss.rate ?? 0) * 200 + 10));
  const costly = tally.framesRefused > 0;
  return {
    code: "resend-unavailable",
    severity: costly ? "error" : "warning",
    rank: costly && tally.framesRefused >= report.frames.incomplete / 4
      ? Rank.failedRecovery
      : Rank.symptom,
    packets: tally.framesRefused,
    message: `The camera refused ${count(tally.unavailable.count)} of ` +
      `${many(tally.judgedRequests, "resend request")}` +
      `${costly ? `, which spoilt ${many(tally.framesRefused, "frame")}` : ""}. ` +
      (isReserve
        ? "Its bandwidth reserve is probably used up; a memory of under one frame looks the same."
        : "They came after a newer frame, so it had probably freed the one that they name."),
    evidence: [
      ...refusals.slice(0, 2).map(([status, n]) => `${count(n)} x ${describeStatus(status)}`),
      ...firstRequestText(subject),
    ],
    packetNumbers: tally.unavailable.packetNumbers,
    next: !isReserve
      ? `Ask sooner: set ResendTimeout and PacketTimeout below ${
        duration(250 / (report.frameRate ?? 30))
      }, or use the adaptive driver.`
      : `Raise the reserve: \`gigerx set ${
        controlAddress(subject)
      } GevSCBWR=${reserve} GevSCBWRA=20\`.`,
  };
}

export function resendStorm({ tally, report }: Subject): Draft | undefined {
  const requested = tally.requestedPackets.count;
  const needed = Math.max(1, tally.missing + tally.held.count);
  const resent = tally.answeredPackets - tally.errors.count;
  const load = requested / Math.max(1, tally.expected);
  // Repeats that are all answered multiply the traffic. Repeats that are ignored only waste time.
  const amplified = resent >= 2.5 * needed && requested >= 50 && load >= 0.02;
  const flooded = requested >= 100 && (load >= 0.5 || tally.floodedFrames >= 3 && load >= 0.25);
  if (!amplified && !(flooded && resent > 0)) return undefined;
  const answerMs = report.resend.answerDelayMs?.p99;
  return {
    code: "resend-storm",
    severity: tally.lost > 0 ? "error" : "warning",
    rank: amplified ? Rank.failedRecovery : Rank.symptom,
    packets: amplified ? requested : 0,
    message: `The receiver asked for ${many(requested, "packet")}, ${percent(load)} of the ` +
      "stream. " +
      (amplified
        ? "It asks again before the camera can answer, so the same packets come many times."
        : "So many resends add load to a path that already loses packets."),
    evidence: [
      `${short(requested / needed)} packets were requested for each that was needed; ` +
      `${many(tally.duplicates, "duplicate")} arrived`,
      ...answerMs === undefined ? [] : [`the camera answers within ${duration(answerMs)}`],
    ],
    packetNumbers: tally.requestedPackets.packetNumbers,
    next: amplified
      ? `Raise ResendRequestResponseTimeout to ${Math.ceil(1.5 * (answerMs ?? 10))} ms, or use ` +
        "the adaptive driver."
      : "Lower MaximumNumberResendRequests to 3, or use the adaptive driver, which keeps a budget.",
  };
}
