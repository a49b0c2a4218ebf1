// What the operating system can tell about this host and its adapters. Nothing here sends a packet, and a fact
// that cannot be read, such as without Deno's ffi permission, is undefined.

import { toGigeError } from "../common/errors.ts";
import type { Endpoint } from "../protocol/address.ts";
import { linuxAdapterFlags, readStartOfFile } from "./linux/host_facts.ts";
import { checkRingAccess } from "./linux/ring_socket.ts";
import { setLargestAccepted } from "./native/native_socket.ts";
import type { Adapter, AdapterFacts } from "./native/system.ts";
import { loadNativeSystem } from "./native_system.ts";

export type { Adapter, AdapterFacts };

/** Why the `socket` back end cannot run here, or undefined if it can. */
export function ffiObstacle(): string | undefined {
  return loadNativeSystem().obstacle?.reason;
}

/** Why the `ring` back end cannot run here, or undefined if it can. */
export function ringObstacle(): string | undefined {
  const { system, obstacle } = loadNativeSystem();
  if (!system) return obstacle.reason;
  try {
    checkRingAccess(system);
  } catch (error) {
    return toGigeError(error).message;
  }
}

/** The local address from which the system would reach `ip`. Undefined if no route leads there. */
export function routeSource(ip: number): number | undefined {
  const socket = loadNativeSystem().system?.openUdp();
  try {
    // Connecting a UDP socket only looks up the route. Any port will do.
    return socket?.connect({ ip, port: 9 }) && socket.localEndpoint().ip || undefined;
  } finally {
    socket?.close();
  }
}

/** The receive buffer that a socket gets when it asks for `bytes`. */
export function grantedSocketBuffer(bytes: number): number | undefined {
  const socket = loadNativeSystem().system?.openUdp();
  if (!socket) return undefined;
  setLargestAccepted(socket, socket.constants.SO_RCVBUF, bytes);
  const granted = socket.receiveBufferBytes();
  socket.close();
  return granted;
}

export function adapterFacts(adapter: Adapter): AdapterFacts {
  return loadNativeSystem().system?.adapterFacts(adapter) ?? {};
}

/** On Linux, the IFF_ bits of an adapter, which need not have an address. */
export function adapterFlags(name: string): number | undefined {
  return loadNativeSystem().system?.hasLinuxCalls ? linuxAdapterFlags(name) : undefined;
}

/**
 * Makes this process's UDP socket at `local` send through one adapter, whatever the routes say.
 * The socket may be one of Deno's, and of any thread. Returns false if that could not be done.
 */
export function sendThroughAdapter(local: Endpoint, adapterName: string): boolean {
  return loadNativeSystem().system?.sendThroughAdapter(local, adapterName) ?? false;
}

/** The start of a file in Linux's /proc or /sys. Empty if it cannot be read. */
export function readKernelFile(path: string): string {
  if (Deno.build.os !== "linux") return "";
  // Deno lets only a program with every permission read these folders itself.
  if (loadNativeSystem().system?.hasLinuxCalls) return readStartOfFile(path);
  try {
    return Deno.readTextFileSync(path);
  } catch {
    return "";
  }
}
