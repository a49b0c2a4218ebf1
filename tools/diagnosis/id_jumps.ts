// What it means when a packet's ids do not follow on from those before it.

import { isAnotherExposure, RESTART_SILENCE_MS } from "../../receiver/core/block_sequence.ts";
import { blockDistance, type PacketHeader } from "../../transport/protocol/gvsp.ts";
import { decodeLeader, type Leader } from "../../transport/protocol/leader.ts";
import type { Datagram } from "../capture/datagrams.ts";
import type { ObservedFrame } from "./observed_frame.ts";

/** Longer jumps in block or packet ids count only once a second packet confirms them. */
export const TRUSTED_BLOCK_JUMP = 8;
export const TRUSTED_PACKET_JUMP = 1024;
/** More packets than this, absent just where two files meet, are taken for a file left out. */
const MAX_LOSS_BETWEEN_PARTS = 16;

/** Whether the packet simply carries on from the newest frame, and so confirms no jump. */
export function isNextInStream(newest: ObservedFrame, header: PacketHeader): boolean {
  const ahead = blockDistance(newest.block, header);
  const step = header.packetId - newest.highest;
  return ahead === 1 || ahead === 0 && step > 0 && step <= TRUSTED_PACKET_JUMP;
}

/** Whether the first packet of a file follows on from `newest`. `lastId` is a trailer's id. */
export function continuesAcrossParts(
  newest: ObservedFrame,
  header: PacketHeader,
  lastId: number,
): boolean {
  const packetsPerFrame = Math.max(lastId, newest.highestSeen) + 1;
  const step = blockDistance(newest.block, header) * packetsPerFrame + header.packetId -
    newest.highestSeen;
  return Math.abs(step - 1) <= Math.min(MAX_LOSS_BETWEEN_PARTS, packetsPerFrame - 1);
}

export function ticksOf({ ticksHigh, ticksLow }: Leader): number {
  return ticksHigh * 2 ** 32 + ticksLow;
}

/** A block id that is in use again: with another timestamp, or unasked after a silence. */
export function isNewAcquisition(
  frame: ObservedFrame,
  header: PacketHeader,
  datagram: Datagram,
): boolean {
  const { packetId, size } = header;
  if (header.resent || !frame.present.has(packetId)) return false;
  if (packetId === 0 && frame.leader) {
    const leader = decodeLeader(datagram.bytes, datagram.at + size, datagram.captured - size);
    const isAnother = leader && isAnotherExposure(ticksOf(frame.leader), ticksOf(leader));
    if (isAnother !== undefined) return isAnother;
  }
  return !frame.requested.has(packetId) && datagram.timeMs - frame.endMs > RESTART_SILENCE_MS;
}
