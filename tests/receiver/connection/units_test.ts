// Calls from several tasks at once, and calls that are cancelled.

import assert from "node:assert/strict";
import { Camera } from "../../../mod.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import { isGradient, rig, sleep, take, until } from "../../support/emulator.ts";

const SMALL = { camera: { width: 64, height: 64 } };
const COLOURS = ["All", "Red", "Blue"];
const under = (GainSelector) => ({ selectors: { GainSelector } });
const gains = (camera) => Promise.all(COLOURS.map((name) => camera.get("GainRaw", under(name))));

/** Starts a call, aborts it, and expects the signal's own reason. */
async function assertCancels(call, ms = 0) {
  const controller = new AbortController();
  const result = call(controller.signal).then(() => "finished", (error) => error);
  if (ms > 0) await sleep(ms);
  controller.abort("enough");
  assert.equal(await result, "enough");
}

Deno.test("saves, loads, selected calls and groups do not run into each other", async () => {
  await using r = await rig(SMALL);
  const { camera } = r;
  await camera.set("GainSelector", "Red");
  await camera.set("GainRaw", 77);
  const [first, , second] = await Promise.all([
    camera.saveFeatures(),
    camera.set("GainRaw", 77),
    camera.saveFeatures(),
  ]);
  assert.deepEqual([first, await gains(camera)], [second, [0, 77, 0]]);
  await Promise.all([
    camera.loadFeatures("GainSelector\tAll\nGainRaw\t1\nGainSelector\tRed\n"),
    camera.set("GainRaw", 3, under("Blue")),
    camera.set("GainRaw", 2),
  ]);
  assert.deepEqual([await gains(camera), await camera.get("GainSelector")], [[1, 2, 3], "Red"]);
  await Promise.all(COLOURS.map((name, i) =>
    camera.atomically(async () => {
      await camera.set("GainSelector", name);
      await sleep(5);
      await camera.atomically(() => camera.set("GainRaw", 10 + i));
    })
  ));
  assert.deepEqual(await gains(camera), [10, 11, 12]);
  await assert.rejects(camera.set("GainRaw", -1, under("All")), { code: "feature-refused" });
  assert.equal(await camera.get("GainSelector"), "Blue");
});

Deno.test("opening, saving, loading and waiting for a turn can be cancelled", async () => {
  await using r = await rig(SMALL);
  const { camera, emulator } = r;
  const waitForControl = 600_000;
  await assertCancels((signal) => Camera.open(emulator.address, { waitForControl, signal }), 200);
  await assertCancels((signal) => camera.loadFeatures("Width\t32\n", { signal }));
  await camera.set("GainSelector", "Red");
  const saving = new AbortController();
  const saved = camera.saveFeatures({ signal: saving.signal });
  setTimeout(() => saving.abort(), 5);
  await saved.catch((error) => assert.equal(error.name, "AbortError"));
  const { promise, resolve } = Promise.withResolvers();
  camera.atomically(() => promise);
  await assertCancels((signal) => camera.set("Width", 16, { signal }), 5);
  resolve();
  assert.deepEqual([await camera.get("Width"), await camera.get("GainSelector")], [64, "Red"]);
  await assert.rejects(camera.get("Width", { signal: 5 }), { code: "bad-parameter" });
});

Deno.test("a cancelled wait leaves the next frame to the next caller", async () => {
  await using r = await rig(SMALL);
  await r.camera.set("TriggerMode", "On");
  await assertCancels((signal) => r.camera.stream({ signal }), 1);
  await using stream = await r.camera.stream({ maxNumBuffer: 1 });
  await assertCancels((signal) => stream.retrieve({ signal }), 5);
  await assertCancels((signal) => stream.retrieve(60_000, { signal }));
  await assertCancels((signal) => stream.frames({ signal }).next(), 5);
  const reader = ReadableStream.from(stream).getReader();
  const read = reader.read();
  await sleep(5);
  await Promise.all([reader.cancel(), read]);
  await assert.rejects(stream.retrieve({ timeout: 1 }), { code: "timeout" });
  await assert.rejects(stream.retrieve("soon"), { code: "bad-parameter" });
  await r.camera.execute("TriggerSoftware");
  assert.ok((await take(stream, 1)).every(isGradient));
});

Deno.test("closing the camera ends the calls that wait, and leaves it stopped", async () => {
  await using r = await rig(SMALL);
  const calls = [r.camera.stream(), r.camera.saveFeatures(), r.camera.get("Width")];
  const outcomes = Promise.all(calls.map((call) => call.catch(({ code }) => code)));
  await r.camera.close();
  assert.deepEqual(await outcomes, ["closed", "closed", "closed"]);
  await until(async () => !(await r.emulator.status()).controlled);
  assert.equal(await r.emulator.register(Register.streamPort), 0);
});
