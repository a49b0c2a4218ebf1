import assert from "node:assert/strict";
import { SlownessJudge } from "../../../tools/recording/writer/slowness.ts";

/** Each frame is its ms of pause, of converting and of writing. The pool has 20 buffers. */
function explain(kind, format, frames) {
  const judge = new SlownessJudge({ kind, format });
  let now = 0;
  for (const [pause, converting, writing] of frames) {
    const [startedAt, convertedAt, writtenAt] = [now += pause, now += converting, now += writing];
    judge.noteFrame({ startedAt, convertedAt, writtenAt }, 20);
  }
  return judge.explain();
}

const times = (count, frame) => Array(count).fill(frame);

Deno.test("the step that took the time is named", () => {
  assert.match(explain("file", "npy", times(50, [0, 1, 30])), /^The disk is too slow/);
  assert.match(explain("pipe", "raw", times(50, [0, 1, 30])), /^The program that reads/);
  assert.match(explain("folder", "png", times(50, [0, 30, 1])), /^PNG compression/);
  assert.match(explain("pipe", "y4m", times(50, [0, 30, 1])), /^Converting/);
});

Deno.test("only the frames that filled the pool count", () => {
  const [easy, stall, draining] = [times(500, [30, 2, 1]), [0, 2, 900], times(19, [0, 2, 1])];
  assert.match(explain("file", "npy", [...easy, stall, ...draining]), /^The disk/);
  assert.equal(explain("file", "npy", [stall, ...easy]), undefined);
  assert.equal(explain("file", "npy", []), undefined);
});
