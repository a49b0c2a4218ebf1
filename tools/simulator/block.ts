// One frame as the camera holds it, and its packets.

import { put16, put48 } from "../../transport/common/bytes.ts";
import { type BlockId, Format, headerBytes, PacketHeader } from "../../transport/protocol/gvsp.ts";
import { encodeLeader, encodeTrailer, type Leader } from "../../transport/protocol/leader.ts";
import { isError } from "../../transport/protocol/status.ts";

const PART_PREFIX = 8;
const LONGEST_LEADER = 48;
const header = new PacketHeader();

/** A packet on its way. Its bytes are made only if it arrives. */
export interface StreamPacket {
  block: Block;
  id: number;
  status: number;
  /** An answer to a request, whether or not the camera marks it so. */
  resend: boolean;
  /** The packet whose data it carries, if the camera has mislabelled it. */
  dataId: number;
}

export interface BlockContent {
  leader: Leader;
  data: Uint8Array;
  /** Lines sent, for the trailer. */
  lines: number;
}

export class Block implements BlockId {
  readonly extended: boolean;
  readonly blockHigh: number;
  readonly blockLow: number;
  /** Counts the camera's frames from 0. */
  readonly index: number;
  readonly data: Uint8Array;
  readonly trailerId: number;
  /** When its first data went out. */
  startedAt = 0;
  /** Packets of the first pass sent so far. */
  sent = 0;
  requestsServed = 0;
  readonly #leader: Uint8Array;
  readonly #trailer: Uint8Array;
  readonly #stride: number;
  readonly #padded: boolean;
  /** For multi-part blocks: each payload packet's part, offset and length. */
  readonly #pieces: [number, number, number][] = [];

  constructor(id: BlockId, index: number, content: BlockContent, stride: number, padded = false) {
    const { leader, data } = content;
    this.extended = id.extended;
    this.blockHigh = id.blockHigh;
    this.blockLow = id.blockLow;
    this.index = index;
    this.data = data;
    this.#leader = encodeLeader(leader);
    this.#trailer = encodeTrailer(leader, content.lines, data.length);
    this.#stride = stride;
    this.#padded = padded;
    let start = 0;
    for (const [part, { length }] of leader.parts.entries()) {
      for (let at = 0; at < length; at += stride - PART_PREFIX) {
        this.#pieces.push([part, start + at, Math.min(stride - PART_PREFIX, length - at)]);
      }
      start += length;
    }
    this.trailerId = (this.#pieces.length || Math.ceil(data.length / stride)) + 1;
  }

  /** The UDP payload's length. */
  lengthOf(packet: StreamPacket): number {
    return headerBytes(this.extended) +
      (isError(packet.status) ? 0 : this.#bodyBytes(packet.dataId));
  }

  /** Writes the packet at `at` and returns its length. Without `pixels`, data is its id and zeros. */
  write(packet: StreamPacket, out: Uint8Array, at: number, pixels = true): number {
    const { dataId } = packet;
    const failed = isError(packet.status);
    const payload = this.#pieces.length > 0 ? Format.multiPart : Format.payload;
    const frame = dataId === 0 ? Format.leader : dataId === this.trailerId ? Format.trailer : 0;
    header.status = packet.status;
    header.resent = packet.status === 0x0100;
    header.extended = this.extended;
    header.blockHigh = this.blockHigh;
    header.blockLow = this.blockLow;
    header.packetId = packet.id;
    header.format = !failed && frame || payload;
    const body = at + header.write(out, at);
    if (failed) return body - at;
    if (frame) {
      out.set(dataId === 0 ? this.#leader : this.#trailer, body);
      if (dataId === 0 && this.extended) out[at + 7] = (this.#pieces.at(-1)?.[0] ?? -1) + 1;
    } else if (this.#pieces.length > 0) this.#writePiece(dataId - 1, out, body);
    else if (pixels) {
      const data = this.data.subarray((dataId - 1) * this.#stride, dataId * this.#stride);
      out.set(data, body);
      if (this.#padded) out.fill(0, body + data.length, body + this.#stride);
    } else {
      for (let i = 0; i < LONGEST_LEADER; i++) out[body + i] = 0;
      put16(out, body, dataId);
    }
    return this.lengthOf(packet);
  }

  #writePiece(index: number, out: Uint8Array, at: number): void {
    const [part, offset, length] = this.#pieces[index];
    const endOfPart = this.#pieces[index + 1]?.[0] !== part;
    put16(out, at, part << 8 | (endOfPart ? 0x41 : 0));
    put48(out, at + 2, offset);
    out.set(this.data.subarray(offset, offset + length), at + PART_PREFIX);
  }

  #bodyBytes(id: number): number {
    if (id === 0) return this.#leader.length;
    if (id === this.trailerId) return this.#trailer.length;
    if (this.#pieces.length > 0) return PART_PREFIX + this.#pieces[id - 1][2];
    if (this.#padded) return this.#stride;
    return Math.min(this.#stride, this.data.length - (id - 1) * this.#stride);
  }
}

export function packetOf(block: Block, id: number, status = 0, resend = false): StreamPacket {
  return { block, id, status, resend, dataId: id };
}

export function packetBytes(packet: StreamPacket): Uint8Array {
  const bytes = new Uint8Array(packet.block.lengthOf(packet));
  packet.block.write(packet, bytes, 0);
  return bytes;
}
