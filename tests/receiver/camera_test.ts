// Control, its loss and its return, over real sockets on loopback.

import assert from "node:assert/strict";
import { Camera, discover } from "../../mod.ts";
import { Register } from "../../transport/protocol/registers.ts";
import { run } from "../support/cli.ts";
import { Emulator, isGradient, rig, sleep, take, until, watch } from "../support/emulator.ts";

const MOD = new URL("../../mod.ts", import.meta.url).href;
const SMALL = { width: 64, height: 64, fps: 50 };
const NOTICES = ["lost", "reconnected", "unresponsive"];

Deno.test("a consumer that blocks for six heartbeat timeouts keeps the camera", async () => {
  await using r = await rig({ camera: SMALL }, { HeartbeatTimeout: 500 });
  await using stream = await r.camera.stream();
  const events = watch(r.camera, NOTICES);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3000);
  assert.ok((await take(stream, 160)).every(isGradient));
  assert.deepEqual([events, (await r.emulator.status()).controlled], [[], true]);
});

Deno.test("a camera in use is refused by name, can be watched, and can be waited for", async () => {
  await using r = await rig();
  const { address } = r.emulator;
  await assert.rejects(Camera.open(address), { code: "camera-in-use", pylonCode: 0xE1018006 });
  {
    await using monitor = await Camera.open(address, { AccessMode: "Monitor" });
    assert.equal(await monitor.get("Width"), 320);
    await assert.rejects(monitor.set("Width", 8), /monitor cannot write/);
    await assert.rejects(monitor.stream(), /Multicast/);
  }
  setTimeout(() => r.camera.close(), 300);
  await using _next = await Camera.open(address, {
    waitForControl: 10_000,
    accessMode: "Exclusive",
  });
  await assert.rejects(Camera.open(address, { accessMode: "Monitor" }), { status: 0x8006 });
});

Deno.test("discovery by address finds a camera, and its absence is one clear error", async () => {
  await using emulator = await Emulator.start({ camera: { serialNumber: "X7" } });
  const { address } = emulator;
  assert.deepEqual((await discover({ address })).map((c) => [c.address, c.serialNumber]), [[
    address,
    "X7",
  ]]);
  await emulator.close();
  assert.deepEqual(await discover({ address, timeout: 30 }), []);
  await assert.rejects(Camera.open(address, { readTimeout: 20 }), /No camera answers at 127/);
});

Deno.test("PYLON_GIGE_HEARTBEAT sets the heartbeat timeout", async () => {
  await using emulator = await Emulator.start();
  const code =
    `import { Camera } from "${MOD}"; await (await Camera.open("${emulator.address}")).close()`;
  await run(Deno.execPath(), ["eval", code], { env: { PYLON_GIGE_HEARTBEAT: "300000" } });
  assert.equal(await emulator.register(Register.heartbeatTimeout), 300_000);
});

Deno.test("unanswered heartbeats under a live stream are not a lost camera", async () => {
  await using r = await rig({ camera: SMALL }, { heartbeatTimeout: 1000 });
  await using stream = await r.camera.stream();
  const events = watch(r.camera, NOTICES);
  // The camera's own patience is longer here, as if only its acks were being lost.
  await r.camera.writeRegister(Register.heartbeatTimeout, 60_000);
  await r.emulator.setLink({ controlLoss: 1 });
  await until(() => events.length > 0);
  await sleep(800);
  await r.emulator.setLink({ controlLoss: 0 });
  assert.ok((await take(stream, 100)).every(isGradient));
  assert.deepEqual([events, await r.camera.get("Width")], [["unresponsive"], 64]);
});

Deno.test("a lost camera raises one event and ends the loop with a clear error", async () => {
  await using r = await rig({ camera: SMALL }, { heartbeatTimeout: 500, writeTimeout: 50 });
  await using stream = await r.camera.stream();
  const events = watch(r.camera, NOTICES);
  await r.emulator.close();
  const lost = { code: "camera-lost", pylonCode: 0xE1000016 };
  await assert.rejects(async () => {
    for await (using _frame of stream);
  }, lost);
  await assert.rejects(r.camera.get("Width"), lost);
  assert.deepEqual(events.filter((type) => type !== "unresponsive"), ["lost"]);
});

Deno.test("a camera killed in mid-frame and restarted gets its settings back and resumes", async () => {
  const slow = { packetDelayTicks: 500_000, fps: 1000 };
  await using r = await rig({ camera: slow }, { heartbeatTimeout: 500, reconnect: true });
  await r.camera.loadFeatures(
    "Width\t100\nGainSelector\tRed\nGainRaw\t7\nGainSelector\tBlue\nGainRaw\t9\n",
  );
  await using stream = await r.camera.stream();
  const events = watch(r.camera, NOTICES);
  const frames = await take(stream, 2);
  await r.emulator.close();
  await using _again = await Emulator.start({
    address: r.emulator.address,
    camera: { height: 240 },
  });
  while (frames.filter(({ blockId }) => blockId === 2n).length < 2) {
    frames.push(...await take(stream, 1));
  }
  assert.ok(frames.every((frame) => !frame.ok || frame.width === 100 && isGradient(frame)));
  assert.deepEqual(events.filter((type) => type !== "unresponsive"), ["lost", "reconnected"]);
  assert.equal(await r.camera.get("GainRaw"), 9);
  await r.camera.set("GainSelector", "Red");
  assert.deepEqual([await r.camera.get("GainRaw"), stream.statistics.idRestarts], [7, 0]);
  await r.camera.close();
});

Deno.test("a link that is down for longer than the heartbeat timeout is survived", async () => {
  await using r = await rig({ camera: SMALL }, { heartbeatTimeout: 500, reconnect: true });
  await using stream = await r.camera.stream();
  const events = watch(r.camera, NOTICES);
  await r.emulator.setLink({ outages: [[0, Infinity]] });
  await until(() => events.includes("lost"));
  await r.emulator.setLink({ outages: [] });
  await until(() => events.includes("reconnected"));
  const { framesComplete, framesFailed } = stream.statistics;
  assert.ok((await take(stream, framesComplete + framesFailed + 5)).slice(-4).every(isGradient));
});

Deno.test("a stream whose worker dies ends with an error, and the camera stays usable", async () => {
  await using r = await rig({ camera: SMALL });
  const Real = Worker;
  let worker;
  globalThis.Worker = function (...args) {
    return worker = new Real(...args);
  };
  const stream = await r.camera.stream().finally(() => globalThis.Worker = Real);
  worker.dispatchEvent(new ErrorEvent("error", { message: "out of memory", cancelable: true }));
  await assert.rejects(async () => {
    for await (using _frame of stream);
  }, /worker thread died: out of memory/);
  await stream.close();
  await using next = await r.camera.stream();
  assert.ok((await take(next, 2)).every(isGradient));
});

Deno.test("events are acknowledged, and delivered once although copies arrive", async () => {
  await using r = await rig({ camera: { ...SMALL, frames: 5 } });
  const events = [];
  r.camera.on(
    "event",
    ({ name, blockId, values }) => events.push([name, blockId, values.EventExposureEndFrameID]),
  );
  await r.camera.enableEvents();
  await r.camera.set("EventNotification", "On");
  await r.emulator.setLink({ duplicate: 0.5 });
  await using _stream = await r.camera.stream();
  await until(async () =>
    (await r.emulator.status()).eventsAcknowledged === 5 && events.length >= 5
  );
  assert.deepEqual(events, [1, 2, 3, 4, 5].map((id) => ["ExposureEnd", BigInt(id), id]));
});

Deno.test("the frame in flight when the camera is lost is reported before the error", async () => {
  await using r = await rig({ camera: { packetDelayTicks: 5e6 } }, {
    heartbeatTimeout: 500,
    writeTimeout: 50,
  });
  await using stream = await r.camera.stream({ frameRetention: 60_000 });
  await until(() => stream.statistics.packetsReceived > 1);
  await r.emulator.close();
  assert.equal((await take(stream, 1))[0].resend, "interrupted");
  await assert.rejects(stream.retrieve(), { code: "camera-lost" });
});
