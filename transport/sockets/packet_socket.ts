// The interface that every back end implements.

import { type Endpoint, formatEndpoint } from "../protocol/address.ts";
import { GigeError } from "../common/errors.ts";
import type { PacketMemory } from "../common/packet_memory.ts";

export const BACKENDS = ["auto", "socket", "ring", "portable"] as const;

/** How datagrams get from the kernel to the receiver. */
export type Backend = "auto" | "socket" | "ring" | "portable";

/** The most datagrams that one `receive` returns. */
export const BATCH = 64;

export interface SocketOptions {
  /** The local address and port; port 0 picks a free one. */
  bind: Endpoint;
  /** The address of the interface on which traffic arrives. */
  interfaceIp: number;
  /** A multicast group to join. */
  group?: number;
  /** Lets other sockets on this host bind the same port. */
  shared?: boolean;
  /** Lets it send to broadcast addresses. */
  broadcast?: boolean;
}

/** The datagrams of the latest `receive`. They are valid until the next. */
export class Batch {
  /** Where each datagram starts in the socket's `memory`. */
  readonly offsets: Int32Array = new Int32Array(BATCH);
  /** Above the `maxDatagram` of `configure` for one that was cut short; -1 for a damaged one. */
  readonly lengths: Int32Array = new Int32Array(BATCH);
  readonly sourceIps: Uint32Array = new Uint32Array(BATCH);
  readonly sourcePorts: Uint16Array = new Uint16Array(BATCH);
}

/** A UDP socket that works in batches. The fast ones block, so they belong in a worker. */
export interface PacketSocket {
  readonly backend: Exclude<Backend, "auto">;
  readonly port: number;
  readonly batch: Batch;
  readonly memory: PacketMemory;
  /** How long, in ms, a datagram can be in the host before `receive` shows it. */
  readonly lag: number;

  /**
   * Makes room for datagrams of `maxDatagram` bytes, and asks the kernel to queue `queueBytes`.
   * Returns what it granted, or undefined if that cannot be known.
   */
  configure(maxDatagram: number, queueBytes: number): number | undefined;
  /** Fills `batch` without waiting, and returns the count. Fewer than BATCH means none is left. */
  receive(): number;
  /** Waits for a datagram, for at most `ms`. Only the portable back end returns a promise. */
  wait(ms: number): void | Promise<void>;
  /** Sleeps for `ms` while the kernel queues what arrives. Absent if its queue is too small. */
  nap?(ms: number): void;
  /** Sends a datagram, at the latest on `flush`. A datagram that cannot be sent is lost. */
  send(bytes: Uint8Array, length: number, to: Endpoint): void;
  flush(): void;
  /** A view of shared memory that this back end can copy into at full speed. */
  fastView(shared: Uint8Array): Uint8Array;
  /** Datagrams dropped so far because the queue was full. Only Linux counts them per socket. */
  drops(): number;
  /** Set if `drops` misses none, so that 0 clears the host of blame. */
  readonly countsDrops?: boolean;
  close(): void;
}

/** A slot is longer than `maxDatagram`, so that a datagram that was cut short shows as too long. */
export function slotBytesFor(maxDatagram: number): number {
  return Math.ceil((maxDatagram + 1) / 64) * 64;
}

export function bindError(at: Endpoint, inUse: boolean): GigeError {
  const why = inUse
    ? "the port is in use. Choose another, or end the program that has it"
    : "this host has no such address, or may not use the port. Choose another";
  return new GigeError("system", `Cannot listen on ${formatEndpoint(at)}: ${why}.`);
}
