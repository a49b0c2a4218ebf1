// Tells a stream from other UDP traffic by its headers alone.

import { u16 } from "../../transport/common/bytes.ts";
import { blockDistance, Format, type PacketHeader } from "../../transport/protocol/gvsp.ts";
import { baseType, decodeLeader, PayloadType } from "../../transport/protocol/leader.ts";
import { isError } from "../../transport/protocol/status.ts";
import type { Datagram } from "../capture/datagrams.ts";
import { MAX_PACKET_ID } from "./id_set.ts";

export function flowKey(datagram: Datagram): string {
  const { sourceIp, sourcePort, destinationIp, destinationPort } = datagram;
  return `${sourceIp}:${sourcePort} ${destinationIp}:${destinationPort}`;
}

/** Block id 0 is never a frame: test packets and keep-alives have it. */
export function isStreamPacket(header: PacketHeader): boolean {
  const { format, packetId } = header;
  if (header.blockLow === 0 && header.blockHigh === 0) return false;
  if (format > Format.genDc || packetId >= MAX_PACKET_ID) return false;
  if (isError(header.status)) return true;
  return format > 0 && (packetId === 0) === (format === Format.leader || format === Format.allIn);
}

/** Stricter, for the packets that first make a flow a stream. */
export function mayOpenStream(header: PacketHeader, datagram: Datagram): boolean {
  if (!isStreamPacket(header) || header.resent) return false;
  const { format, status, size } = header;
  if (status !== 0 && (format !== Format.trailer || isError(status))) return false;
  if (format > Format.trailer || datagram.captured < size + 4) return true;
  const type = baseType(u16(datagram.bytes, datagram.at + size + 2));
  return type >= 0x8000 || type >= PayloadType.image && type <= PayloadType.genDc;
}

/** Whether `next` could be the next packet to arrive after `earlier`, with some loss. */
export function follows(earlier: PacketHeader, next: PacketHeader): boolean {
  if (earlier.extended !== next.extended) return false;
  const blocks = blockDistance(earlier, next);
  const step = next.packetId - earlier.packetId;
  if (blocks === 1) return next.packetId <= 64 && (earlier.format !== next.format || step <= 0);
  if (blocks !== 0 || earlier.format === Format.trailer) return false;
  return step > 0 && (step <= 64 || next.format === Format.trailer);
}

/** A whole image leader is proof enough without a second packet. */
export function isImageLeader(header: PacketHeader, datagram: Datagram): boolean {
  const { size } = header;
  if (header.format !== Format.leader || datagram.length !== size + 36) return false;
  const leader = decodeLeader(datagram.bytes, datagram.at + size, datagram.captured - size);
  return leader !== undefined && baseType(leader.payloadType) === PayloadType.image &&
    leader.width > 0 && leader.width < 1 << 20;
}
