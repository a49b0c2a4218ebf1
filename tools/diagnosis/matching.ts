// Which stream a resend request is about, and which camera sends a stream.

import type { Endpoint } from "../../transport/protocol/address.ts";
import type { ResendRequest } from "../../transport/protocol/gvcp.ts";
import type { Datagram } from "../capture/datagrams.ts";
import type { Device } from "./device.ts";
import type { StreamTracker } from "./stream_tracker.ts";

export function isAt({ ip, port }: Endpoint, otherIp: number, otherPort: number): boolean {
  return ip === otherIp && port === otherPort;
}

/** `channelPort` is the host port of the channel that the request names, if known. */
export function streamOfRequest(
  streams: StreamTracker[],
  request: ResendRequest | undefined,
  command: Datagram,
  channelPort: number | undefined,
): StreamTracker | undefined {
  let best: StreamTracker | undefined;
  let bestScore = 0;
  for (const stream of streams) {
    const toRequester = isAt(stream.destination, command.sourceIp, command.sourcePort);
    const fromCamera = stream.source.ip === command.destinationIp;
    if (!toRequester && !fromCamera) continue;
    const score = Number(fromCamera) * 16 + Number(toRequester) * 8 +
      Number(stream.destination.port === channelPort) * 4 +
      Number(request !== undefined && stream.frameOf(request) !== undefined) * 2;
    if (score > bestScore || score === bestScore && stream.lastMs > best!.lastMs) {
      best = stream;
      bestScore = score;
    }
  }
  return best;
}

/** By the port that the camera was told to send to, or by its address. */
export function cameraOfStream(devices: Device[], stream: StreamTracker): Device | undefined {
  const byPort = devices.filter((device) => device.streamPort(0) === stream.destination.port);
  const byAddress = devices.filter(({ endpoint }) => endpoint.ip === stream.source.ip);
  const byBoth = byPort.find((device) => byAddress.includes(device));
  if (byBoth) return byBoth;
  if (byAddress.length === 1) return byAddress[0];
  return byAddress.length === 0 && byPort.length === 1 ? byPort[0] : undefined;
}
