// Which tick frequency a frame gets when the frequency changes, on a virtual clock.

import assert from "node:assert/strict";
import { FrequencyHistory } from "../../../receiver/connection/tick_clock.ts";

const OLD = 125_000_000;
const NEW = 1_000_000_000;
/** The timestamp of frame n of a camera that takes one every 10 ms, 1000 s after power-on. */
const ticks = (n, frequency) => (1000 + n / 100) * frequency;

/** A write is sent when frame 2 has begun, and the frequency is read back when frame 3 has. */
function changed(from, to) {
  const stream = { newest: 2 };
  const history = new FrequencyHistory(from, 0, () => stream.newest, () => {});
  history.expectChange();
  stream.newest = 3;
  return { history, settle: () => history.settle(to, 45) };
}

Deno.test("a frame that arrives during a write waits, and earlier ones do not", () => {
  const { history, settle } = changed(OLD, OLD);
  assert.equal(history.frequencyOf(2, ticks(2, OLD)), OLD);
  assert.equal(history.frequencyOf(3, ticks(3, OLD)), undefined);
  settle();
  assert.equal(history.frequencyOf(3, ticks(3, OLD)), OLD);
});

for (const [from, to] of [[OLD, NEW], [NEW, OLD]]) {
  Deno.test(`each frame keeps its own clock's frequency across a change to ${to} Hz`, () => {
    for (const lastOld of [2, 3, 4]) {
      const { history, settle } = changed(from, to);
      settle();
      for (let n = 0; n < 8; n++) {
        const frequency = n <= lastOld ? from : to;
        assert.equal(history.frequencyOf(n, ticks(n, frequency)), frequency, `${n} of ${lastOld}`);
      }
    }
  });
}

Deno.test("a frame triggered after the change has the new frequency, whatever its timestamp", () => {
  const { history, settle } = changed(OLD, NEW);
  settle();
  history.endDoubt();
  assert.equal(history.frequencyOf(2, ticks(2, OLD)), OLD);
  assert.equal(history.frequencyOf(4, ticks(3, OLD)), NEW);
});

Deno.test("a frame that lost its timestamp does not end the old clock for the next", () => {
  const { history, settle } = changed(OLD, NEW);
  settle();
  const seen = [ticks(2, OLD), 0, ticks(4, OLD), ticks(5, NEW)];
  assert.deepEqual(seen.map((t, i) => history.frequencyOf(2 + i, t)), [OLD, OLD, OLD, NEW]);
});

Deno.test("a clock that runs back or leaps ahead is a jump, and frames in a queue are none", () => {
  const history = new FrequencyHistory(OLD, 0, () => 9, () => {});
  history.frequencyOf(0, ticks(0, OLD));
  assert.equal(history.isNewJump(ticks(90, OLD), 1000), false);
  assert.equal(history.isNewJump(0, 1000), false);
  for (const jumped of [ticks(-1, OLD), ticks(1, NEW)]) {
    assert.deepEqual([1, 2].map(() => history.isNewJump(jumped, 1000)), [true, false]);
  }
  const resets = Array.from({ length: 100 }, (_, n) => history.isNewJump(n + 1, 1000));
  assert.ok(resets.filter(Boolean).length < 16);
});
