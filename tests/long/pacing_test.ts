// Automatic pacing against the Linux kernel's queues, at rates that a busy machine can keep.

import assert from "node:assert/strict";
import { QUEUE_CASES, runQueueCase } from "../../tools/dev/bench/pacing/queues.ts";
import { hasProgram } from "../support/cli.ts";

const possible = Deno.build.os === "linux" && Deno.uid() === 0 &&
  ["unshare", "nsenter", "chrt", "tc", "nft"].every(hasProgram);
const test = (name, body) => Deno.test(name, { ignore: !possible }, body);

for (const name of ["100-32", "100-128", "two"]) {
  test(`pacing saves the frames behind tbf: ${name}`, async () => {
    for (const { failed, pacing } of await runQueueCase(QUEUE_CASES[name])) {
      assert(failed.length <= 5, `frames ${failed} failed`);
      assert(pacing.interPacketDelay > 0);
    }
  });
}

test("a port that cannot carry the stream is reported with the rate that it can", async () => {
  const [{ pacing, warnings }] = await runQueueCase(QUEUE_CASES["too-slow"]);
  assert.equal(pacing.state, "limited");
  // 40 Mbit/s carry 15.4 frames of 640x480 a second.
  assert(pacing.possibleFps > 12 && pacing.possibleFps < 16.5, `${pacing.possibleFps}`);
  assert.match(warnings.join(), /cannot carry the camera's frame rate/);
});

test("the kernel's random loss does not slow the camera", async () => {
  const [{ delays }] = await runQueueCase(QUEUE_CASES.random);
  assert.deepEqual(delays, []);
});
