// Deno runs no code in a worker whose parent is terminated, so its sockets would stay open. A POSIX
// thread can leave values behind with a function that the C library calls on each when the thread
// ends. Here the value is a descriptor, and the function is `close`.

const SYMBOLS = {
  pthread_key_create: { parameters: ["buffer", "pointer"], result: "i32" },
  pthread_key_delete: { parameters: ["usize"], result: "i32" },
  pthread_setspecific: { parameters: ["usize", "usize"], result: "i32" },
  close: { type: "pointer" },
} as const;

/** Has a descriptor closed when this thread ends. Call the result before closing it yourself. */
export type CloseAtThreadExit = (fd: number) => (() => void) | undefined;

/** Undefined if the library lacks these calls, as glibc does before 2.34. */
export function loadCloseAtThreadExit(library: string): CloseAtThreadExit | undefined {
  try {
    const calls = Deno.dlopen(library, SYMBOLS).symbols;
    return (fd) => {
      // A key has 4 bytes on Linux and 8 on macOS. Both are little-endian.
      const key = new BigUint64Array(1);
      if (calls.pthread_key_create(key, calls.close) !== 0) return undefined;
      calls.pthread_setspecific(key[0], BigInt(fd));
      return () => void calls.pthread_key_delete(key[0]);
    };
  } catch {
    return undefined;
  }
}
