// What each operating system's folder provides: its C calls, behind one interface.

import { GigeError } from "../../common/errors.ts";
import type { Endpoint } from "../../protocol/address.ts";
import type { PacketSocket, SocketOptions } from "../packet_socket.ts";

/** A network interface, with one of its addresses. */
export interface Adapter {
  name: string;
  ip: number;
}

export interface AdapterFacts {
  /** The system's number for the adapter. */
  index?: number;
  mtu?: number;
  speedMbps?: number;
  /** Damaged packets received since the adapter came up. */
  errors?: number;
  /** Packets that the adapter or its driver had no room for, since it came up. */
  overruns?: number;
}

/** Numbers that differ between systems, under their names in C. */
export interface SocketConstants {
  SOL_SOCKET: number;
  SO_REUSEADDR: number;
  /** Only where two sockets need it to share a port. */
  SO_REUSEPORT?: number;
  SO_BROADCAST: number;
  SO_RCVBUF: number;
  SO_SNDBUF: number;
  IPPROTO_IP: number;
  IP_ADD_MEMBERSHIP: number;
  EADDRINUSE: number;
}

/** One UDP socket of the system. A call that returns false has its cause in `lastError`. */
export interface SystemSocket {
  readonly constants: SocketConstants;
  setOption(level: number, name: number, value: BufferSource): boolean;
  /** Reads an option of `words` 32-bit words. They are 0 if it cannot be read. */
  getOption(level: number, name: number, words: number): Uint32Array;
  bind(at: Endpoint): boolean;
  connect(to: Endpoint): boolean;
  localEndpoint(): Endpoint;
  /** The size of the receive buffer that the system granted. */
  receiveBufferBytes(): number;
  /** Takes one datagram without waiting, and its source. Returns its length, or -1 if none. */
  receiveFrom(buffer: Uint8Array, source: Uint8Array): number;
  sendTo(bytes: Uint8Array, length: number, to: Endpoint): void;
  /** Blocks until a datagram arrives, for at most `ms`, which may be a fraction. */
  wait(ms: number): void;
  /** Blocks for `ms`, whatever arrives. */
  sleep(ms: number): void;
  /** The system's code for the latest failure, or 0 if that was lost. */
  lastError(): number;
  close(): void;
}

export interface NativeSystem {
  /** Whether the calls in linux/libc.ts are loaded. */
  readonly hasLinuxCalls: boolean;
  openUdp(): SystemSocket;
  /** Opens the `socket` back end. */
  openPacketSocket(options: SocketOptions): PacketSocket;
  adapterFacts(adapter: Adapter): AdapterFacts;
  /**
   * Makes this process's UDP socket at `local` send through one adapter, whatever the routes say.
   * Returns false if that could not be done.
   */
  sendThroughAdapter(local: Endpoint, adapterName: string): boolean;
  /** `priority` is from 1 to 99. Returns why the thread's could not be raised, or undefined. */
  raiseThreadPriority(priority: number): string | undefined;
}

/** No wait is longer, so that its time fits any system's fields. Callers wait again. */
export const LONGEST_WAIT_MS = 60_000;

export function systemError(action: string, code: number): GigeError {
  const number = code === 0 ? "" : ` (system error ${code})`;
  return new GigeError("system", `Cannot ${action}${number}. Run gigerx doctor.`);
}
