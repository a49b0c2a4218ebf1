// Faults of the control conversation: a host that falls silent, a camera that does, a refusal.

import { formatIp } from "../../../transport/protocol/address.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import type { Device } from "../device.ts";
import { DEFAULT_HEARTBEAT_MS, type HeartbeatGap, type Silence } from "../heartbeat_watch.ts";
import type { StreamTracker } from "../stream_tracker.ts";
import { many } from "../../output/terminal.ts";
import { duration } from "../wording.ts";
import { type CaptureFacts, type Draft, Rank } from "./subject.ts";

/** Shorter silences are within a client's usual retries. */
const UNRESPONSIVE_MS = 1000;
/** After a crash, a camera stays locked for this long. */
const LONGEST_USEFUL_TIMEOUT_MS = 120_000;

/** Whether a stream went on through most of a silence. */
function streamsThrough(streams: StreamTracker[], { fromMs, lengthMs }: Silence): boolean {
  const untilMs = fromMs + lengthMs;
  return streams.some(({ firstMs, lastMs, longestPause: pause }) => {
    const pausedMs = Math.min(untilMs, pause.fromMs + pause.lengthMs) -
      Math.max(fromMs, pause.fromMs);
    return firstMs <= fromMs && lastMs >= untilMs - 100 && pausedMs < lengthMs / 2;
  });
}

/** The longest gap that cost the control, or else the longest. */
function worstGap(gaps: HeartbeatGap[]): HeartbeatGap | undefined {
  const costly = gaps.filter(({ outcome }) => outcome === "lost");
  return (costly.length > 0 ? costly : gaps).toSorted((a, b) => b.lengthMs - a.lengthMs)[0];
}

function heartbeatAdvice({ lengthMs }: HeartbeatGap): string {
  const timeoutMs = Math.ceil(lengthMs / 500) * 1000;
  const unblock = "Send the heartbeat from a thread that nothing blocks";
  return timeoutMs <= LONGEST_USEFUL_TIMEOUT_MS
    ? `${unblock}, or have the receiver set HeartbeatTimeout to ${timeoutMs} ms.`
    : `${unblock}, and look in the host's log for a suspend or a change of its clock.`;
}

export function heartbeatGap(
  device: Device,
  streams: StreamTracker[],
  capture: CaptureFacts,
): Draft | undefined {
  const gaps = device.heartbeat.realGaps;
  const gap = worstGap(gaps);
  if (!gap) return undefined;
  const isLost = gap.outcome === "lost";
  const endless = gap.packetNumbers.length === 1;
  const survived = gap.outcome === "kept" || !isLost && streamsThrough(streams, gap);
  const timeoutMs = gap.timeoutMs || DEFAULT_HEARTBEAT_MS;
  // No camera waits much longer than its timeout. If it kept its controller, the pause was not real.
  const isImpossible = survived && gap.lengthMs > 1.3 * timeoutMs;
  const isHarmless = survived && (!gap.timeoutMs || endless || isImpossible) ||
    !isLost && Boolean(capture.dropped);
  const consequence = isLost
    ? "The camera then dropped control."
    : survived
    ? "The camera carried on, so its timeout may be longer, the capture may have dropped " +
      "commands, or the capturing host's clock may have stepped."
    : "A camera then drops control and stops its stream, unless the capture dropped commands or " +
      "its clock stepped.";
  return {
    code: "heartbeat-gap",
    severity: isLost ? "error" : isHarmless ? "info" : "warning",
    rank: Rank.setup,
    packets: 0,
    message: `The host sent ${formatIp(device.endpoint.ip)} no command for ` +
      `${duration(gap.lengthMs)}, longer than ${gap.timeoutMs ? "its" : "the usual"} heartbeat ` +
      `timeout of ${duration(timeoutMs)}. ${consequence}`,
    evidence: [
      `the pause began ${duration(gap.fromMs)} into the capture` +
      (endless ? ", and that program sent nothing more" : "") +
      (gaps.length > 1 ? `; the capture has ${gaps.length} or more such pauses` : ""),
    ],
    packetNumbers: gap.packetNumbers,
    next: heartbeatAdvice(gap),
  };
}

/** The camera left commands unanswered. It shares the code of a host that sends none. */
export function cameraSilence(device: Device, streams: StreamTracker[]): Draft | undefined {
  const { unresponsive } = device;
  if (!unresponsive || unresponsive.lengthMs < UNRESPONSIVE_MS || device.acks === 0) {
    return undefined;
  }
  const camera = formatIp(device.endpoint.ip);
  const alive = streamsThrough(streams, unresponsive);
  return {
    code: "heartbeat-gap",
    severity: "warning",
    rank: alive ? Rank.symptom : Rank.setup,
    packets: 0,
    message: `${camera} answered no command for ${duration(unresponsive.lengthMs)}` +
      (alive
        ? ", while its stream went on: control was unresponsive, but the camera was not removed."
        : ". It may have lost power or its link."),
    evidence: [`the silence began ${duration(unresponsive.fromMs)} into the capture`],
    packetNumbers: unresponsive.packetNumbers,
    next: alive
      ? `Leave room for control traffic. \`gigerx plan ${camera} --reserve 10\` gives the delay ` +
        "for that on a gigabit link."
      : "Check the camera's power and cable, and the switch's log for a link that went down.",
  };
}

export function controlDenied(device: Device): Draft | undefined {
  const { denied, grantedAfterDenial, registers } = device;
  if (denied.count === 0) return undefined;
  const holder = registers.get(Register.controllerIp);
  const timeoutMs = registers.get(Register.heartbeatTimeout) || DEFAULT_HEARTBEAT_MS;
  return {
    code: "control-denied",
    severity: grantedAfterDenial ? "warning" : "error",
    rank: Rank.setup,
    packets: 0,
    message: `${formatIp(device.endpoint.ip)} refused ${many(denied.count, "command")} with ` +
      '"access denied": another program controls it, or did until it crashed.',
    evidence: [
      grantedAfterDenial ? "control was granted later" : "control was not granted afterwards",
      ...holder ? [`the camera names ${formatIp(holder)} as its controller`] : [],
    ],
    packetNumbers: denied.packetNumbers,
    next: `Close the other program. After a crash, wait ${duration(timeoutMs)} for its heartbeat ` +
      "to expire.",
  };
}
