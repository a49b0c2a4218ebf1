import type { PacketRange } from "../../resend/window/packet_bitmap.ts";
import type { PacketMemory } from "../../transport/common/packet_memory.ts";

const NONE = 0x3FFF_FFFF;
const NOTHING = new Uint8Array(0);

/**
 * Puts payload packets in their place in a frame's buffer.
 *
 * The step between packets is learnt anew for each frame, because some cameras send less than
 * their packet size implies: of any two packets, the lower is not the last, so it is full. The
 * first packet waits in `#held` until a second one shows the step.
 */
export class PayloadWriter {
  /** Data bytes in a full packet; 0 until known. */
  stride = 0;
  /** One past the last byte that a packet had, even beyond the buffer. */
  end = 0;
  /** Bytes other than zero padding lay beyond the buffer. */
  overflowed = false;
  #target: Uint8Array = NOTHING;
  /** Full packets up to this id fit the buffer. */
  #lastFittingId = 0;
  #highestId = 0;
  /** The packet that is held, or else the one shorter than the stride, which must be the last. */
  #oddId = NONE;
  #oddLength = 0;
  readonly #held: Uint8Array;
  readonly #retract: (id: number) => void;

  /** `retract` is told of a packet that was stored and has since proved to be cut short. */
  constructor(maxPacketBytes: number, retract: (id: number) => void) {
    this.#held = new Uint8Array(maxPacketBytes);
    this.#retract = retract;
  }

  open(target: Uint8Array): void {
    this.#target = target;
    this.stride =
      this.end =
      this.#highestId =
      this.#lastFittingId =
        0;
    this.#oddId = NONE;
    this.overflowed = false;
  }

  /** Stores a packet that has not been stored before. False if it contradicts the others. */
  write(memory: PacketMemory, from: number, length: number, id: number): boolean {
    if (length !== this.stride || id > this.#lastFittingId || id > this.#oddId) {
      return this.#writeUnusual(memory, from, length, id);
    }
    memory.copy(from, length, this.#target, (id - 1) * length);
    if (id > this.#highestId) this.#highestId = id;
    return true;
  }

  /** A longer copy of the short packet shows that the first was cut. */
  isBetterCopy(id: number, length: number): boolean {
    return id === this.#oddId && length > this.#oddLength && length <= (this.stride || length);
  }

  /** Forgets a stored packet, so that it can be written again. */
  forget(id: number): void {
    if (id === this.#oddId) this.#oddId = NONE;
  }

  /** The trailer tells which packet is the last, and no other may be short. */
  noteLastId(id: number): void {
    if (this.stride > 0 && this.#oddId < id) this.#retract(this.#oddId);
  }

  /** Whether a copy of a stored packet has the same bytes. */
  matches(bytes: Uint8Array, from: number, length: number, id: number): boolean {
    if (length !== (id === this.#oddId ? this.#oddLength : this.stride)) return false;
    const stored = this.stride > 0 ? this.#target : this.#held;
    const at = (id - 1) * this.stride;
    const count = Math.min(length, stored.length - at);
    for (let i = 0; i < count; i++) if (stored[at + i] !== bytes[from + i]) return false;
    return true;
  }

  /** Places a packet that is still held, and settles `end`. */
  finish(likelyStride: number): void {
    if (this.stride === 0 && this.#oddId !== NONE) {
      this.#adoptStride(Math.max(likelyStride, this.#oddLength));
    }
    this.end = this.#oddId === NONE
      ? this.#highestId * this.stride
      : (this.#oddId - 1) * this.stride + this.#oddLength;
  }

  /** Zeroes the place of lost packets, where an earlier frame would show through. */
  blank(missing: PacketRange[], size: number): void {
    if (this.stride === 0) this.#target.fill(0, 0, size);
    for (const { first, last } of missing) {
      const from = Math.max(0, first - 1) * this.stride;
      this.#target.fill(0, from, Math.min(size, last * this.stride));
    }
    this.#target.fill(0, this.end, size);
  }

  #writeUnusual(memory: PacketMemory, from: number, length: number, id: number): boolean {
    if (length > this.#held.length) return false;
    if ((id - 1) * (this.stride || length) >= this.#target.length) return false;
    if (this.stride === 0 && this.#oddId !== NONE) {
      if (id < this.#oddId && length < this.#oddLength) return false;
      if (id > this.#oddId && length > this.#oddLength) this.#retract(this.#oddId);
      else this.#adoptStride(id < this.#oddId ? length : this.#oddLength);
    }
    if (this.stride === 0) {
      memory.copy(from, length, this.#held, 0);
    } else {
      if (length > this.stride || length < this.stride && id < this.#highestId) return false;
      if (id > this.#oddId) this.#retract(this.#oddId);
      this.#store(memory.bytes.subarray(from, from + length), id);
    }
    if (length !== this.stride) {
      this.#oddId = id;
      this.#oddLength = length;
    }
    this.#highestId = Math.max(this.#highestId, id);
    return true;
  }

  #adoptStride(stride: number): void {
    this.stride = stride;
    this.#lastFittingId = Math.floor(this.#target.length / stride);
    this.#store(this.#held.subarray(0, this.#oddLength), this.#oddId);
    if (this.#oddLength === stride) this.#oddId = NONE;
  }

  /** Clips at the buffer's end, since some cameras pad the last packet to full size. */
  #store(data: Uint8Array, id: number): void {
    const at = Math.min((id - 1) * this.stride, this.#target.length);
    const fitting = Math.min(data.length, this.#target.length - at);
    this.#target.set(fitting < data.length ? data.subarray(0, fitting) : data, at);
    for (let i = fitting; i < data.length; i++) if (data[i] !== 0) this.overflowed = true;
  }
}
