import type { Endpoint } from "../../protocol/address.ts";
import { SlotMemory } from "../../common/packet_memory.ts";
import { type DatagramSocket, openDatagramSocket, openDenoSocket } from "../datagram_socket.ts";
import { BATCH, Batch, type PacketSocket, type SocketOptions } from "../packet_socket.ts";

/** The `portable` back end: Deno's own UDP, gathered into batches as it arrives. */
export class PortableSocket implements PacketSocket {
  readonly backend = "portable";
  /** Timers count whole milliseconds, and may fire before datagrams that have arrived are read. */
  readonly lag = 1;
  readonly batch: Batch = new Batch();
  memory: SlotMemory = new SlotMemory(BATCH, 1501);
  #socket!: DatagramSocket;
  /** Datagrams that wait for `receive`. */
  #count = 0;
  /** Datagrams that found the batch full. The kernel's own drops cannot be read. */
  #drops = 0;
  /** Ends the current `wait`. */
  #wake: (() => void) | undefined;

  static async open(options: SocketOptions): Promise<PortableSocket> {
    const { bind, interfaceIp, group, shared, broadcast } = options;
    const socket = new PortableSocket();
    const membership = group === undefined ? undefined : { group, interfaceIp };
    // Deno's faster socket can neither share its port nor broadcast.
    socket.#socket =
      (shared || broadcast ? undefined : openDenoSocket(bind, socket.#handleDatagram)) ??
        await openDatagramSocket(bind, socket.#handleDatagram, { shared, broadcast, membership });
    return socket;
  }

  get port(): number {
    return this.#socket.port;
  }

  /** Deno offers no way to size the kernel's queue. */
  configure(maxDatagram: number): undefined {
    this.memory = new SlotMemory(BATCH, maxDatagram + 1);
    this.#count = 0;
  }

  receive(): number {
    const count = this.#count;
    this.#count = 0;
    return count;
  }

  wait(ms: number): void | Promise<void> {
    if (this.#count > 0) return;
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.max(0, Math.ceil(ms)));
      this.#wake = (): void => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  send(bytes: Uint8Array, length: number, to: Endpoint): void {
    this.#socket.send(bytes.slice(0, length), to);
  }

  flush(): void {}

  fastView(shared: Uint8Array): Uint8Array {
    return shared;
  }

  drops(): number {
    return this.#drops;
  }

  close(): void {
    this.#socket.close();
  }

  readonly #handleDatagram = (bytes: Uint8Array, from: Endpoint): void => {
    if (this.#count === BATCH) {
      this.#drops++;
      return;
    }
    const index = this.#count++;
    const { slotBytes } = this.memory;
    const kept = bytes.length <= slotBytes ? bytes : bytes.subarray(0, slotBytes);
    this.memory.bytes.set(kept, index * slotBytes);
    this.batch.offsets[index] = index * slotBytes;
    this.batch.lengths[index] = kept.length;
    this.batch.sourceIps[index] = from.ip;
    this.batch.sourcePorts[index] = from.port;
    this.#wake?.();
    this.#wake = undefined;
  };
}
