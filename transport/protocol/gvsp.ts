// This folder knows the bytes of GigE Vision and nothing else: it has no state and no input or
// output, and every thread uses it. gvcp.ts is the control protocol, and this file the stream
// protocol (GVSP): its packet header, and block id arithmetic.
//
// A camera sends each frame as one "block": a leader with packet id 0, which describes the frame,
// then the data packets from id 1 on, then a trailer. leader.ts decodes the leader and the trailer.

import { i32, put16, put32, u16, u32 } from "../common/bytes.ts";

/** The kinds of stream packet. `payload` is an ordinary data packet. */
export const Format = {
  leader: 1,
  trailer: 2,
  payload: 3,
  allIn: 4,
  h264: 5,
  multiZone: 6,
  multiPart: 7,
  genDc: 8,
} as const;

export function isKnownFormat(format: number): boolean {
  return format >= Format.leader && format <= Format.genDc;
}

/** A camera's packet size counts the IP and UDP headers too. */
export const IP_UDP_BYTES = 28;

/** The data of a multi-part or multi-zone packet follows a prefix with its part and offset. */
export const PART_PREFIX_BYTES = 8;

const RESENT_FLAG = 0x0001;
const RESENT_STATUS = 0x0100;

export function headerBytes(extended: boolean): number {
  return extended ? 20 : 8;
}

/** Data bytes in a full payload packet. Some cameras send fewer. */
export function dataPerPacket(packetSize: number, extended: boolean): number {
  return packetSize - IP_UDP_BYTES - headerBytes(extended);
}

/**
 * One reusable header. A 64-bit block id is held as two halves, which keeps it exact without a
 * `bigint` per packet; standard ids have `blockHigh` 0.
 */
export class PacketHeader {
  status = 0;
  /** The header has the long form, with a 64-bit block id and a 32-bit packet id. */
  extended = false;
  /** Marked as a resend. Many cameras never mark one. */
  resent = false;
  format = 0;
  blockHigh = 0;
  blockLow = 0;
  packetId = 0;
  /** The header's length, and so the place in the packet where the body starts. */
  size = 0;

  /** Decodes the packet of `length` bytes at `at`. False if it is too short for a header. */
  read(bytes: Uint8Array, at: number, length: number): boolean {
    if (length < 8) return false;
    const kind = bytes[at + 4];
    this.status = u16(bytes, at);
    this.format = kind & 0x0F;
    this.extended = kind >= 0x80;
    this.resent = this.status === RESENT_STATUS;
    if (kind < 0x80) {
      this.blockHigh = 0;
      this.blockLow = u16(bytes, at + 2);
      this.packetId = bytes[at + 5] << 16 | u16(bytes, at + 6);
      this.size = 8;
      return true;
    }
    if (length < 20) return false;
    if (bytes[at + 3] & RESENT_FLAG) this.resent = true;
    this.blockHigh = u32(bytes, at + 8);
    this.blockLow = u32(bytes, at + 12);
    this.packetId = u32(bytes, at + 16);
    this.size = 20;
    return true;
  }

  /** Encodes the header at `at`, and returns its size. */
  write(bytes: Uint8Array, at: number): number {
    put16(bytes, at, this.status);
    if (!this.extended) {
      put16(bytes, at + 2, this.blockLow);
      put32(bytes, at + 4, this.format << 24 | this.packetId & 0xFF_FFFF);
      return 8;
    }
    put16(bytes, at + 2, this.resent ? RESENT_FLAG : 0);
    put32(bytes, at + 4, (0x80 | this.format) << 24);
    put32(bytes, at + 8, this.blockHigh);
    put32(bytes, at + 12, this.blockLow);
    put32(bytes, at + 16, this.packetId);
    return 20;
  }
}

/** A frame's number on the wire: 16 bits in `blockLow`, or if `extended`, 64 bits in two halves. */
export interface BlockId {
  extended: boolean;
  blockHigh: number;
  blockLow: number;
}

/**
 * Whether the header at `at` is that of this block's ordinary data packet `id`, with no status and
 * no mark. The packet must be long enough for the header.
 */
export function isFreshData(bytes: Uint8Array, at: number, block: BlockId, id: number): boolean {
  if (!block.extended) {
    return i32(bytes, at) === block.blockLow && i32(bytes, at + 4) - (Format.payload << 24) === id;
  }
  return i32(bytes, at) === 0 && bytes[at + 4] === (0x80 | Format.payload) &&
    i32(bytes, at + 8) === (block.blockHigh | 0) && i32(bytes, at + 12) === (block.blockLow | 0) &&
    i32(bytes, at + 16) === id;
}

/** How many blocks `to` lies after `from`; negative if before. 65535 is followed by 1. */
export function blockDistance(from: BlockId, to: BlockId): number {
  if (to.extended) return (to.blockHigh - from.blockHigh) * 2 ** 32 + (to.blockLow - from.blockLow);
  const forward = ((to.blockLow - from.blockLow) % 65535 + 65535) % 65535;
  return forward > 32767 ? forward - 65535 : forward;
}

/** The id `steps` blocks after `from`, or before it if negative. */
export function stepBlock(from: BlockId, steps: number): BlockId {
  const { extended } = from;
  const sum = from.blockLow + steps;
  if (!extended) {
    return { extended, blockHigh: 0, blockLow: ((sum - 1) % 65535 + 65535) % 65535 + 1 };
  }
  const blockHigh = (from.blockHigh + Math.floor(sum / 2 ** 32)) >>> 0;
  return { extended, blockHigh, blockLow: sum >>> 0 };
}
