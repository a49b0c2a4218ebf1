// With default options, a camera with odd habits gives exact frames, or an error that says why not.

import assert from "node:assert/strict";
import { Camera, unpack } from "../../mod.ts";
import { setUpCamera } from "../../tools/commands/grab/camera_setup.ts";
import { sleep, until } from "../support/emulator.ts";
import {
  addressOf,
  BIG_ENDIAN,
  DESTINATION,
  oddCamera,
  pixelValue,
  PORT,
  SIZE,
} from "../support/odd_camera.ts";

async function opened(options, cameraOptions) {
  const device = await oddCamera(options);
  const camera = await Camera.open(device.address, { releaseOnSignal: false, ...cameraOptions });
  const warnings = [];
  camera.on("warning", (warning) => warnings.push(warning));
  const close = async () => void (await camera.close(), await device[Symbol.asyncDispose]());
  return { device, camera, warnings, [Symbol.asyncDispose]: close };
}

/** Takes frames until two are exact, and returns how many failed before that. */
async function failuresBeforeExact(stream) {
  let failed = 0;
  for (let exact = 0; exact < 2;) {
    using frame = await stream.retrieve(10_000);
    assert.ok(frame.ok || ++failed < 20, frame.message);
    if (!frame.ok) continue;
    for (const { data } of [unpack(frame), unpack(await frame.image())]) {
      assert.ok(data.every((value, i) => value === pixelValue(i, frame.pixelFormatName)));
    }
    exact++;
  }
  return failed;
}

const timeoutOf = (stream, ms = 300) =>
  stream.retrieve(ms).then(() => assert.fail("a frame came"), ({ message }) => message);

for (
  const [name, options, size, failures = 0] of [
    ["a healthy jumbo path", { packetSize: 9000 }, 9000],
    ["a switch that takes 1500", { packetSize: 9000, mtu: 1500 }, 1500],
    ["a tunnel and coarse steps", { mtu: 1420, step: 128 }, 1408],
    ["frames of three packets and no test packets", {
      packetSize: 8000,
      mtu: 1500,
      testPackets: "never",
    }, 1500],
    ["a size of 0", { packetSize: 0 }, 1500],
    ["a size that counts only once written", { packetSize: 576, staleSize: 1500 }, 576],
    ["jumbo packets and no test packets", { packetSize: 4000, testPackets: "never" }, 4000],
    [
      "a narrow path and no test packets",
      { packetSize: 4000, mtu: 1100, testPackets: "never" },
      1000,
    ],
    [
      "test packets that ignore don't-fragment",
      { packetSize: 4000, mtu: 1500, testPackets: "fragmented" },
      1500,
      2,
    ],
  ]
) {
  Deno.test(`the packet size suits ${name}`, async () => {
    await using r = await opened({ ...options, settings: { Width: 256 } });
    await using stream = await r.camera.stream();
    assert.ok(await failuresBeforeExact(stream) <= failures);
    assert.deepEqual([stream.info.packetSize, r.device.registers[SIZE]], [size, size]);
    assert.equal(/lowered/.test(r.warnings.join()), options.mtu !== undefined);
  });
}

Deno.test("a packet size that was asked for stays, with a warning if it does not fit", async () => {
  await using r = await opened({ mtu: 1500 });
  await using stream = await r.camera.stream({ packetSize: 4000 });
  assert.equal(r.device.registers[SIZE], 4000);
  assert.match(r.warnings.join(), /4000 bytes do not reach.*1500/);
  assert.equal(stream.info.packetSize, 4000);
});

for (
  const [name, options, warns] of [
    ["the big-endian bit left set", { packetSize: BIG_ENDIAN | 1500 }, false],
    ["a bit that cannot be cleared", { packetSize: BIG_ENDIAN | 1500, keepsBit: true }, true],
    [
      "a listed model",
      { swaps: true, vendor: "Point Grey Research", model: "BFLY-PGE-14S2C" },
      true,
    ],
    ["an unlisted model in Mono12", { swaps: true, settings: { PixelFormat: 1 } }, true],
  ]
) {
  Deno.test(`wide pixels are true with ${name}`, async () => {
    await using r = await opened({ settings: { PixelFormat: 2 }, ...options });
    await using stream = await r.camera.stream();
    await failuresBeforeExact(stream);
    await sleep(0);
    assert.equal(/big-endian/.test(r.warnings.join()), warns);
  });
}

Deno.test("an unlisted model in Mono16 is warned of, and can be put right", async () => {
  await using r = await opened({ swaps: true, settings: { PixelFormat: 2 } });
  {
    await using stream = await r.camera.stream();
    (await stream.retrieve(10_000)).release();
  }
  assert.match(r.warnings.join(), /swapped.*BigEndianPixels to true/);
  await using stream = await r.camera.stream({ bigEndianPixels: true });
  await failuresBeforeExact(stream);
});

Deno.test("registers in the other byte order are noticed, unless the user has chosen", async () => {
  await using r = await opened({ littleEndian: true });
  await r.camera.set("Width", 64);
  assert.equal(r.device.settings.Width, 64);
  await using chosen = await opened({ littleEndian: true }, { legacyRegisters: false });
  assert.equal(await chosen.camera.get("Width"), 2 ** 31);
});

Deno.test("a timeout names the cause that the camera shows, or says unknown", async () => {
  await using r = await opened({ armed: ["FrameBurstStart"] });
  await using stream = await r.camera.stream();
  assert.match(
    await timeoutOf(stream),
    /^No frame came within 300 ms. TriggerMode is On for FrameBurstStart/,
  );
  assert.equal(r.device.settings.TriggerSelector, 0);
  r.device.armed.clear();
  r.device.silent = true;
  await r.camera.set("ExposureTime", 60e6);
  assert.match(await timeoutOf(stream), /ms. ExposureTime is 60000000 us[^.]*\. Raise the timeout/);
  await r.camera.set("ExposureTime", 100);
  const unknown = await timeoutOf(stream);
  assert.ok(/unknown/.test(unknown) && !/firewall|trigger|exposure/i.test(unknown), unknown);
  await r.camera.writeRegister(DESTINATION, 0x7F000002);
  assert.match(await timeoutOf(stream), /now points to 127.0.0.2/);
  await r.camera.writeRegister(PORT, 0);
  assert.match(await timeoutOf(stream), /closed its stream channel/);
  await r.camera.execute("AcquisitionStop");
  assert.match(await timeoutOf(stream, 1), /stopped the acquisition/);
});

Deno.test("a program that polls causes no write, and few reads", async () => {
  await using r = await opened({ armed: ["FrameStart"] });
  await using stream = await r.camera.stream();
  const { log } = r.device;
  log.length = 0;
  const startedAt = performance.now();
  while (!/TriggerMode is On/.test(await timeoutOf(stream, 5))) {
    assert.ok(performance.now() - startedAt < 15_000);
  }
  for (let poll = 0; poll < 5; poll++) assert.match(await timeoutOf(stream, 60), /TriggerMode/);
  const looks = log.filter(([, address]) => address === addressOf("TriggerMode")).length;
  assert.ok(looks <= 1 + (performance.now() - startedAt) / 1000, `${looks} looks`);
  assert.deepEqual(log.filter(([kind]) => kind === "write"), []);
});

Deno.test("a long wait has its answers when it ends, also from a camera that gives none", async () => {
  await using r = await opened({ armed: ["FrameStart"] }, { heartbeatTimeout: 30_000 });
  await using stream = await r.camera.stream();
  const { log } = r.device;
  log.length = 0;
  // Timers fire in order, so this looks before the timeout however busy the machine is.
  const [message, askedEarly] = await Promise.all([
    timeoutOf(stream, 3000),
    sleep(2990).then(() => log.some(([, address]) => address === addressOf("TriggerMode"))),
  ]);
  assert.ok(askedEarly && /TriggerMode is On/.test(message), message);
  await r.camera.set("Width", 128);
  r.device.deaf = true;
  assert.match(await timeoutOf(stream), /does not answer questions/);
  r.device.deaf = false;
});

Deno.test("a camera that is busy with the program's own call is not said to be silent", async () => {
  await using r = await opened({ armed: ["FrameStart"] });
  await using stream = await r.camera.stream();
  const done = Promise.withResolvers();
  const stopped = stream.whileStopped(() => done.promise);
  assert.match(await timeoutOf(stream).finally(done.resolve), /busy with another call/);
  await stopped;
});

Deno.test("a camera that stops acquiring by itself is started again, with a warning", async () => {
  await using r = await opened();
  await using stream = await r.camera.stream();
  r.device.settings.Acquire = 0;
  await until(() => r.device.settings.Acquire === 1);
  assert.match(r.warnings.join(), /stopped its stream by itself/);
  await failuresBeforeExact(stream);
});

Deno.test("timestamps stay true when the camera changes its clock unasked", async () => {
  await using r = await opened();
  r.device.registers[0x940] = 1_000_000;
  await using stream = await r.camera.stream();
  for (const frequency of [8_000_000, 1_000_000]) {
    for (let n = 0; n < 4 || r.camera.tickFrequency !== frequency; n++) {
      using frame = await stream.retrieve(10_000);
      if (frame.ok) assert.equal(frame.timestampNs, (1000n + frame.blockId) * 1_000_000n);
      if (n === 1) r.device.registers[0x940] = frequency;
    }
  }
});

Deno.test("a refusal names the feature in the way, and grab's flags clear it", async () => {
  const settings = {
    OffsetY: 400,
    ExposureMode: 1,
    ExposureAuto: 1,
    AcquisitionFrameRateEnabled: 0,
    AcquisitionFrameRateAuto: 1,
  };
  await using r = await opened({ settings });
  await assert.rejects(r.camera.set("Height", 240), /OffsetY is 400/);
  await assert.rejects(r.camera.get("ExposureTime"), /ExposureMode is Off/);
  await setUpCamera(r.camera, { height: 240, exposure: 500, fps: 30 });
  const { Height, OffsetY, ExposureTime, AcquisitionFrameRate } = r.device.settings;
  assert.deepEqual([Height, OffsetY, ExposureTime, AcquisitionFrameRate], [240, 240, 500, 30]);
});

Deno.test("an open that fails on the loopback says that nothing listens there", async () => {
  const device = await oddCamera();
  await device[Symbol.asyncDispose]();
  const open = Camera.open(device.address, { readTimeout: 20, releaseOnSignal: false });
  await assert.rejects(open, {
    code: "timeout",
    message: /^No camera answers at .* this host's own/,
  });
});
