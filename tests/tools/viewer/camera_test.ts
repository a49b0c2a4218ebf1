// What the page's requests do to a camera, and which frames a page is given.

import assert from "node:assert/strict";
import { Feature } from "../../../tools/simulator/camera_xml.ts";
import { PIXEL_FORMATS } from "../../../transport/protocol/pixel_formats.ts";
import { isGradient, until } from "../../support/emulator.ts";
import { viewerRig } from "../../support/viewer.ts";

Deno.test("changes to a streaming camera", async (t) => {
  await using rig = await viewerRig();
  const { call, emulator } = rig;
  const registers = (...names) =>
    Promise.all(names.map((name) => emulator.register(Feature[name])));

  await t.step("a locked feature is offered, and setting it restarts the stream", async () => {
    const [width] = await call("readFeatures", { names: ["Width"] });
    assert.deepEqual([width.access, width.editable, width.value, width.min], [
      "RO",
      true,
      "96",
      "1",
    ]);
    await call("setFeature", { name: "Width", value: "200" });
    assert.ok(isGradient(await rig.picture(({ width }) => width === 200)));
  });

  await t.step("a refused value is explained, and the stream goes on", async () => {
    await assert.rejects(call("setFeature", { name: "Height", value: "0" }), /out of range/);
    await assert.rejects(call("setControl", { control: "gain", value: "" }), /no number/);
    await rig.picture(undefined, (await rig.picture()).number);
  });

  await t.step("the controls find this camera's names for their features", async () => {
    await call("setControl", { control: "gain", value: "12" });
    await call("setControl", { control: "exposure", value: "2500" });
    assert.deepEqual(await registers("gain", "exposure"), [12, 2500]);
    const { gain, exposure, exposureAuto } = await call("readControls");
    assert.deepEqual([gain.name, gain.max, exposure.unit, exposureAuto], [
      "GainRaw",
      "500",
      "us",
      undefined,
    ]);
  });

  await t.step("a region is moved inside the sensor", async () => {
    await call("setRegion", { region: { offsetX: 16380, offsetY: 8, width: 40, height: 30 } });
    assert.deepEqual(await registers("offsetX", "offsetY", "width", "height"), [16344, 8, 40, 30]);
  });

  await t.step("a .pfs file is saved, and loaded over locked features", async () => {
    const saved = await rig.post("savePfs");
    assert.match(saved.headers.get("content-disposition"), /"Emulator-SIM0001-\d{8}-\d{6}\.pfs"/);
    const file = (await saved.text()).replace("Mono8", "Mono12") + "Nonsense\t1\n";
    const { applied, total, problems } = await (await rig.post("loadPfs", file)).json();
    assert.equal(applied, total - 1);
    assert.match(problems.join(), /^Line \d+: .*Nonsense/);
    await rig.picture(({ pixelFormat }) => pixelFormat === PIXEL_FORMATS.get("Mono12"));
  });

  await t.step("a stream that the user stopped stays stopped, and keeps its picture", async () => {
    await call("setFeature", { name: "AcquisitionStop", value: "true" });
    await call("setControl", { control: "pixelFormat", value: "Mono8" });
    assert.deepEqual([(await rig.status()).state, (await emulator.status()).acquiring], [
      "stopped",
      false,
    ]);
    assert.equal((await rig.picture()).data.length, 2 * 40 * 30);
  });

  await t.step("the image of a chunk payload is shown", async () => {
    await call("setFeature", { name: "ChunkModeActive", value: "true" });
    await call("start");
    const picture = await rig.picture(({ payloadType }) => payloadType === "chunk");
    assert.ok(isGradient({ ...picture, data: picture.data.subarray(0, 40 * 30) }));
  });
});

Deno.test("a failed frame is never sent to a page, and its reason is", async () => {
  await using rig = await viewerRig({ link: { loss: 0.1 }, stream: { enableResend: false } });
  let seen = 0;
  await rig.picture((picture) => {
    assert.ok(isGradient(picture));
    return ++seen >= 15;
  });
  await until(async () =>
    (await rig.status()).health.columns.some(({ packetsLost }) => packetsLost > 0)
  );
  const { totals, failures, columns } = (await rig.status()).health;
  assert.ok(totals.failedFrames > 0 && columns.some(({ damagedRows }) => damagedRows > 0));
  assert.ok(failures.some(({ message }) => message.endsWith("turn EnableResend on.")));
  await rig.call("setSwitches", { enableResend: true });
  await until(async () => (await rig.status()).health.totals.resendRequests > 0);
});

Deno.test("a recording holds every frame, and ends with a notice when their size changes", async () => {
  await using rig = await viewerRig();
  await rig.call("startRecording");
  await until(async () => (await rig.status()).recording.frames >= 10);
  const { path } = (await rig.status()).recording;
  await rig.call("setControl", { control: "width", value: "32" });
  const notices = async () => (await rig.status()).notices.map(({ text }) => text).join("\n");
  await until(async () => (await notices()).includes(`frames in ${path}`));
  assert.match(await notices(), /The recording has ended. .*32/);
  const file = Deno.readFileSync(path);
  const frames = Number(
    /'shape': \(\s*(\d+), 64, 96/.exec(new TextDecoder().decode(file.subarray(0, 256)))[1],
  );
  const pixels = file.subarray(-frames * 96 * 64);
  for (let index = 0; index < frames; index++) {
    const data = pixels.subarray(index * 96 * 64, (index + 1) * 96 * 64);
    assert.ok(isGradient({ data, width: 96, height: 64, blockId: BigInt(pixels[0] + index) }));
  }
  assert.ok(frames >= 10 && isGradient(await rig.picture(({ width }) => width === 32)));
});

Deno.test("a page that stops reading costs no buffer, and then gets the newest frame", async () => {
  await using rig = await viewerRig({ camera: { fps: 100 }, stream: { maxNumBuffer: 40 } });
  const first = await rig.picture();
  const unread = await Promise.all([1, 2, 3].map(() => fetch(`${rig.url}picture`)));
  const wholeFrames = async () => (await rig.status()).health.totals.wholeFrames;
  const before = await wholeFrames();
  await until(async () => await wholeFrames() > before + 80);
  assert.ok((await rig.picture(undefined, first.number)).blockId > first.blockId + 60n);
  for (const response of unread) await response.body?.cancel();
});
