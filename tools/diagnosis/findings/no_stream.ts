// A camera that is talked to and whose stream does not show.

import { formatIp, isMulticast, sameSubnet } from "../../../transport/protocol/address.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import { many } from "../../output/terminal.ts";
import type { Device } from "../device.ts";
import { duration } from "../wording.ts";
import { type CaptureFacts, type Draft, Rank, type Subject } from "./subject.ts";

type Reason = Pick<Draft, "message" | "evidence" | "packetNumbers" | "next">;

function sentNowhere(camera: string, host: string, packetNumbers: number[]): Reason {
  return {
    message: `The stream of ${camera} is addressed to 0.0.0.0, where no receiver gets it.`,
    evidence: ["a receiver that writes its wildcard bind address into GevSCDA does this"],
    packetNumbers,
    next: `Have the receiver write ${host} into GevSCDA.`,
  };
}

function wrongSubnet(device: Device, { advice, adapter }: CaptureFacts): Reason | undefined {
  const { discovered, endpoint: { ip }, registers } = device;
  const mask = registers.get(Register.subnetMask);
  // A host that is still without an address asks from 0.0.0.0.
  if (!discovered?.hostIp || !mask || device.acks > 0) return undefined;
  if (sameSubnet(ip, discovered.hostIp, mask)) return undefined;
  const bits = Math.clz32(~mask);
  const neighbour = formatIp((ip & mask | ((ip & ~mask) === 1 ? 2 : 1)) >>> 0);
  return {
    message: `${formatIp(ip)} answered discovery from another subnet than the host ` +
      `${formatIp(discovered.hostIp)}, and nothing followed. The host has no route to it, and ` +
      "Linux drops even that answer when rp_filter is on.",
    evidence: [`the camera is at ${formatIp(ip)}/${bits}`],
    packetNumbers: [discovered.packetNumber],
    next: `Give the host a free address there. ${advice.addAddress(neighbour, bits, adapter)}`,
  };
}

function silentChannel(device: Device, capture: CaptureFacts): Reason | undefined {
  const start = device.start ?? device.opened;
  if (!start) return undefined;
  const { destinationIp: to = start.hostIp, hostIp, packetNumbers } = start;
  const camera = formatIp(device.endpoint.ip);
  const host = formatIp(hostIp);
  if (to === 0) return sentNowhere(camera, host, packetNumbers);
  const evidence = [
    `the channel was opened to ${formatIp(to)}:${start.port}, and the capture goes on for ` +
    duration(capture.endMs - start.atMs),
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
  // A capture sees packets before the host's own firewall does, unless the receiver wrote it.
  const { byReceiver } = capture.origin;
  const ifOff = byReceiver
    ? `${capture.advice.openFirewall(camera)} If that does not help,`
    : `${
      capture.advice.captureHeaders(camera, capture.adapter)
    } If the stream is absent there too,`;
  return {
    message: `A stream channel of ${camera} was opened, but no frame came. The camera may be ` +
      (byReceiver
        ? "waiting for a trigger, or a firewall on the host or on the way may block the stream"
        : "waiting for a trigger, a firewall on the way may block the stream, or the capture's " +
          "filter may hide it") +
      ": this file cannot tell which.",
    evidence,
    packetNumbers,
    next:
      `Run \`gigerx get ${camera} TriggerMode\`: On means that it waits. If it is Off, go on. ` +
      `${ifOff} let UDP from ${camera} to ${formatIp(to)} pass every firewall and access list ` +
      "between them, on all ports.",
  };
}

/** A receiver asks only for parts of frames that it has begun to receive. */
function hiddenStream(device: Device, { advice, adapter }: CaptureFacts): Draft {
  const camera = formatIp(device.endpoint.ip);
  const { count, packetNumbers } = device.resendRequests;
  return {
    code: "no-stream",
    severity: "warning",
    rank: Rank.setup,
    packets: 0,
    message: `${camera} was streaming and losing packets, but the capture does not hold its ` +
      "stream. " +
      (device.acks > 0
        ? "The capture's filter hides it: a stream does not use port 3956."
        : "The capture's filter hides it, or a mirror port copies only one direction."),
    evidence: [`the receiver sent ${many(count, "resend request")}`],
    packetNumbers,
    next: advice.captureHeaders(camera, adapter),
  };
}

/** For a camera of which no stream shows. `othersStream` says that another camera's does. */
export function noStream(
  device: Device,
  capture: CaptureFacts,
  othersStream: boolean,
): Draft | undefined {
  if (device.resendRequests.count > 0) return hiddenStream(device, capture);
  const unreachable = wrongSubnet(device, capture);
  const reason = unreachable ?? silentChannel(device, capture);
  if (!reason) return undefined;
  // A channel that was closed again without a start served to find the packet size.
  const isHarmless = unreachable ? othersStream : !device.start && device.streamPort(0) === 0;
  const severity = isHarmless ? "info" : "error";
  return { code: "no-stream", severity, rank: Rank.setup, packets: 0, ...reason };
}

export function streamToNowhere({ stream, device }: Subject): Draft | undefined {
  if (stream.destination.ip !== 0) return undefined;
  const host = device?.hostIp ? formatIp(device.hostIp) : "its own address";
  const reason = sentNowhere(formatIp(stream.source.ip), host, [stream.firstNumber]);
  return { code: "no-stream", severity: "error", rank: Rank.setup, packets: 0, ...reason };
}
