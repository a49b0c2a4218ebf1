import type { PacketMemory } from "../../common/packet_memory.ts";
import type { Endpoint } from "../../protocol/address.ts";
import { NativeSocket } from "../native/native_socket.ts";
import {
  putSocketAddress,
  SOCKADDR_IN,
  socketAddressIp,
  socketAddressPort,
} from "../native/socket_address.ts";
import { BATCH, type SocketOptions } from "../packet_socket.ts";
import { PosixSocket } from "../posix/posix_socket.ts";
import { LINUX_CONSTANTS, linuxLibc } from "./libc.ts";
import { MessageVector } from "./message_vector.ts";
import { Poller } from "./poller.ts";

const { SO_MEMINFO, SK_MEMINFO_DROPS } = LINUX_CONSTANTS;
const ADDRESS_BYTES = SOCKADDR_IN.size;

/** The `socket` back end on Linux: a UDP socket read with `recvmmsg` and written with `sendmmsg`. */
export class BatchSocket extends NativeSocket<PosixSocket> {
  readonly countsDrops = true;
  readonly #calls = linuxLibc().linuxCalls;
  readonly #poller = new Poller(this.socket.fd);
  #inbox = new MessageVector(1500);
  #outbox = new MessageVector(64);
  /** Datagrams in the outbox that wait for `flush`. */
  #queued = 0;

  constructor(options: SocketOptions) {
    super(PosixSocket.openUdp(linuxLibc()), options);
  }

  get memory(): PacketMemory {
    return this.#inbox.slots;
  }

  configure(maxDatagram: number, queueBytes: number): number {
    this.#inbox = new MessageVector(maxDatagram);
    return this.sizeReceiveBuffer(queueBytes);
  }

  receive(): number {
    const inbox = this.#inbox;
    const { fd, constants } = this.socket;
    const count = this.#calls.recvmmsg(fd, inbox.headers, BATCH, constants.MSG_DONTWAIT, null);
    const { offsets, lengths, sourceIps, sourcePorts } = this.batch;
    for (let i = 0; i < count; i++) {
      offsets[i] = i * inbox.slots.slotBytes;
      lengths[i] = inbox.receivedLength(i);
      sourceIps[i] = socketAddressIp(inbox.addresses, i * ADDRESS_BYTES);
      sourcePorts[i] = socketAddressPort(inbox.addresses, i * ADDRESS_BYTES);
    }
    return Math.max(count, 0);
  }

  override wait(ms: number): void {
    this.#poller.wait(ms);
  }

  override nap(ms: number): void {
    this.#poller.sleep(ms);
  }

  send(bytes: Uint8Array, length: number, to: Endpoint): void {
    if (length > this.#outbox.slots.slotBytes) {
      this.flush();
      this.#outbox = new MessageVector(length);
    }
    const outbox = this.#outbox;
    const index = this.#queued++;
    outbox.slots.bytes.set(bytes.subarray(0, length), index * outbox.slots.slotBytes);
    outbox.setSendLength(index, length);
    putSocketAddress(outbox.addresses, index * ADDRESS_BYTES, to);
    if (this.#queued === BATCH) this.flush();
  }

  flush(): void {
    for (let done = 0; done < this.#queued;) {
      const headers = this.#outbox.headersFrom(done);
      const sent = this.#calls.sendmmsg(this.socket.fd, headers, this.#queued - done, 0);
      // A datagram that cannot be sent is skipped.
      done += Math.max(1, sent);
    }
    this.#queued = 0;
  }

  drops(): number {
    const { SOL_SOCKET } = this.socket.constants;
    return this.socket.getOption(SOL_SOCKET, SO_MEMINFO, SK_MEMINFO_DROPS + 1)[SK_MEMINFO_DROPS];
  }
}
