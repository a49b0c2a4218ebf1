import assert from "node:assert/strict";
import { linearAxis, logAxis } from "../../../tools/output/axis.ts";

Deno.test("a linear axis has round ticks, and survives an empty range", () => {
  assert.deepEqual(linearAxis(87, 4).ticks, [0, 50]);
  assert.deepEqual(linearAxis(100, 5).ticks, [0, 20, 40, 60, 80, 100]);
  assert.equal(linearAxis(80, 4).position(20), 0.25);
  assert.deepEqual([linearAxis(0, 4).ticks, linearAxis(NaN, 4).position(3)], [[0], 0]);
});

Deno.test("a logarithmic axis spans whole decades, and puts zero at its low end", () => {
  const { ticks, position } = logAxis(0.3, 7);
  assert.deepEqual(ticks, [0.1, 0.2, 0.5, 1, 2, 5, 10]);
  assert.deepEqual([0, 0.1, 1, 10].map(position), [0, 0, 0.5, 1]);
});
