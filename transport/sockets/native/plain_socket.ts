import { SlotMemory } from "../../common/packet_memory.ts";
import type { Endpoint } from "../../protocol/address.ts";
import { BATCH, slotBytesFor, type SocketOptions } from "../packet_socket.ts";
import { pinned } from "./c_memory.ts";
import { NativeSocket, setLargestAccepted } from "./native_socket.ts";
import { SOCKADDR_IN, socketAddressIp, socketAddressPort } from "./socket_address.ts";
import type { SystemSocket } from "./system.ts";

const LARGEST_DATAGRAM = 65536;
/**
 * Windows and macOS drop a datagram that finds the send buffer full, and by default macOS sends
 * none over 9,216 bytes. This size holds a frame that the emulator sends in one burst.
 */
const SEND_BUFFER_BYTES = 4 << 20;

/** The `socket` back end on systems that move one datagram per call: Windows, macOS, any POSIX. */
export class PlainSocket extends NativeSocket<SystemSocket> {
  memory!: SlotMemory;
  /** For each slot, the memory that `recvfrom` may write to. */
  #targets: Uint8Array[] = [];
  readonly #source = pinned(SOCKADDR_IN.size);

  constructor(socket: SystemSocket, options: SocketOptions) {
    super(socket, options);
    setLargestAccepted(socket, socket.constants.SO_SNDBUF, SEND_BUFFER_BYTES);
    this.#makeSlots(1500);
  }

  configure(maxDatagram: number, queueBytes: number): number {
    this.#makeSlots(maxDatagram);
    return this.sizeReceiveBuffer(queueBytes);
  }

  receive(): number {
    const { offsets, lengths, sourceIps, sourcePorts } = this.batch;
    const { slotBytes } = this.memory;
    const source = this.#source;
    let count = 0;
    for (; count < BATCH; count++) {
      const length = this.socket.receiveFrom(this.#targets[count], source);
      if (length < 0) break;
      offsets[count] = count * slotBytes;
      lengths[count] = Math.min(length, slotBytes);
      sourceIps[count] = socketAddressIp(source);
      sourcePorts[count] = socketAddressPort(source);
    }
    return count;
  }

  send(bytes: Uint8Array, length: number, to: Endpoint): void {
    this.socket.sendTo(bytes, Math.max(0, Math.min(length, bytes.length)), to);
  }

  flush(): void {}

  /** These systems count drops only for the whole host. */
  drops(): number {
    return 0;
  }

  /**
   * Windows fails a call whose datagram does not fit, just as it fails one that finds none, and
   * its error code may be overwritten before we can read it. So every call gets room for the
   * largest datagram. One that is too long runs over into later slots, which are still unused.
   */
  #makeSlots(maxDatagram: number): void {
    const slotBytes = slotBytesFor(maxDatagram);
    const { bytes } = this.memory = new SlotMemory(
      BATCH + Math.ceil(LARGEST_DATAGRAM / slotBytes),
      slotBytes,
    );
    this.#targets = Array.from(
      { length: BATCH },
      (_, slot) => bytes.subarray(slot * slotBytes, slot * slotBytes + LARGEST_DATAGRAM),
    );
  }
}
