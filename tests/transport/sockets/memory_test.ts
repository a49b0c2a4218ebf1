import assert from "node:assert/strict";
import { SlotMemory } from "../../../transport/common/packet_memory.ts";
import { ffiObstacle } from "../../../transport/sockets/host.ts";
import { MappedMemory } from "../../../transport/sockets/linux/mapped_memory.ts";

const ignore = Deno.build.os !== "linux" || ffiObstacle() !== undefined;

Deno.test("no offset or length makes a copy leave its buffers", { ignore }, () => {
  const mapped = new MappedMemory(new ArrayBuffer(100));
  mapped.bytes.fill(7);
  const guarded = new Uint8Array(300);
  const target = guarded.subarray(100, 200);
  for (
    const [from, length, at] of [[-1, 5, 0], [96, 5, 0], [0, 5, 96], [0, 5, -1], [0, -1, 0], [
      0,
      NaN,
      0,
    ], [0, 5, 2 ** 32]]
  ) {
    assert.throws(() => mapped.copy(from, length, target, at), RangeError);
  }
  assert.throws(() => new SlotMemory(1, 100).copy(0, 5, target, 96), RangeError);
  mapped.copy(95, 5, target, 95);
  assert.deepEqual(guarded, new Uint8Array(300).fill(7, 195, 200));
});
