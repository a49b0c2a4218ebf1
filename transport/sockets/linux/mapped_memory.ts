import type { PacketMemory } from "../common/packet_memory.ts";
import { addressOf, libc } from "./libc.ts";

/** Packets at ever different offsets, copied with `memcpy` because a view for each would cost more. */
export class MappedMemory implements PacketMemory {
  readonly bytes: Uint8Array;
  readonly #address: bigint;
  readonly #memcpy = libc().memcpy;
  readonly #addresses = new WeakMap<Uint8Array, bigint>();
  #target: Uint8Array | undefined;
  #targetAddress = 0n;

  constructor(buffer: ArrayBuffer) {
    this.bytes = new Uint8Array(buffer);
    this.#address = addressOf(this.bytes);
  }

  copy(from: number, length: number, target: Uint8Array, at: number): void {
    // Nothing else stands between a datagram's fields and memory. NaN fails this too.
    const fits = from >= 0 && at >= 0 && length >= 0 && from + length <= this.bytes.length &&
      at + length <= target.length;
    if (!fits) throw new RangeError("A packet would be copied out of bounds.");
    if (target !== this.#target) this.#aimAt(target);
    // In this form the compiler keeps the sums in registers, and no bigint is made.
    this.#memcpy(
      BigInt.asUintN(64, this.#targetAddress + BigInt(at | 0)),
      BigInt.asUintN(64, this.#address + BigInt(from | 0)),
      length,
    );
  }

  #aimAt(target: Uint8Array): void {
    // Reading `buffer` moves a small array off the JavaScript heap, where its address could change.
    const address = this.#addresses.get(target) ?? (target.buffer && addressOf(target));
    this.#addresses.set(target, address);
    this.#target = target;
    this.#targetAddress = address;
  }
}
