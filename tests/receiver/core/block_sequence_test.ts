// Restart or late packet: each rule at its edges.

import assert from "node:assert/strict";
import { BlockSequence } from "../../../receiver/core/block_sequence.ts";

const block = (blockLow) => ({ extended: false, blockHigh: 0, blockLow });

/** A stream whose newest frame has this sequence number, with leaders as [sequence, ticks]. */
function stream(newest, ...leaders) {
  const ids = new BlockSequence();
  ids.restart(block(100));
  ids.advance(block(100 + newest), newest);
  for (const [sequence, ticks] of leaders) ids.noteLeader(sequence, ticks);
  return ids;
}

Deno.test("a leader is fresh only if it is later than that of the newest frame", () => {
  const ids = stream(3, [2, 50], [2, 90], [1, 70], [3, NaN]);
  assert.deepEqual([50, 51].map((ticks) => ids.isFresh(ticks)), [false, true]);
  ids.restart(block(1));
  assert.equal(ids.isFresh(1), true);
});

Deno.test("timestamps decide between a restart and a copy, whatever the silence", () => {
  const ids = stream(3, [1, 50], [3, 70]);
  assert.deepEqual([ids.isRestart(1, 50, false, 9999), ids.isRestart(1, 0, true, 0)], [
    false,
    true,
  ]);
  assert.deepEqual([70, 71].map((ticks) => ids.isRestart(2, ticks, true, 0)), [false, true]);
  assert.equal(stream(3, [1, 50]).isRestart(2, 71, true, 0), false);
});

Deno.test("without a clock, a closed frame's leader is a restart if it is over a frame late", () => {
  const ids = stream(3, [1, 0], [2, 0]);
  const asked = [[1, false], [2, false], [1, true]];
  assert.deepEqual(asked.map(([at, open]) => ids.isRestart(at, 0, open, 0)), [true, false, false]);
});

Deno.test("before any timestamp, only a leader far behind the first frame is a restart", () => {
  assert.deepEqual([-8, -9].map((at) => stream(0).isRestart(at, 5, false, 0)), [false, true]);
  assert.deepEqual([0, -1].map((at) => stream(20).isRestart(at, 5, false, 0)), [false, true]);
  assert.equal(stream(0, [0, 9]).isRestart(-9, 5, false, 0), false);
});

Deno.test("if timestamps cannot decide, 500 ms of silence or 1024 frames mean a restart", () => {
  const ids = stream(2000, [2000, 9]);
  const asked = [[1990, false, 500], [1990, false, 501], [1990, true, 501], [976], [975]];
  assert.deepEqual(
    asked.map(([at, open = false, silence = 0]) => ids.isRestart(at, 5, open, silence)),
    [false, true, false, false, true],
  );
});

Deno.test("leftovers are the last nine blocks before a restart", () => {
  const ids = stream(0);
  ids.restart(block(1));
  const leftovers = [91, 92, 100, 101].map((id) => ids.isLeftover(block(id)));
  assert.deepEqual(leftovers, [false, true, true, false]);
  assert.equal(ids.isLeftover({ ...block(100), extended: true }), false);
});
