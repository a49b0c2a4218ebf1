// What gigerx assumes about a camera: nothing about how it was left, and nothing for long.

import assert from "node:assert/strict";
import { Camera } from "../../../mod.ts";
import { cameraXml, Feature } from "../../../tools/simulator/camera_xml.ts";
import { words } from "../../../transport/common/bytes.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import { Status } from "../../../transport/protocol/status.ts";
import { proxiedCamera } from "../../support/control_proxy.ts";
import { isGradient, rig, take, until } from "../../support/emulator.ts";

const SMALL = { camera: { width: 64, height: 64 } };

Deno.test("a camera left acquiring, with channels open and odd modes on, is put right", async () => {
  await using proxy = await proxiedCamera();
  const secondChannel = Register.streamPort + 0x40;
  const leftOn = [Register.messagePort, secondChannel, Register.channelConfig];
  await proxy.leave([
    [Register.streamChannelCount, 2],
    [Register.controlConfig, 1],
    ...leftOn.map((address) => [address, 12]),
    [Feature.acquire, 1],
  ]);
  // As in FLIR's descriptions, AcquisitionStop is available only while the host holds the lock.
  const command = `<Command Name="AcquisitionStop">`;
  const xml = cameraXml().replace(command, `${command}<pIsAvailable>TLParamsLocked</pIsAvailable>`);
  await using camera = await Camera.open(proxy.address, { xml });
  await camera.set("Width", 32);
  await using stream = await camera.stream();
  assert.ok((await take(stream, 2)).every((frame) => frame.width === 32 && isGradient(frame)));
  for (const address of leftOn) assert.equal(await proxy.emulator.register(address), 0);
  assert.equal(await proxy.emulator.register(Register.controlConfig) & 1, 0);
});

Deno.test("a refused read is not taken for a zero", async () => {
  await using proxy = await proxiedCamera({}, { drops: [[1, 2, 2]] });
  // Another program has exclusive access at first. Then the camera is busy for a moment.
  let denied = 3, busy = 2;
  proxy.refuse = ({ address, isWrite }) => {
    if (denied > 0 && address !== undefined) return (denied -= +isWrite, Status.accessDenied);
    if (address === Register.tickFrequencyLow && busy-- > 0) return Status.busy;
    if (address === Register.capability) return Status.invalidAddress;
  };
  await using camera = await Camera.open(proxy.address, { waitForControl: 60_000 });
  const warnings = [];
  camera.on("warning", (warning) => warnings.push(warning));
  assert.equal(camera.tickFrequency, 125_000_000);
  await using stream = await camera.stream();
  assert.ok((await take(stream, 3)).every(isGradient));
  assert.ok(stream.statistics.packetsRecovered > 0 && !/resend/.test(warnings.join()));
});

Deno.test("frames and events keep the tick frequency in force when they were taken", async () => {
  await using r = await rig(SMALL);
  const { camera } = r;
  const events = [];
  camera.on("event", (event) => events.push(event));
  await camera.enableEvents();
  await camera.loadFeatures("TriggerMode\tOn\nEventNotification\tOn\n");
  await using stream = await camera.stream();
  const changes = [
    () => {},
    () => camera.writeRegister(Register.tickFrequencyLow, 1e9),
    () => camera.writeMemory(Register.tickFrequencyLow, words(250e6)),
  ];
  for (const [index, change] of changes.entries()) {
    await change();
    await camera.execute("TriggerSoftware");
    await until(() => stream.statistics.framesComplete > index && events.length > index);
  }
  const expected = [8n, 1n, 4n].map((nsPerTick, i) => events[i].timestampTicks * nsPerTick);
  assert.deepEqual(events.map((event) => event.timestampNs), expected);
  assert.deepEqual((await take(stream, 3)).map((frame) => frame.timestampNs), expected);
});

Deno.test("a running stream follows a new packet size and a new frame size", async () => {
  await using r = await rig(SMALL);
  const { camera } = r;
  await camera.set("TriggerMode", "On");
  await using stream = await camera.stream();
  const changes = [
    () => {},
    () => camera.set("GevSCPSPacketSize", 4000),
    () => stream.whileStopped(() => camera.set("Width", 400)),
  ];
  for (const [index, change] of changes.entries()) {
    await change();
    await camera.execute("TriggerSoftware");
    await until(() => stream.statistics.framesComplete > index);
  }
  const frames = await take(stream, 3);
  assert.deepEqual(frames.map((frame) => isGradient(frame) && frame.width), [64, 64, 400]);
  assert.deepEqual([stream.info.packetSize, stream.info.payloadSize], [4000, 400 * 64]);
  await assert.rejects(stream.whileStopped(() => camera.set("Width", -1)), /Width/);
  assert.equal((await r.emulator.status()).acquiring, true);
});

Deno.test("a manual stream leaves the camera to raw writes, and expects their restarts", async () => {
  await using proxy = await proxiedCamera({ quirks: { restartsIds: true } });
  await using camera = await Camera.open(proxy.address);
  assert.match(camera.description.url, /^Local:camera\.xml;/);
  assert.equal(new TextDecoder().decode(camera.description.bytes), cameraXml());
  await camera.writeMemory(Feature.singleFrame + 3, Uint8Array.of(1));
  assert.deepEqual([...await camera.readMemory(Feature.width + 3, 5)], [64, 0, 0, 0, 64]);
  await assert.rejects(camera.readMemory(-4, 4), { code: "bad-parameter" });
  const featureWrites = () => proxy.writes.filter(([address]) => address >= Feature.width).length;
  const before = featureWrites();
  const stream = await camera.stream({ manualAcquisition: true });
  assert.deepEqual([featureWrites(), await camera.get("TLParamsLocked")], [before, 0]);
  for (let round = 0; round < 3; round++) {
    await camera.writeMemory(Feature.acquire, words(1));
    const [frame] = await take(stream, 1);
    assert.deepEqual([frame.blockId, isGradient(frame)], [1n, true]);
  }
  await stream.close();
  assert.deepEqual([featureWrites(), proxy.writes.at(-1)], [before + 3, [Register.streamPort, 0]]);
});

for (const options of [{ grabStrategy: "LatestImageOnly" }, { grabStrategy: "UpcomingImage" }]) {
  Deno.test(`${options.grabStrategy} with two buffers gives a slow reader whole frames`, async () => {
    await using r = await rig(SMALL);
    await using stream = await r.camera.stream({ ...options, maxNumBuffer: 2 });
    for (let round = 0; round < 4; round++) {
      using frame = await stream.retrieve(10_000);
      const { framesComplete } = stream.statistics;
      await until(() => stream.statistics.framesComplete > framesComplete + 2);
      assert.ok(isGradient(frame), frame.message);
    }
    assert.match(r.warnings.join(), /MaxNumBuffer was raised to 3/);
  });
}
