import { type Endpoint, formatIp } from "../protocol/address.ts";
import { u16, u32, words } from "../common/bytes.ts";
import type { PacketMemory } from "../common/packet_memory.ts";
import {
  bindError,
  Errno,
  errno,
  getOption,
  libc,
  localEndpoint,
  openUdp,
  pinned,
  Poller,
  putSocketAddress,
  setOption,
  SOL_SOCKET,
  systemError,
} from "./libc.ts";
import { MessageVector, NAME_BYTES } from "./message_vector.ts";
import { BATCH, Batch, type PacketSocket, type SocketOptions } from "./packet_socket.ts";

const SO_REUSEADDR = 2;
const SO_BROADCAST = 6;
const SO_RCVBUF = 8;
const SO_MEMINFO = 55;
const MEMINFO_DROPS = 8;
const IP_ADD_MEMBERSHIP = 35;
const MSG_DONTWAIT = 0x40;

/** The `socket` back end: a UDP socket read with `recvmmsg` and written with `sendmmsg`. */
export class FfiSocket implements PacketSocket {
  readonly backend: "socket" | "ring" = "socket";
  readonly lag: number = 0;
  readonly port: number;
  readonly batch: Batch = new Batch();
  protected fd: number;
  readonly #poller: Poller;
  #inbox = new MessageVector(1500);
  #outbox = new MessageVector(64);
  #queued = 0;
  /** Keeps the memory behind each fast view alive. */
  readonly #viewed = new WeakMap<ArrayBufferLike, ArrayBufferLike>();

  constructor({ bind, interfaceIp, group, shared, broadcast }: SocketOptions) {
    const fd = this.fd = openUdp();
    try {
      if (shared) setOption(fd, SOL_SOCKET, SO_REUSEADDR, Int32Array.of(1));
      if (broadcast) setOption(fd, SOL_SOCKET, SO_BROADCAST, Int32Array.of(1));
      const name = pinned(NAME_BYTES);
      putSocketAddress(name, 0, bind);
      if (libc().bind(fd, name, NAME_BYTES) < 0) {
        throw bindError(bind, errno() === Errno.EADDRINUSE);
      }
      const membership = Uint8Array.from(words(group ?? 0, interfaceIp));
      if (group !== undefined && !setOption(fd, 0, IP_ADD_MEMBERSHIP, membership)) {
        throw systemError(`join the multicast group ${formatIp(group)}`);
      }
    } catch (error) {
      libc().close(fd);
      throw error;
    }
    this.port = localEndpoint(fd).port;
    this.#poller = new Poller(fd);
  }

  get memory(): PacketMemory {
    return this.#inbox.slots;
  }

  configure(maxDatagram: number, queueBytes: number): number {
    this.#inbox = new MessageVector(maxDatagram);
    setOption(this.fd, SOL_SOCKET, SO_RCVBUF, Int32Array.of(queueBytes));
    // The kernel caps the request without a word, and reports double what it granted.
    return getOption(this.fd, SOL_SOCKET, SO_RCVBUF, 1)[0] / 2;
  }

  receive(): number {
    const inbox = this.#inbox;
    const count = libc().recvmmsg(this.fd, inbox.headers, BATCH, MSG_DONTWAIT, null);
    const { offsets, lengths, sourceIps, sourcePorts } = this.batch;
    for (let i = 0; i < count; i++) {
      offsets[i] = i * inbox.slots.slotBytes;
      lengths[i] = inbox.receivedLength(i);
      sourceIps[i] = u32(inbox.names, i * NAME_BYTES + 4);
      sourcePorts[i] = u16(inbox.names, i * NAME_BYTES + 2);
    }
    return Math.max(count, 0);
  }

  wait(ms: number): void {
    this.#poller.wait(ms);
  }

  nap(ms: number): void {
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
    putSocketAddress(outbox.names, index * NAME_BYTES, to);
    if (this.#queued === BATCH) this.flush();
  }

  flush(): void {
    for (let sent = 0; sent < this.#queued;) {
      sent += Math.max(
        1,
        libc().sendmmsg(this.fd, this.#outbox.from(sent), this.#queued - sent, 0),
      );
    }
    this.#queued = 0;
  }

  /** V8 copies into shared memory byte by byte unless both ends are aligned; into this, never. */
  fastView(shared: Uint8Array): Uint8Array {
    const pointer = Deno.UnsafePointer.of(shared as Uint8Array<ArrayBuffer>);
    if (!pointer) return shared;
    const plain = Deno.UnsafePointerView.getArrayBuffer(pointer, shared.length);
    this.#viewed.set(plain, shared.buffer);
    return new Uint8Array(plain);
  }

  drops(): number {
    return getOption(this.fd, SOL_SOCKET, SO_MEMINFO, MEMINFO_DROPS + 1)[MEMINFO_DROPS];
  }

  close(): void {
    if (this.fd >= 0) libc().close(this.fd);
    this.fd = -1;
  }
}
