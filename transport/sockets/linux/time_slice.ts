// From Linux 6.12, a thread may ask for a shorter time slice, with no privilege. It gets no more of
// the processor for that, but when it wakes it goes ahead of threads with the usual slice. Without
// it, the thread can wait for up to 4 ms behind V8's compiler or another program, which is longer
// than the stock socket buffer lasts at a gigabit. Older kernels ignore the request.

import { linuxLibc } from "./libc.ts";

/** The numbers of the system calls `sched_getattr` and `sched_setattr`. */
const CALL_NUMBERS = { x86_64: { get: 315n, set: 314n }, aarch64: { get: 275n, set: 274n } };
/** `struct sched_attr`: its size in bytes, and two fields as offsets in 32-bit words. */
const ATTRIBUTES = { size: 48, policy: 1, sliceNs: 6 };
const ORDINARY_POLICY = 0;
/** The shortest that the kernel allows. */
const SLICE_NS = 100_000;

/** Keeps the calling thread's nice value, and leaves a thread with another policy alone. */
export function shortenTimeSlice(): void {
  const { syscall } = linuxLibc().linuxCalls;
  const { get, set } = CALL_NUMBERS[Deno.build.arch];
  const attributes = new Uint32Array(ATTRIBUTES.size / 4);
  if (syscall(get, 0n, attributes, BigInt(ATTRIBUTES.size), 0n) !== 0n) return;
  if (attributes[ATTRIBUTES.policy] !== ORDINARY_POLICY) return;
  attributes[ATTRIBUTES.sliceNs] = SLICE_NS;
  syscall(set, 0n, attributes, 0n, 0n);
}
