import type { PacketMemory } from "../../common/packet_memory.ts";
import { addressOf } from "../native/c_memory.ts";
import { linuxLibc } from "./libc.ts";

/**
 * The ring's memory. Its packets lie at offsets that do not repeat, so a typed array's `set` would
 * need a new view for each packet. Calling `memcpy` costs less.
 */
export class MappedMemory implements PacketMemory {
  readonly bytes: Uint8Array;
  readonly #address: bigint;
  readonly #memcpy = linuxLibc().linuxCalls.memcpy;
  readonly #addresses = new WeakMap<Uint8Array, bigint>();
  #target: Uint8Array | undefined;
  #targetAddress = 0n;

  constructor(buffer: ArrayBuffer) {
    this.bytes = new Uint8Array(buffer);
    this.#address = addressOf(this.bytes);
  }

  copy(from: number, length: number, target: Uint8Array, at: number): void {
    // `memcpy` checks nothing, and these numbers come from a datagram. NaN fails this test too.
    const fits = from >= 0 && at >= 0 && length >= 0 && from + length <= this.bytes.length &&
      at + length <= target.length;
    if (!fits) throw new RangeError("A packet would be copied out of bounds.");
    if (target !== this.#target) this.#setTarget(target);
    // Written this way, V8 computes in 64-bit registers and allocates no bigint.
    this.#memcpy(
      BigInt.asUintN(64, this.#targetAddress + BigInt(at | 0)),
      BigInt.asUintN(64, this.#address + BigInt(from | 0)),
      BigInt.asUintN(64, BigInt(length | 0)),
    );
  }

  #setTarget(target: Uint8Array): void {
    // Reading `buffer` moves a small array off the JavaScript heap, where its address could change.
    const address = this.#addresses.get(target) ?? (target.buffer && addressOf(target));
    this.#addresses.set(target, address);
    this.#target = target;
    this.#targetAddress = address;
  }
}
