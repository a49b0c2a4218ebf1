import { PlainSocket } from "../native/plain_socket.ts";
import type { NativeSystem } from "../native/system.ts";
import { WINDOWS_CONSTANTS as C, WINDOWS_LAYOUTS, windowsLibrary } from "./abi.ts";
import { windowsAdapterFacts } from "./adapters.ts";
import { WinsockSocket } from "./winsock_socket.ts";

const WINSOCK_2_2 = 0x0202;

export function loadWindows(): NativeSystem {
  windowsLibrary("kernel32");
  // Never undone by WSACleanup, which could close the sockets of Deno itself.
  const details = new Uint8Array(WINDOWS_LAYOUTS.WSADATA.size);
  const code = windowsLibrary("ws2_32").WSAStartup(WINSOCK_2_2, details);
  if (code !== 0) throw new Error(`WSAStartup failed with ${code}`);
  return {
    hasLinuxCalls: false,
    openUdp: () => new WinsockSocket(),
    openPacketSocket: (options) => new PlainSocket(new WinsockSocket(), options),
    adapterFacts: ({ ip }) => windowsAdapterFacts(ip),
    // A socket that is bound to an adapter's address sends through no other.
    sendThroughAdapter: ({ ip }) => ip !== 0,
    raiseThreadPriority,
  };
}

/**
 * Windows numbers its priorities from 1 to 31, and an ordinary thread has 8. Without special rights
 * a thread can have 9, 10 or 15, and it gets the highest of these that `priority` reaches.
 */
function raiseThreadPriority(priority: number): string | undefined {
  const { GetCurrentThread, SetThreadPriority } = windowsLibrary("kernel32");
  let level: number = C.THREAD_PRIORITY_ABOVE_NORMAL;
  if (priority >= 10) level = C.THREAD_PRIORITY_HIGHEST;
  if (priority >= 15) level = C.THREAD_PRIORITY_TIME_CRITICAL;
  return SetThreadPriority(GetCurrentThread(), level)
    ? undefined
    : "Windows refused it. Leave it out";
}
