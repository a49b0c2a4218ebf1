import assert from "node:assert/strict";
import { SilenceWatch } from "../../../receiver/connection/silence_watch.ts";

function watchWith(streamIdleMs, catchUp = () => {}) {
  const said = [];
  const watch = new SilenceWatch({
    heartbeatTimeout: () => 1000,
    streamIdleMs: () => streamIdleMs,
    catchUp: () => Promise.resolve().then(() => catchUp(watch)),
    unresponsive: () => said.push("unresponsive"),
    lost: () => said.push("lost"),
  });
  return { said, watch };
}

Deno.test("notices that queued up under a live stream mean unresponsive, once", async () => {
  const { said, watch } = watchWith(20);
  await Promise.all([500, 1000, 2500].map((ms) => watch.handleSilence(ms)));
  assert.deepEqual(said, ["unresponsive"]);
});

Deno.test("a camera is lost when acks and packets have both been missing for the timeout", async () => {
  const { said, watch } = watchWith(Infinity);
  await watch.handleSilence(999);
  assert.deepEqual(said, []);
  await watch.handleSilence(1000);
  assert.deepEqual(said, ["lost"]);
});

Deno.test("a silence that ended while the caller was busy is no loss", async () => {
  const { said, watch } = watchWith(Infinity, (watch) => watch.reset());
  await watch.handleSilence(2500);
  assert.deepEqual(said, []);
});
