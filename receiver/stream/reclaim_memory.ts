// V8 frees a SharedArrayBuffer only in a full garbage collection, and does not count shared buffers
// when it decides whether one is due. Left alone, a program that reopens its stream would pile up
// one pool after another.

const MiB = 1 << 20;
/** A collection is worth its pause once this many bytes of pools have been given up. */
const WORTH_COLLECTING = 8 * MiB;
/** V8 starts a full collection when ordinary ArrayBuffers have grown by more than 64 MiB. */
const ALLOCATION_BYTES = 128 * MiB;

let bytesGivenUp = 0;

/** Call after dropping the last reference to this many bytes of shared buffers. */
export function reclaimMemory(bytes: number): void {
  bytesGivenUp += bytes;
  if (bytesGivenUp < WORTH_COLLECTING) return;
  bytesGivenUp = 0;
  try {
    // These are never written to, so they take address space but no memory. The first makes V8
    // begin the collection, and the second makes it finish.
    for (let i = 0; i < 2; i++) new ArrayBuffer(ALLOCATION_BYTES);
  } catch {
    // Before V8 fails an allocation, it collects all that it can.
  }
}
