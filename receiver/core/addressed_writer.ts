import { put32, put48, u32, u48 } from "../../transport/common/bytes.ts";
import { Format, PART_PREFIX_BYTES } from "../../transport/protocol/gvsp.ts";
import type { PacketMemory } from "../../transport/common/packet_memory.ts";
import { compareBytes, type Comparison } from "./copy_check.ts";

const GENDC_PREFIX_BYTES = 16;

/** A stretch of the buffer that one part's packets filled without a gap. */
export interface Extent {
  part: number;
  offset: number;
  length: number;
}

/**
 * Stores the data packets of one multi-part, multi-zone or GenDC frame. The body of such a packet
 * starts with a prefix that says where in the buffer its data belongs.
 */
export class AddressedWriter {
  /** The packet format, which all data packets of the frame must share. */
  readonly format: number;
  readonly #prefixBytes: number;
  /** Where the prefix holds the offset. */
  readonly #offsetAt: number;
  readonly #buffer: Uint8Array;
  /** These three are indexed by packet id. The length is 0 for a packet that is not stored. */
  readonly #offsets: Float64Array;
  readonly #lengths: Uint16Array;
  readonly #parts: Uint8Array;

  constructor(format: number, maxPackets: number, buffer: Uint8Array) {
    this.format = format;
    this.#prefixBytes = format === Format.genDc ? GENDC_PREFIX_BYTES : PART_PREFIX_BYTES;
    this.#offsetAt = format === Format.genDc ? 6 : 2;
    this.#buffer = buffer;
    this.#offsets = new Float64Array(maxPackets);
    this.#lengths = new Uint16Array(maxPackets);
    this.#parts = new Uint8Array(maxPackets);
  }

  /** Stores the packet body at `at`. False if it has no data, or reaches beyond the buffer. */
  write(memory: PacketMemory, at: number, length: number, id: number): boolean {
    const { bytes } = memory;
    const size = this.#dataSize(bytes, at, length);
    if (size <= 0 || this.isBeyondBuffer(bytes, at, length)) return false;
    this.#offsets[id] = u48(bytes, at + this.#offsetAt);
    this.#lengths[id] = size;
    this.#parts[id] = this.#partOf(bytes, at);
    memory.copy(at + this.#prefixBytes, size, this.#buffer, this.#offsets[id]);
    return true;
  }

  isBeyondBuffer(bytes: Uint8Array, at: number, length: number): boolean {
    const size = this.#dataSize(bytes, at, length);
    return size > 0 && u48(bytes, at + this.#offsetAt) + size > this.#buffer.length;
  }

  /** Forgets a stored packet, so that it can be written again. */
  forget(id: number): void {
    this.#lengths[id] = 0;
  }

  /** Compares a packet body, prefix included, with the stored packet. */
  compare(id: number, body: Uint8Array): Comparison {
    const size = this.#dataSize(body, 0, body.length);
    if (size <= 0) return "shorter";
    const samePlace = u48(body, this.#offsetAt) === this.#offsets[id] &&
      this.#partOf(body, 0) === this.#parts[id];
    const data = body.subarray(this.#prefixBytes, this.#prefixBytes + size);
    return samePlace ? compareBytes(this.#dataOf(id), this.#lengths[id], data) : "different";
  }

  /** A copy of the stored packet's body, with the fields of the prefix that `compare` reads. */
  bodyOf(id: number): Uint8Array {
    const body = new Uint8Array(this.#prefixBytes + this.#lengths[id]);
    if (this.format === Format.genDc) put32(body, 0, this.#lengths[id]);
    else body[0] = this.#parts[id];
    put48(body, this.#offsetAt, this.#offsets[id]);
    body.set(this.#dataOf(id), this.#prefixBytes);
    return body;
  }

  /** Returns what the packets below id `end` filled, in order of offset, and zeroes the gaps. */
  finish(end: number): Extent[] {
    const ids = Array.from({ length: end }, (_, id) => id).filter((id) => this.#lengths[id] > 0);
    const extents: Extent[] = [];
    let filled = 0;
    for (const id of ids.sort((a, b) => this.#offsets[a] - this.#offsets[b])) {
      const [part, offset, length] = [this.#parts[id], this.#offsets[id], this.#lengths[id]];
      const last = extents.at(-1);
      if (last?.part === part && offset === filled) last.length += length;
      else extents.push({ part, offset, length });
      this.#buffer.fill(0, filled, offset);
      filled = Math.max(filled, offset + length);
    }
    return extents;
  }

  #dataSize(bytes: Uint8Array, at: number, length: number): number {
    const size = length - this.#prefixBytes;
    return this.format === Format.genDc ? Math.min(size, u32(bytes, at)) : size;
  }

  #partOf(bytes: Uint8Array, at: number): number {
    return this.format === Format.multiPart ? bytes[at] : 0;
  }

  #dataOf(id: number): Uint8Array {
    return this.#buffer.subarray(this.#offsets[id], this.#offsets[id] + this.#lengths[id]);
  }
}
