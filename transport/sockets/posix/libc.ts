// The POSIX calls that Linux and macOS share.

import type { PosixDialect } from "./dialects.ts";
import { type CloseAtThreadExit, loadCloseAtThreadExit } from "./thread_exit.ts";

/**
 * On Apple's processors, C takes the optional arguments of a function such as `ioctl` from the
 * stack, where Deno does not put them. So no function here is given an optional argument.
 */
export const POSIX_SYMBOLS = {
  socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
  bind: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  connect: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  getsockname: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  setsockopt: { parameters: ["i32", "i32", "i32", "buffer", "u32"], result: "i32" },
  getsockopt: { parameters: ["i32", "i32", "i32", "buffer", "buffer"], result: "i32" },
  recvfrom: {
    parameters: ["i32", "buffer", "usize", "i32", "buffer", "buffer"],
    result: "isize",
  },
  sendto: { parameters: ["i32", "buffer", "usize", "i32", "buffer", "u32"], result: "isize" },
  select: { parameters: ["i32", "buffer", "pointer", "pointer", "buffer"], result: "i32" },
  poll: { parameters: ["buffer", "usize", "i32"], result: "i32" },
  ioctl: { parameters: ["i32", "usize"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  if_nametoindex: { parameters: ["buffer"], result: "u32" },
  // musl has `sched_setscheduler` too, but only as a stub that fails.
  pthread_setschedparam: { parameters: ["usize", "i32", "buffer"], result: "i32" },
  pthread_self: { parameters: [], result: "usize" },
} as const;

export interface Libc {
  /** The name under which it was found. */
  library: string;
  dialect: PosixDialect;
  calls: Deno.DynamicLibrary<typeof POSIX_SYMBOLS>["symbols"];
  /** The calling thread's `errno`. Read it right after the call that failed. */
  errno(): number;
  closeAtThreadExit?: CloseAtThreadExit;
}

/** Throws the first library's error if none of the dialect's libraries loads. */
export function loadLibc(dialect: PosixDialect): Libc {
  const errors: unknown[] = [];
  for (const library of dialect.libraries) {
    try {
      const { symbols: calls } = Deno.dlopen(library, {
        ...POSIX_SYMBOLS,
        errnoAddress: { name: dialect.errnoFunction, parameters: [], result: "pointer" },
      });
      // Looked up in advance, because a call after a failure could change the value.
      const errno = new Deno.UnsafePointerView(calls.errnoAddress()!);
      const closeAtThreadExit = loadCloseAtThreadExit(library);
      return { library, dialect, calls, errno: () => errno.getInt32(), closeAtThreadExit };
    } catch (error) {
      errors.push(error);
    }
  }
  throw errors[0];
}

export function cString(text: string): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(text + "\0");
}
