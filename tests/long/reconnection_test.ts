// Losing a camera and getting it back, in the orders in which that can happen.

import assert from "node:assert/strict";
import { Camera } from "../../mod.ts";
import { cameraXml, Feature } from "../../tools/simulator/camera_xml.ts";
import { Register } from "../../transport/protocol/registers.ts";
import { proxiedCamera } from "../support/control_proxy.ts";
import { Emulator, isGradient, rig, sleep, take, until, watch } from "../support/emulator.ts";
import { namespaceTest, sh } from "../support/namespace.ts";

const SMALL = { width: 64, height: 64, fps: 50 };
const RECONNECT = { heartbeatTimeout: 1000, reconnect: true };

/** Switches the camera off, runs `whileLost`, and switches it on with its factory settings. */
async function powerCycle({ emulator, camera }, whileLost = () => {}, options = {}) {
  const events = watch(camera);
  await emulator.close();
  await until(() => events.includes("lost"));
  await whileLost();
  const again = await Emulator.start({ camera: SMALL, address: emulator.address, ...options });
  await until(() => events.includes("reconnected"));
  return again;
}

/** Takes the frames that have arrived, and then `count` more, which it returns. */
async function takeFresh(stream, count) {
  const { framesComplete, framesFailed } = stream.statistics;
  return (await take(stream, framesComplete + framesFailed + count)).slice(-count);
}

Deno.test("calls made during a restore do not land under its selectors", async () => {
  await using r = await rig({ camera: SMALL }, RECONNECT);
  const { camera } = r;
  // The first gain is set under a selector that the program never chose.
  await camera.set("GainRaw", 1);
  await camera.set("GainRaw", 7, { selectors: { GainSelector: "Red" } });
  await camera.set("GainRaw", 9, { selectors: { GainSelector: "Blue" } });
  let running = true;
  const loop = (async () => {
    while (running) await camera.set("GainRaw", 1).catch(() => sleep(1));
  })();
  await using again = await powerCycle(r).finally(() => running = false);
  await loop;
  const gains = await Promise.all([0, 4, 8].map((offset) => again.register(Feature.gain + offset)));
  assert.deepEqual([gains, await camera.get("GainSelector")], [[1, 7, 9], "All"]);
  await camera.close();
});

const STOPS = {
  "the command": { before: (camera) => camera.execute("AcquisitionStop") },
  "a raw write": { before: (camera) => camera.writeRegister(Feature.acquire, 0) },
  "a call during the loss": {
    during: (camera) => assert.rejects(camera.set("AcquisitionStop", 1)),
  },
  "closing the stream during the loss": { during: (_, stream) => stream.close() },
};
for (const [how, { before, during }] of Object.entries(STOPS)) {
  Deno.test(`an acquisition stopped by ${how} stays stopped after a reconnection`, async () => {
    await using r = await rig({ camera: SMALL }, RECONNECT);
    const stream = await r.camera.stream();
    await before?.(r.camera);
    await using again = await powerCycle(r, () => during?.(r.camera, stream));
    assert.equal((await again.status()).acquiring, false);
    await r.camera.execute("AcquisitionStart");
    assert.equal((await again.status()).acquiring, true);
    await r.camera.close();
  });
}

Deno.test("a single-frame acquisition that has ended is not repeated", async () => {
  await using r = await rig({ camera: SMALL }, RECONNECT);
  await r.camera.set("AcquisitionMode", "SingleFrame");
  await using stream = await r.camera.stream();
  await take(stream, 1);
  await using _again = await powerCycle(r);
  await assert.rejects(stream.retrieve(300), { code: "timeout" });
  await r.camera.execute("AcquisitionStart");
  assert.ok((await take(stream, 1)).every(isGradient));
  await r.camera.close();
});

Deno.test("a camera that comes back with larger frames and no resend is read anew", async () => {
  await using r = await rig({ camera: SMALL }, RECONNECT);
  await using stream = await r.camera.stream();
  const camera = { ...SMALL, width: 200, quirks: { noResend: true } };
  await using _again = await powerCycle(r, undefined, { camera });
  assert.ok((await takeFresh(stream, 3)).every((f) => f.width === 200 && isGradient(f)));
  assert.match(r.warnings.join(), /cannot resend/);
  await r.camera.close();
});

Deno.test("a reconnection loads the user set again, and only what was set after it", async () => {
  const LOAD = 0x9F00;
  const xml = cameraXml().replace(
    "</RegisterDescription>",
    `<Command Name="UserSetLoad"><pValue>Load</pValue><CommandValue>1</CommandValue></Command>
    <IntReg Name="Load"><Address>${LOAD}</Address><Length>4</Length><AccessMode>WO</AccessMode>
    <pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg></RegisterDescription>`,
  );
  await using r = await rig({ camera: SMALL }, { ...RECONNECT, xml });
  await r.camera.set("Width", 16);
  await r.camera.execute("UserSetLoad");
  await r.camera.set("Height", 24);
  await using again = await powerCycle(r);
  const values = [LOAD, Feature.width, Feature.height].map((address) => again.register(address));
  assert.deepEqual(await Promise.all(values), [1, 64, 24]);
  await r.camera.close();
});

Deno.test("a camera that closes its stream channel, or changes its clock, is noticed", async () => {
  await using proxy = await proxiedCamera();
  await using camera = await Camera.open(proxy.address);
  const warnings = [];
  camera.on("warning", (warning) => warnings.push(warning));
  await using stream = await camera.stream();
  await proxy.write(Register.tickFrequencyLow, 1e9);
  await proxy.write(Register.streamPort, 0);
  await until(() => /closed its stream channel/.test(warnings.join()));
  assert.ok((await takeFresh(stream, 5)).every(isGradient));
  assert.equal(camera.tickFrequency, 1e9);
});

Deno.test("a stream channel that the program has closed stays closed", async () => {
  await using r = await rig({ camera: SMALL });
  await using _stream = await r.camera.stream();
  await r.camera.writeRegister(Register.streamPort, 0);
  await sleep(2300);
  assert.deepEqual([await r.emulator.register(Register.streamPort), r.warnings], [0, []]);
});

Deno.test("unanswered heartbeats are no loss while the caller is computing either", async () => {
  await using r = await rig({ camera: SMALL }, { heartbeatTimeout: 1000 });
  await using stream = await r.camera.stream();
  const events = watch(r.camera, ["lost", "unresponsive"]);
  await r.camera.writeRegister(Register.heartbeatTimeout, 60_000);
  await r.emulator.setLink({ controlLoss: 1 });
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000);
  await r.emulator.setLink({ controlLoss: 0 });
  assert.equal(await r.camera.get("Width"), 64);
  assert.ok((await takeFresh(stream, 5)).every(isGradient));
  assert.deepEqual(events, ["unresponsive"]);
});

namespaceTest(import.meta, "a camera is followed to its new address", [], async () => {
  await sh(`ip link add name host type veth peer name spare; ip link set spare up
    ip link set host up; for n in 1 2; do ip addr add 10.77.0.$n/24 dev host; done`);
  await using r = await rig({ camera: SMALL, address: "10.77.0.2:3956" }, RECONNECT);
  await r.camera.set("Width", 32);
  await using stream = await r.camera.stream();
  const moved = { address: "10.77.0.1:3956", discoverable: true };
  await using _again = await powerCycle(r, undefined, moved);
  assert.ok((await takeFresh(stream, 3)).every((f) => f.width === 32 && isGradient(f)));
  assert.match(r.warnings.join(), /moved from 10.77.0.2 to 10.77.0.1/);
  await r.camera.close();
});
