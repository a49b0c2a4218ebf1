import { SlotMemory } from "../common/packet_memory.ts";
import { addressOf, pinned } from "./libc.ts";
import { BATCH } from "./packet_socket.ts";

const HEADER_WORDS = 16;
const LENGTH_WORD = 14;
export const NAME_BYTES = 16;

/**
 * BATCH `mmsghdr`s for `recvmmsg` and `sendmmsg`, each with a slot and a socket address. It holds
 * everything that C is given the address of, so none of it can be collected before the rest.
 */
export class MessageVector {
  readonly headers: Uint8Array<ArrayBuffer> = pinned(BATCH * HEADER_WORDS * 4);
  readonly names: Uint8Array = pinned(BATCH * NAME_BYTES);
  readonly slots: SlotMemory;
  readonly #words = new Int32Array(this.headers.buffer);
  readonly #iovecs = pinned(BATCH * 16);
  readonly #iovecWords = new Int32Array(this.#iovecs.buffer);

  constructor(maxDatagram: number) {
    // One byte over, so that a datagram that was cut short shows as too long.
    const slotBytes = Math.ceil((maxDatagram + 1) / 64) * 64;
    this.slots = new SlotMemory(BATCH, slotBytes);
    const headers = new BigUint64Array(this.headers.buffer);
    const iovecs = new BigUint64Array(this.#iovecs.buffer);
    for (let i = 0; i < BATCH; i++) {
      const name = addressOf(this.names) + BigInt(i * NAME_BYTES);
      headers.set([name, BigInt(NAME_BYTES), addressOf(this.#iovecs) + BigInt(i * 16), 1n], i * 8);
      iovecs.set([addressOf(this.slots.bytes) + BigInt(i * slotBytes), BigInt(slotBytes)], i * 2);
    }
  }

  receivedLength(index: number): number {
    return this.#words[index * HEADER_WORDS + LENGTH_WORD];
  }

  setSendLength(index: number, length: number): void {
    this.#iovecWords[index * 4 + 2] = Math.max(0, Math.min(length, this.slots.slotBytes));
  }

  /** The headers from `index` on. */
  from(index: number): Uint8Array<ArrayBuffer> {
    return index === 0 ? this.headers : this.headers.subarray(index * HEADER_WORDS * 4);
  }
}
