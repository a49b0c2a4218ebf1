// The commonest ways in which a program ends. tests/long/endings_test.ts has the rest.

import assert from "node:assert/strict";
import { Emulator } from "../../support/emulator.ts";
import { testEnding } from "../../support/endings.ts";
import { program, streaming } from "../../support/program.ts";

testEnding("SIGINT while it computes", { source: (up) => `${up} for (;;);`, signal: "SIGINT" });
testEnding("Deno.exit", { source: (up) => `${up} Deno.exit(3);`, status: 3 });
testEnding("an unhandled rejection", { source: (up) => `${up} Promise.reject(1);`, status: 1 });

Deno.test("a program's own signal listener runs once, and its stream goes on", async () => {
  await using emulator = await Emulator.start({ camera: { width: 64, height: 64, fps: 100 } });
  await using run = program(`Deno.addSignalListener("SIGINT", () => console.log("listener"));
    ${streaming(emulator.address)}
    for await (using frame of stream) console.log("frame");`);
  await run.prints("frame");
  run.kill("SIGINT");
  await run.prints("listener");
  await run.prints("frame", run.count("frame") + 50);
  assert.deepEqual([run.count("listener"), (await emulator.status()).controlled], [1, true]);
  run.kill("SIGTERM");
  assert.equal((await run.ended).signal, "SIGTERM");
  assert.equal((await emulator.status()).controlled, false);
});
