import type { PacketRange } from "../../resend/window/packet_bitmap.ts";
import { type PacketMemory, SlotMemory } from "../../transport/common/packet_memory.ts";
import { compareBytes, type Comparison } from "./copy_check.ts";

/** Higher than any packet id, and small enough for V8 to keep as an integer. */
const NONE = 0x3FFF_FFFF;
const NOTHING = new Uint8Array(0);

/**
 * Puts ordinary data packets in their place in a frame's buffer: packet n at (n - 1) x stride.
 *
 * The stride is learnt anew for each frame, because some cameras send less than their packet size
 * implies. Of any two packets the lower is not the last, so its length is the stride. The first
 * packet to arrive waits in `#held` until a second one has come.
 */
export class PayloadWriter {
  /** Data bytes in a full packet; 0 until known. */
  stride = 0;
  /** The sum of the packets' lengths, even if that is beyond the buffer. Set by `finish`. */
  end = 0;
  /** Bytes other than zero padding lay beyond the buffer. */
  overflowed = false;
  /** The frame's buffer. */
  bytes: Uint8Array = NOTHING;
  /** Full packets up to this id fit the buffer. */
  #lastFittingId = 0;
  #highestId = 0;
  /**
   * The one packet shorter than the stride, which must be the last. While the stride is unknown,
   * the packet in `#held`.
   */
  #shortId = NONE;
  #shortLength = 0;
  readonly #held: SlotMemory;
  readonly #retract: (id: number) => void;

  /** `retract` is told of a packet that was stored and has since proved to be cut short. */
  constructor(maxPacketBytes: number, retract: (id: number) => void) {
    this.#held = new SlotMemory(1, maxPacketBytes);
    this.#retract = retract;
  }

  open(buffer: Uint8Array): void {
    this.bytes = buffer;
    this.stride =
      this.end =
      this.#highestId =
      this.#lastFittingId =
        0;
    this.#shortId = NONE;
    this.overflowed = false;
  }

  /** Stores a packet that has not been stored before. False if it contradicts the others. */
  write(memory: PacketMemory, from: number, length: number, id: number): boolean {
    if (length !== this.stride || id > this.#lastFittingId || id > this.#shortId) {
      return this.#writeUnusual(memory, from, length, id);
    }
    memory.copy(from, length, this.bytes, (id - 1) * length);
    if (id > this.#highestId) this.#highestId = id;
    return true;
  }

  /** The highest id up to which a full packet needs nothing but a copy to its place. */
  get lastPlainId(): number {
    return this.#shortId === NONE ? this.#lastFittingId : 0;
  }

  /** The caller has copied full packets up to this id into `bytes`. */
  noteCopied(id: number): void {
    if (id > this.#highestId) this.#highestId = id;
  }

  /** Whether a longer copy may replace this packet, which would then have been cut short. */
  mayGrow(id: number, length: number): boolean {
    return id === this.#shortId && length <= (this.stride || length);
  }

  /** Whether the packet would start at or after the end of the buffer. */
  isBeyondBuffer(id: number, length: number): boolean {
    return (id - 1) * (this.stride || length) >= this.bytes.length;
  }

  /** Forgets a stored packet, so that it can be written again. */
  forget(id: number): void {
    if (id === this.#shortId) this.#shortId = NONE;
  }

  /** The trailer tells which packet is the last, and no other may be short. */
  noteLastId(id: number): void {
    if (this.stride > 0 && this.#shortId < id) this.#retract(this.#shortId);
  }

  /** Compares a copy with the stored packet. Bytes beyond the buffer are not compared. */
  compare(id: number, body: Uint8Array): Comparison {
    return compareBytes(this.#storedBytes(id), this.#lengthOf(id), body);
  }

  /** A copy of the stored packet, with zeros for any bytes beyond the buffer. */
  bodyOf(id: number): Uint8Array {
    const body = new Uint8Array(this.#lengthOf(id));
    body.set(this.#storedBytes(id));
    return body;
  }

  /** Called when the frame closes. Places a packet that is still held, and sets `end`. */
  finish(likelyStride: number): void {
    if (this.stride === 0 && this.#shortId !== NONE) {
      this.#adoptStride(Math.max(likelyStride, this.#shortLength));
    }
    this.end = this.#shortId === NONE
      ? this.#highestId * this.stride
      : (this.#shortId - 1) * this.stride + this.#shortLength;
  }

  /** Zeroes the place of lost packets, where an earlier frame would show through. */
  zeroHoles(missing: PacketRange[], size: number): void {
    if (this.stride === 0) this.bytes.fill(0, 0, size);
    for (const { first, last } of missing) {
      const from = Math.max(0, first - 1) * this.stride;
      this.bytes.fill(0, from, Math.min(size, last * this.stride));
    }
    this.bytes.fill(0, this.end, size);
  }

  #lengthOf(id: number): number {
    return id === this.#shortId ? this.#shortLength : this.stride;
  }

  #storedBytes(id: number): Uint8Array {
    const at = (id - 1) * this.stride;
    return (this.stride > 0 ? this.bytes : this.#held.bytes).subarray(at, at + this.#lengthOf(id));
  }

  /** Handles the first two packets of a frame, short ones, and any that reach the buffer's end. */
  #writeUnusual(memory: PacketMemory, from: number, length: number, id: number): boolean {
    if (length > this.#held.slotBytes) return false;
    if (this.isBeyondBuffer(id, length)) return false;
    if (this.stride === 0 && this.#shortId !== NONE) {
      // This is the second packet. Whichever has the lower id must not be the shorter one.
      if (id < this.#shortId && length < this.#shortLength) return false;
      if (id > this.#shortId && length > this.#shortLength) this.#retract(this.#shortId);
      else this.#adoptStride(id < this.#shortId ? length : this.#shortLength);
    }
    if (this.stride === 0) {
      memory.copy(from, length, this.#held.bytes, 0);
    } else {
      if (length > this.stride || length < this.stride && id < this.#highestId) return false;
      // A packet after the short one shows that the short one was cut, and is not the last.
      if (id > this.#shortId) this.#retract(this.#shortId);
      this.#store(memory, from, length, id);
    }
    if (length !== this.stride) {
      this.#shortId = id;
      this.#shortLength = length;
    }
    this.#highestId = Math.max(this.#highestId, id);
    return true;
  }

  #adoptStride(stride: number): void {
    this.stride = stride;
    this.#lastFittingId = Math.floor(this.bytes.length / stride);
    this.#store(this.#held, 0, this.#shortLength, this.#shortId);
    if (this.#shortLength === stride) this.#shortId = NONE;
  }

  /** Clips at the buffer's end, since some cameras pad the last packet to full size. */
  #store(memory: PacketMemory, from: number, length: number, id: number): void {
    const at = Math.min((id - 1) * this.stride, this.bytes.length);
    const fitting = Math.min(length, this.bytes.length - at);
    memory.copy(from, fitting, this.bytes, at);
    for (let i = fitting; i < length; i++) if (memory.bytes[from + i] !== 0) this.overflowed = true;
  }
}
