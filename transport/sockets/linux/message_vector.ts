import { SlotMemory } from "../../common/packet_memory.ts";
import { addressOf, pinned } from "../native/c_memory.ts";
import { SOCKADDR_IN } from "../native/socket_address.ts";
import { BATCH, slotBytesFor } from "../packet_socket.ts";
import { LINUX_LAYOUTS } from "./libc.ts";

const { "struct mmsghdr": HEADER, "struct iovec": IOVEC } = LINUX_LAYOUTS;

/**
 * The argument of `recvmmsg` and `sendmmsg`: one header for each of BATCH datagrams. A header points
 * to a socket address and to an `iovec`, which points to a slot for the datagram's bytes. This
 * object holds all of that memory, so that none is collected while the rest is in use.
 */
export class MessageVector {
  readonly headers: Uint8Array<ArrayBuffer> = pinned(BATCH * HEADER.size);
  readonly addresses: Uint8Array = pinned(BATCH * SOCKADDR_IN.size);
  readonly slots: SlotMemory;
  readonly #headerWords = new Int32Array(this.headers.buffer);
  readonly #iovecs = pinned(BATCH * IOVEC.size);
  readonly #iovecWords = new Int32Array(this.#iovecs.buffer);

  constructor(maxDatagram: number) {
    const slotBytes = slotBytesFor(maxDatagram);
    this.slots = new SlotMemory(BATCH, slotBytes);
    const headers = new BigUint64Array(this.headers.buffer);
    const iovecs = new BigUint64Array(this.#iovecs.buffer);
    for (let i = 0; i < BATCH; i++) {
      const address = addressOf(this.addresses) + BigInt(i * SOCKADDR_IN.size);
      const iovec = addressOf(this.#iovecs) + BigInt(i * IOVEC.size);
      const slot = addressOf(this.slots.bytes) + BigInt(i * slotBytes);
      // msg_name, msg_namelen, msg_iov and msg_iovlen; then iov_base and iov_len.
      headers.set([address, BigInt(SOCKADDR_IN.size), iovec, 1n], i * HEADER.size / 8);
      iovecs.set([slot, BigInt(slotBytes)], i * IOVEC.size / 8);
    }
  }

  receivedLength(index: number): number {
    return this.#headerWords[index * HEADER.size + HEADER.msg_len >> 2];
  }

  setSendLength(index: number, length: number): void {
    const word = index * IOVEC.size + IOVEC.iov_len >> 2;
    this.#iovecWords[word] = Math.max(0, Math.min(length, this.slots.slotBytes));
  }

  headersFrom(index: number): Uint8Array<ArrayBuffer> {
    return index === 0 ? this.headers : this.headers.subarray(index * HEADER.size);
  }
}
