// Memory that JavaScript and C both use.

/**
 * Bytes outside the JavaScript heap, so that their address never changes. Keep a reference to them
 * for as long as C has the address, or they are collected and C writes over something else.
 */
export function pinned(bytes: number): Uint8Array<ArrayBuffer> {
  return new Uint8Array(new ArrayBuffer(bytes));
}

export function addressOf(bytes: Uint8Array): bigint {
  return Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes as Uint8Array<ArrayBuffer>));
}

/** Keeps shared memory alive for as long as an unshared view of it exists. */
const viewedMemory = new WeakMap<ArrayBufferLike, ArrayBufferLike>();

/**
 * A view of shared memory that V8 takes for ordinary memory. V8 copies into a SharedArrayBuffer
 * byte by byte unless both ends are aligned, but into this view always with `memcpy`.
 */
export function unsharedView(shared: Uint8Array): Uint8Array {
  const pointer = Deno.UnsafePointer.of(shared as Uint8Array<ArrayBuffer>);
  if (!pointer) return shared;
  const plain = Deno.UnsafePointerView.getArrayBuffer(pointer, shared.length);
  viewedMemory.set(plain, shared.buffer);
  return new Uint8Array(plain);
}

/** The items of a C linked list, each of which has the pointer to the next at `nextOffset`. */
export function* linkedList(
  first: Deno.PointerValue,
  nextOffset: number,
): Generator<Deno.UnsafePointerView> {
  for (let pointer = first; pointer;) {
    const item = new Deno.UnsafePointerView(pointer);
    yield item;
    pointer = item.getPointer(nextOffset);
  }
}
