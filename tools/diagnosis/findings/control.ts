// Faults that the control conversation shows.

import { formatIp, isMulticast, sameSubnet } from "../../../transport/protocol/address.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import { DEFAULT_HEARTBEAT_MS, type Device, type Silence } from "../device.ts";
import type { StreamTracker } from "../stream_tracker.ts";
import { many } from "../../output/terminal.ts";
import { duration } from "../wording.ts";
import { type Draft, Rank } from "./subject.ts";

/** Shorter silences are within a client's usual retries. */
const UNRESPONSIVE_MS = 1000;

function streamsThrough(streams: StreamTracker[], { fromMs, lengthMs }: Silence): boolean {
  const untilMs = fromMs + lengthMs;
  return streams.some(({ firstMs, lastMs, longestPause: pause }) => {
    const pausedMs = Math.min(untilMs, pause.fromMs + pause.lengthMs) -
      Math.max(fromMs, pause.fromMs);
    return firstMs <= fromMs && lastMs >= untilMs - 100 && pausedMs < lengthMs / 2;
  });
}

export function heartbeatGap(device: Device, streams: StreamTracker[]): Draft | undefined {
  const { gap, unresponsive } = device;
  const camera = formatIp(device.endpoint.ip);
  const common = { code: "heartbeat-gap", rank: Rank.setup, packets: 0 } as const;
  if (gap) {
    const endless = gap.packetNumbers.length === 1;
    const survived = gap.outcome === "kept" || endless && streamsThrough(streams, gap);
    const timeoutMs = gap.timeoutMs || DEFAULT_HEARTBEAT_MS;
    const harmless = survived && (!gap.timeoutMs || endless);
    return {
      ...common,
      severity: gap.outcome === "lost" ? "error" : harmless ? "info" : "warning",
      message: `The host sent ${camera} no command for ${duration(gap.lengthMs)}, longer than ` +
        `${gap.timeoutMs ? "its" : "the usual"} heartbeat timeout of ${duration(timeoutMs)}. ` +
        (gap.outcome === "lost"
          ? "The camera then dropped control."
          : survived
          ? "The camera carried on this time."
          : "A camera then drops control and stops its stream."),
      evidence: [
        `the pause began ${duration(gap.fromMs)} into the capture` +
        (endless ? ", and that program sent nothing more" : "") +
        (device.gapCount > 1 ? `; there are ${device.gapCount} such pauses` : ""),
      ],
      packetNumbers: gap.packetNumbers,
      next: "Send the heartbeat from a thread that nothing blocks, or raise HeartbeatTimeout to " +
        `${Math.ceil(gap.lengthMs / 500) * 1000} ms.`,
    };
  }
  if (!unresponsive || unresponsive.lengthMs < UNRESPONSIVE_MS || device.acks === 0) {
    return undefined;
  }
  const alive = streamsThrough(streams, unresponsive);
  return {
    ...common,
    rank: alive ? Rank.symptom : Rank.setup,
    severity: "warning",
    message: `${camera} answered no command for ${duration(unresponsive.lengthMs)}` +
      (alive
        ? ", while its stream went on: control was unresponsive, but the camera was not removed."
        : ". It may have lost power or its link."),
    evidence: [`the silence began ${duration(unresponsive.fromMs)} into the capture`],
    packetNumbers: unresponsive.packetNumbers,
    next: alive
      ? "Leave room for control traffic: run `gigerx plan` with `--reserve 10`."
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

type Reason = Pick<Draft, "message" | "evidence" | "packetNumbers" | "next">;

function sentNowhere(camera: string, host: string, packetNumbers: number[]): Reason {
  return {
    message: `The stream of ${camera} is addressed to 0.0.0.0, where no receiver gets it.`,
    evidence: ["a receiver that writes its wildcard bind address into GevSCDA does this"],
    packetNumbers,
    next: `Have the receiver write ${host} into GevSCDA.`,
  };
}

function wrongSubnet(device: Device): Reason | undefined {
  const { discovered, endpoint: { ip }, registers } = device;
  const mask = registers.get(Register.subnetMask);
  // A host that is still without an address asks from 0.0.0.0.
  if (!discovered?.hostIp || !mask || device.acks > 0) return undefined;
  if (sameSubnet(ip, discovered.hostIp, mask)) return undefined;
  const bits = Math.clz32(~mask);
  const neighbour = formatIp((ip & mask | ((ip & ~mask) === 1 ? 2 : 1)) >>> 0);
  return {
    message: `${formatIp(ip)} answered discovery from another subnet than the host ` +
      `${formatIp(discovered.hostIp)}, and nothing followed. Linux drops such answers when ` +
      "rp_filter is on.",
    evidence: [`the camera is at ${formatIp(ip)}/${bits}`],
    packetNumbers: [discovered.packetNumber],
    next:
      `Give the host an address there: \`ip addr add ${neighbour}/${bits} dev INTERFACE\`. To ` +
      "see the camera without one, set net.ipv4.conf.all.rp_filter and the interface's to 0.",
  };
}

function silent(device: Device, endMs: number): Reason | undefined {
  const start = device.start ?? device.opened;
  if (!start) return undefined;
  const { destinationIp: to = start.hostIp, hostIp, packetNumbers } = start;
  const camera = formatIp(device.endpoint.ip);
  const host = formatIp(hostIp);
  if (to === 0) return sentNowhere(camera, host, packetNumbers);
  const evidence = [
    `the channel was opened to ${formatIp(to)}:${start.port}, and the capture goes on for ` +
    duration(endMs - start.atMs),
  ];
  if (to !== hostIp && !isMulticast(to)) {
    const mask = device.registers.get(Register.subnetMask);
    const foreign = mask && !sameSubnet(to, device.endpoint.ip, mask);
    return {
      message: `${camera} was told to stream to ${formatIp(to)}, which is not the controlling ` +
        `host${foreign ? " and is outside the camera's subnet" : ""}. No stream shows here.`,
      evidence,
      packetNumbers,
      next: `Have the receiver write ${host} into GevSCDA, or capture at ${formatIp(to)}.`,
    };
  }
  return {
    message: `A stream channel of ${camera} was opened, but no frame came. It may be waiting for ` +
      "a trigger, or a capture filter may hide the stream: this file cannot tell which.",
    evidence,
    packetNumbers,
    next: `Run \`gigerx get ${camera} TriggerMode\`. If it is Off, capture again with the filter ` +
      `\`host ${camera}\` alone.`,
  };
}

export function noStream(
  device: Device,
  streams: StreamTracker[],
  endMs: number,
  othersStream: boolean,
): Draft | undefined {
  if (streams.length > 0) return undefined;
  const unreachable = wrongSubnet(device);
  const reason = unreachable ?? silent(device, endMs);
  if (!reason) return undefined;
  // A channel that was closed again unstarted served a packet size probe.
  const probed = !device.start && device.streamPort(0) === 0;
  const severity = unreachable ? othersStream ? "info" : "error" : probed ? "info" : "error";
  return { code: "no-stream", severity, rank: Rank.setup, packets: 0, ...reason };
}

export function streamToNowhere(stream: StreamTracker, device?: Device): Draft | undefined {
  if (stream.destination.ip !== 0) return undefined;
  const host = device?.hostIp ? formatIp(device.hostIp) : "its own address";
  const reason = sentNowhere(formatIp(stream.source.ip), host, [stream.firstNumber]);
  return { code: "no-stream", severity: "error", rank: Rank.setup, packets: 0, ...reason };
}
