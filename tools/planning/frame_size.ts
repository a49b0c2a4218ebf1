// How many bytes a frame puts on the wire.

import { dataPerPacket, headerBytes, IP_UDP_BYTES } from "../../transport/protocol/gvsp.ts";

/** Preamble, Ethernet header, checksum and the gap between frames. */
export const ETHERNET_BYTES = 38;

interface FrameShape {
  payloadBytes: number;
  packetSize: number;
  chunks: boolean;
  extendedIds: boolean;
  cameraLinkMbps: number;
}

export interface FrameSize {
  /** By the manual's formula, which divides by the packet size and so counts too few packets. */
  manualBytes: number;
  wireBytes: number;
  /** With leader and trailer. */
  packets: number;
  fullPacketBytes: number;
}

export function frameSize(shape: FrameShape): FrameSize {
  const { payloadBytes, packetSize, extendedIds } = shape;
  const manualOverhead = shape.cameraLinkMbps <= 100 ? 78 : 72;
  const overhead = Math.max(
    manualOverhead,
    ETHERNET_BYTES + IP_UDP_BYTES + headerBytes(extendedIds),
  );
  const bodies = Math.ceil(payloadBytes / 4) * 4 + (shape.chunks ? 12 : 36) + 8;
  const data = dataPerPacket(packetSize, extendedIds);
  const packets = Math.ceil(payloadBytes / data) + 2;
  return {
    manualBytes: (Math.ceil(payloadBytes / packetSize) + 2) * manualOverhead + bodies,
    wireBytes: packets * overhead + bodies,
    packets,
    fullPacketBytes: Math.min(data, payloadBytes) + overhead,
  };
}
