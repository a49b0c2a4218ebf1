import { u32, u48 } from "../../transport/common/bytes.ts";
import { Format } from "../../transport/protocol/gvsp.ts";
import type { PacketMemory } from "../../transport/common/packet_memory.ts";

/** A stretch of the buffer that one part's packets filled without a gap. */
export interface Extent {
  part: number;
  offset: number;
  length: number;
}

/** Stores the packets that name their own offset: multi-part, multi-zone and GenDC. */
export class AddressedWriter {
  overflowed = false;
  readonly #target: Uint8Array;
  readonly #offsets: Float64Array;
  /** 0 for a packet that has not been stored. */
  readonly #lengths: Uint16Array;
  readonly #parts: Uint8Array;

  constructor(capacity: number, target: Uint8Array) {
    this.#target = target;
    this.#offsets = new Float64Array(capacity);
    this.#lengths = new Uint16Array(capacity);
    this.#parts = new Uint8Array(capacity);
  }

  write(memory: PacketMemory, at: number, length: number, id: number, format: number): boolean {
    const { bytes } = memory;
    const prefix = prefixBytes(format);
    let size = length - prefix;
    if (format === Format.genDc) size = Math.min(size, u32(bytes, at));
    if (size <= 0) return false;
    const offset = u48(bytes, at + (format === Format.genDc ? 6 : 2));
    if (offset + size > this.#target.length) {
      this.overflowed = true;
      return false;
    }
    memory.copy(at + prefix, size, this.#target, offset);
    this.#offsets[id] = offset;
    this.#lengths[id] = size;
    this.#parts[id] = format === Format.multiPart ? bytes[at] : 0;
    return true;
  }

  forget(id: number): void {
    this.#lengths[id] = 0;
  }

  matches(bytes: Uint8Array, at: number, length: number, id: number, format: number): boolean {
    const from = at + prefixBytes(format);
    if (at + length - from < this.#lengths[id]) return false;
    for (let i = 0; i < this.#lengths[id]; i++) {
      if (this.#target[this.#offsets[id] + i] !== bytes[from + i]) return false;
    }
    return true;
  }

  /** What was written, in order of offset. The gaps between are zeroed. */
  finish(end: number): Extent[] {
    const ids = Array.from({ length: end }, (_, id) => id).filter((id) => this.#lengths[id] > 0);
    const extents: Extent[] = [];
    let filled = 0;
    for (const id of ids.sort((a, b) => this.#offsets[a] - this.#offsets[b])) {
      const [part, offset, length] = [this.#parts[id], this.#offsets[id], this.#lengths[id]];
      const last = extents.at(-1);
      if (last?.part === part && offset === filled) last.length += length;
      else extents.push({ part, offset, length });
      this.#target.fill(0, filled, offset);
      filled = Math.max(filled, offset + length);
    }
    return extents;
  }
}

function prefixBytes(format: number): number {
  return format === Format.genDc ? 16 : 8;
}
