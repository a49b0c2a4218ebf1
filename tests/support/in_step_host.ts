// The host's side of tests/long/in_step_test.ts. It fires scheduled actions by broadcast at the
// cameras named in its arguments, and prints each set's trigger time and its frames' first pixels.

import { Camera, CameraGroup } from "../../mod.ts";
import { planBandwidth } from "../../tools/planning/mod.ts";
import { sleep } from "./emulator.ts";

const MS = 1_000_000n;
const [PERIOD, LEAD] = [10n * MS, 300n * MS];

await using opened = new AsyncDisposableStack();
const options = {
  reconnect: true,
  readTimeout: 100,
  writeTimeout: 100,
  maxRetryCountRead: 15,
  maxRetryCountWrite: 15,
};
const cameras = await Promise.all(
  Deno.args.map(async (address) => opened.use(await Camera.open(address, options))),
);
const demand = { payloadBytes: Number(await cameras[0].get("PayloadSize")), frameRate: 100 };
const plan = planBandwidth(cameras.map(() => demand), {
  linkMbps: 50,
  cameraLinkMbps: 1000,
  pacing: "turns",
});
const keys = { deviceKey: 0x11, groupKey: 0x22, groupMask: 0x33 };
await using group = await CameraGroup.start(cameras, {
  trigger: "scheduled",
  interface: "eth0",
  keys,
  plan,
});

let completeSinceRestart = -Infinity;
for (const camera of cameras) camera.on("reconnected", () => completeSinceRestart = 0);

const times = [];
let finished = false;
const firing = (async () => {
  for (let atNs = 0n; !finished; await sleep(5)) {
    const now = group.timeNs;
    if (now === undefined || atNs > now + LEAD) continue;
    atNs = atNs > now + LEAD / 2n ? atNs + PERIOD : (now + LEAD) / MS * MS;
    times.push(Number(atNs / MS));
    group.fire({ atNs }).catch((error) => finished || console.error(error));
  }
})();

const sets = [];
let complete = 0;
for await (using set of group) {
  const pixels = set.frames.map((frame) => frame?.ok ? frame.data[0] | frame.data[1] << 8 : null);
  const missing = set.missing.map(({ camera, reason }) => `${camera} ${reason}`);
  sets.push({ index: set.index, time: times[set.index], pixels, missing });
  if (!set.complete) continue;
  if (++complete === 300) console.error("time to restart");
  if (++completeSinceRestart >= 300 && complete >= 1000) break;
}
finished = true;
await firing;
console.log(JSON.stringify(sets));
