import assert from "node:assert/strict";
import { PacketBitmap } from "../../../resend/window/packet_bitmap.ts";

Deno.test("every run of holes is found, across word edges", () => {
  for (let first = 0; first < 70; first++) {
    for (let last = first; last < 100; last++) {
      const bitmap = new PacketBitmap(100);
      for (let id = 0; id < 100; id++) if (id < first || id > last) bitmap.add(id);
      assert.deepEqual(bitmap.absentRanges(100), [{ first, last }]);
      assert.equal(bitmap.nextPresent(first, 100), last + 1);
      assert.equal(bitmap.nextAbsent(0, first), first);
    }
  }
});
