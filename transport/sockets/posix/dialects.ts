// Where Linux and macOS differ in their POSIX calls. All values are for 64-bit processors, and
// tests/long/c_headers_test.ts compiles them against each system's headers.

import type { SocketConstants } from "../native/system.ts";

interface PosixConstants extends SocketConstants {
  SOCK_DGRAM: number;
  SO_TYPE: number;
  MSG_DONTWAIT: number;
  POLLIN: number;
  FD_SETSIZE: number;
  /** The `ioctl` that keeps a descriptor from programs that this one starts. */
  FIOCLEX: number;
  SCHED_RR: number;
  EPERM: number;
}

export interface PosixDialect {
  /** Names under which the C library is looked for, in order. */
  libraries: string[];
  /** The function that returns the address of this thread's `errno`. */
  errnoFunction: string;
  constants: PosixConstants;
  /** The option at level IPPROTO_IP that takes the index of the adapter to send through. */
  adapterOption: { name: number; bigEndian: boolean };
  addressStartsWithLength: boolean;
  /** Linux reports twice the buffer size that it granted, the rest being for its bookkeeping. */
  reportsDoubleBuffer: boolean;
  /** Turns a priority from 1 to 99 into the system's own. */
  threadPriority(priority: number): number;
  /** Added to the scheduling policy. */
  policyFlags: number;
}

const SHARED = { SOCK_DGRAM: 2, IPPROTO_IP: 0, POLLIN: 1, FD_SETSIZE: 1024, SCHED_RR: 2, EPERM: 1 };

const LINUX_CONSTANTS = {
  ...SHARED,
  SOL_SOCKET: 1,
  SO_REUSEADDR: 2,
  SO_BROADCAST: 6,
  SO_SNDBUF: 7,
  SO_RCVBUF: 8,
  SO_TYPE: 3,
  IP_UNICAST_IF: 50,
  IP_ADD_MEMBERSHIP: 35,
  MSG_DONTWAIT: 0x40,
  FIOCLEX: 0x5451,
  SCHED_RESET_ON_FORK: 0x4000_0000,
  EADDRINUSE: 98,
};

export const LINUX_DIALECT: PosixDialect = {
  // glibc's name, then musl's on Alpine, then musl's elsewhere.
  libraries: ["libc.so.6", `libc.musl-${globalThis.Deno?.build.arch}.so.1`, "libc.so"],
  errnoFunction: "__errno_location",
  constants: LINUX_CONSTANTS,
  adapterOption: { name: LINUX_CONSTANTS.IP_UNICAST_IF, bigEndian: true },
  addressStartsWithLength: false,
  reportsDoubleBuffer: true,
  threadPriority: (priority) => priority,
  // Threads that the real-time thread starts stay ordinary.
  policyFlags: LINUX_CONSTANTS.SCHED_RESET_ON_FORK,
};

const MACOS_CONSTANTS = {
  ...SHARED,
  SOL_SOCKET: 0xFFFF,
  SO_REUSEADDR: 0x4,
  SO_BROADCAST: 0x20,
  SO_REUSEPORT: 0x200,
  SO_SNDBUF: 0x1001,
  SO_RCVBUF: 0x1002,
  SO_TYPE: 0x1008,
  IP_ADD_MEMBERSHIP: 12,
  IP_BOUND_IF: 25,
  MSG_DONTWAIT: 0x80,
  FIOCLEX: 0x2000_6601,
  EADDRINUSE: 48,
};

export const MACOS_DIALECT: PosixDialect = {
  libraries: ["/usr/lib/libSystem.B.dylib"],
  errnoFunction: "__error",
  constants: MACOS_CONSTANTS,
  adapterOption: { name: MACOS_CONSTANTS.IP_BOUND_IF, bigEndian: false },
  addressStartsWithLength: true,
  reportsDoubleBuffer: false,
  // An ordinary thread has 31, and 47 is the most that a program may ask for.
  threadPriority: (priority) => 32 + Math.floor(priority * 15 / 99),
  policyFlags: 0,
};
