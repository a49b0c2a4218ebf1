// ReceiveThreadPriority, as the kernel sees it.

import assert from "node:assert/strict";
import { hasProgram, run } from "../../support/cli.ts";
import { isGradient, rig, take, until } from "../../support/emulator.ts";

const SMALL = { camera: { width: 64, height: 64 } };
const mayRaise = hasProgram("chrt") && (await run("chrt", ["-r", "25", "true"])).code === 0;

/** The priorities of this process's real-time threads. */
function realTimeThreads() {
  return [...Deno.readDirSync("/proc/self/task")].flatMap(({ name }) => {
    try {
      const fields = Deno.readTextFileSync(`/proc/self/task/${name}/stat`).split(") ")[1];
      return Number(fields.split(" ")[37]) || [];
    } catch {
      return []; // It has just ended.
    }
  });
}

Deno.test("only the receive thread becomes real-time, and only while it streams", {
  ignore: !mayRaise,
}, async () => {
  await using r = await rig(SMALL);
  for (
    const [options, priority] of [
      [{ ReceiveThreadPriority: 7 }, 7],
      [{ ReceiveThreadPriorityOverride: true }, 25],
    ]
  ) {
    const stream = await r.camera.stream(options);
    assert.ok((await take(stream, 2)).every(isGradient));
    assert.deepEqual([stream.info.receiveThreadPriority, ...realTimeThreads()], [
      priority,
      priority,
    ]);
    await stream.close();
    await until(() => realTimeThreads().length === 0);
  }
});

Deno.test("a priority that its override switches off is not silently ignored", async () => {
  await using r = await rig(SMALL);
  await using stream = await r.camera.stream({
    ReceiveThreadPriority: 25,
    ReceiveThreadPriorityOverride: false,
  });
  assert.equal(stream.info.receiveThreadPriority, undefined);
  assert.match(r.warnings.join(), /no effect: ReceiveThreadPriorityOverride is false/);
});
