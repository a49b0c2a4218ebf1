// The viewer in Chromium, by clicking. Its page can start a search for cameras, which broadcasts,
// so each test runs in a network namespace.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { decode } from "npm:fast-png@8.0.0";
import { Camera, demosaic, unpack } from "../../../mod.ts";
import { cameraXml, Feature } from "../../../tools/simulator/camera_xml.ts";
import { PICTURE_HEADER } from "../../../tools/viewer/shared/messages.ts";
import { startViewer } from "../../../tools/viewer/viewer.ts";
import { PIXEL_FORMATS } from "../../../transport/protocol/pixel_formats.ts";
import { Emulator, sleep, until } from "../../support/emulator.ts";
import { namespaceTest, sh } from "../../support/namespace.ts";
import { SMALL_CAMERA, viewerRig } from "../../support/viewer.ts";
import { downloadBy, holds, openPage, screenPixels, stopOnPicture } from "./page.ts";

const test = (name, body) => namespaceTest(import.meta, name, ["chromium"], body);

/** The RGB of a grey image. */
function greyImage(width, height, valueAt) {
  return Array.from({ length: width * height }, (_, i) => valueAt(i % width, Math.floor(i / width)))
    .flatMap((value) => Array.isArray(value) ? value : [value, value, value]);
}

test("the picture on the screen is the camera's, pixel for pixel", async () => {
  await using rig = await viewerRig({ camera: { width: 256, height: 48, fps: 20 } });
  await using page = await openPage(rig.url);
  await page.shows("#frame-facts", "256 × 48 Mono8");
  const block = await stopOnPicture(page, rig);
  const value = (x, y) => (x + y + block) % 256;
  await page.press("1:1");
  const actual = await screenPixels(page, 256, 48);
  assert.deepEqual(actual.rgb, greyImage(256, 48, value));
  await page.mouse.move(actual.x + 30, actual.y + 20);
  await page.shows("#pointer", new RegExp(`^x 30, y 20: ${value(30, 20)}$`));
  await page.shows("#mean", "mean 127.5");
  await page.shows("#clipped-high", "0.4 % at 255");
  assert.ok(Number(await page.textContent("#focus")) > 0);

  const snapshot = await downloadBy(page, "Snapshot");
  assert.ok(snapshot.name.endsWith(`-block-${block}.png`));
  assert.deepEqual([...decode(snapshot.bytes).data].flatMap((v) => [v, v, v]), actual.rgb);

  await page.press("Zoom in");
  await page.press("Clipping");
  const marks = { 0: [0, 96, 255], 255: [255, 0, 0] };
  const marked = greyImage(
    512,
    96,
    (x, y) => marks[value(x >> 1, y >> 1)] ?? value(x >> 1, y >> 1),
  );
  await until(async () => String((await screenPixels(page, 512, 96)).rgb) === String(marked));

  // The wheel zooms about the pointer, and dragging takes the pixel under it along.
  const pointed = await page.locator("#image").boundingBox().then(async (box) => {
    const [x, y] = [box.x + box.width / 2 + 1, box.y + box.height / 2];
    await page.mouse.move(x, y);
    await page.mouse.wheel(0, -750);
    await page.shows("#zoom", "1600 %");
    const before = await page.textContent("#pointer");
    await page.mouse.down();
    await page.mouse.move(x - 160, y - 32);
    await page.mouse.up();
    assert.equal(await page.textContent("#pointer"), before);
    await page.mouse.move(x, y);
    return [before, await page.textContent("#pointer")].map((text) =>
      text.match(/\d+/g).map(Number)
    );
  });
  assert.deepEqual([pointed[0][0], pointed[1][0], pointed[1][1] - pointed[0][1]], [128, 138, 2]);
  await page.press("Crop to view");
  await until(async () => await rig.emulator.register(Feature.offsetX) > 100);
  assert.ok(await rig.emulator.register(Feature.width) < 62);
  await page.press("Start");
  await page.press("Clipping");
  await page.enter("Width", "40");
  await page.field("Pixel format").selectOption("Mono12p");
  await page.shows("#frame-facts", /^40 × \d+ Mono12p/);
  const deepBlock = await stopOnPicture(page, rig);
  const height = await rig.emulator.register(Feature.height);
  await page.press("1:1");
  const deep = await screenPixels(page, 40, height);
  assert.deepEqual(deep.rgb, greyImage(40, height, (x, y) => x + y + deepBlock >> 4));
  await page.mouse.move(deep.x + 3, deep.y + 4);
  await page.shows("#pointer", `x 3, y 4: ${7 + deepBlock}`);

  // The emulator sends only some formats, so the test hands the page a frame in each of the others.
  let served;
  await page.context().route("**/picture?*", async (route) => {
    await sleep(10);
    const headers = { [PICTURE_HEADER]: JSON.stringify({ ...served, data: undefined }) };
    await route.fulfill({ headers, body: Buffer.from(served.data) }).catch(() => {});
  });
  const data = Uint8Array.from({ length: 8 * 4 * 6 }, (_, i) => i * 37 % 251);
  for (const [name, pixelFormat] of PIXEL_FORMATS) {
    served = { number: 1, blockId: name, width: 8, height: 4, pixelFormat, data };
    await until(async () => (await page.textContent("#frame-facts")).endsWith(`block ${name}`));
    const drawn = await page.evaluate(() => {
      document.getElementById("zoom-actual").click();
      const canvas = document.getElementById("image");
      return [
        ...canvas.getContext("2d").getImageData(canvas.width - 8 >> 1, canvas.height - 4 >> 1, 8, 4)
          .data,
      ];
    });
    const { channels, bitDepth, data: samples } = demosaic(unpack(served));
    const expected = drawn.map((_, i) =>
      i % 4 === 3
        ? 255
        : Math.min(255, samples[(i >> 2) * channels + i % 4 % channels] >> bitDepth - 8)
    );
    assert.deepEqual(drawn, expected, name);
  }
  served = { ...served, pixelFormat: 0x81080001 };
  await page.shows("#veil", "Cannot unpack pixel format 0x81080001");
});

test("controls, features and files work on a streaming camera whose texts are markup", async () => {
  const markup = "<img src=x><b>b";
  const xml = cameraXml().replace(
    'Name="GainRaw">',
    `$&<ToolTip><![CDATA[Amplifies ${markup}]]></ToolTip>`,
  );
  await using rig = await viewerRig({ camera: { serialNumber: markup, fps: 20 }, open: { xml } });
  await using page = await openPage(rig.url);
  const registerIs = (name, value) =>
    until(async () => await rig.emulator.register(Feature[name]) === value, `${name} is ${value}`);
  await page.shows("#subtitle", markup);
  await page.enter("Exposure", "4321");
  await registerIs("exposure", 4321);
  await page.field("Gain slider").press("End");
  await registerIs("gain", 500);
  await page.enter("Gain", "501");
  await page.shows(".toast", "501 is out of range");
  await holds(page, "Gain", "500");

  await page.field("Trigger mode").selectOption("On");
  await page.shows("#veil", /Waiting for a frame.*trigger/is);
  const { blockId } = await rig.picture();
  await page.field("Trigger now").click();
  await page.shows("#frame-facts", `block ${blockId + 1n}`);
  await page.field("Trigger mode").selectOption("Off");

  await page.getByLabel("Automatic pacing").check();
  await page.shows("#pacing-state", "No pacing has been needed");

  await page.getByRole("tab", { name: "All features" }).click();
  await page.getByText("ImageFormatControl").click();
  await holds(page, "Height", "64");
  const saved = await downloadBy(page, "Save .pfs");
  await page.enter("Height", "32");
  await page.shows("#frame-facts", "96 × 32");
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), page.press("Load .pfs")]);
  await chooser.setFiles({
    name: "a.pfs",
    mimeType: "text/plain",
    buffer: Buffer.from(saved.bytes),
  });
  await page.shows(".toast", /Applied (\d+) of \1 settings/);
  await page.shows("#frame-facts", "96 × 64");
  await holds(page, "Height", "64");

  await page.field("Search features").fill("amplifies");
  await page.shows(".feature:visible", "0 to 500");
  assert.equal(await page.locator(".feature:visible").count(), 1);
  await page.shows(".feature", `Amplifies ${markup}`);
  assert.equal(await page.locator("img:not(.logo), b").count(), 0);

  await page.press("Record");
  await page.shows("#record", /[1-9]\d* frames/);
  await page.click("#record");
  await page.shows(".toast", `in ${rig.folder}`);

  await page.setViewportSize({ width: 360, height: 700 });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
});

test("failed frames, a hidden page, a lost camera and a stopped viewer show as what they are", async () => {
  await using rig = await viewerRig({ open: { heartbeatTimeout: 1500 } });
  await using page = await openPage(rig.url);
  await page.shows("#frame-facts", "block");
  await page.press("1:1");
  await page.evaluate(() => {
    const canvas = document.getElementById("image");
    globalThis.drawn = { right: 0, wrong: 0 };
    canvas.addEventListener("picture", ({ detail }) => {
      const { data } = canvas.getContext("2d").getImageData(
        canvas.width - 96 >> 1,
        canvas.height - 64 >> 1,
        96,
        64,
      );
      const expected = (i) => (i % 96 + Math.floor(i / 96) + Number(detail.blockId)) % 256;
      drawn[
        data.every((value, at) => at % 4 === 3 || value === expected(at >> 2)) ? "right" : "wrong"
      ]++;
    });
  });
  const drawnSoFar = () => page.evaluate(() => drawn);
  await page.getByLabel("Ask for lost packets").uncheck();
  await rig.emulator.setLink({ loss: 0.15 });
  await page.shows("#failures", "turn EnableResend on");
  await page.shows("#failed-badge", "Only whole frames are shown");
  const { right } = await drawnSoFar();
  await until(async () => (await drawnSoFar()).right > right + 20);
  const map = decode(await page.locator("#loss-map").screenshot());
  assert.ok(
    map.data.some((red, at) => at % map.channels === 0 && red === 255 && map.data[at + 1] === 0x5D),
  );
  await rig.emulator.setLink({ loss: 0, leaderLoss: 1 });
  await page.shows("#veil", /The last \d+ frames failed\s*The leader was lost/);
  await rig.emulator.setLink({ leaderLoss: 0 });
  await page.locator("#veil").waitFor({ state: "hidden" });

  // A headless page cannot be hidden. What hiding does is to hold its animation frames back.
  await page.evaluate(() => {
    const [original, held] = [requestAnimationFrame, []];
    globalThis.requestAnimationFrame = (callback) => held.push(callback);
    globalThis.reveal = () =>
      held.forEach((callback) => (globalThis.requestAnimationFrame = original)(callback));
    globalThis.held = held;
  });
  await until(() => page.evaluate(() => held.length >= 2));
  let requests = 0;
  page.context().on("request", () => requests++);
  const hiddenAt = await rig.picture();
  const { blockId } = await rig.picture((picture) => picture.blockId > hiddenAt.blockId + 75n);
  assert.ok(requests <= 2, `${requests} requests`);
  const firstShown = await page.evaluate(() =>
    new Promise((resolve) => {
      document.getElementById("image").addEventListener("picture", (event) =>
        resolve(event.detail.blockId));
      reveal();
    })
  );
  assert.ok(BigInt(firstShown) >= blockId);

  await rig.call("setControl", { control: "gain", value: "33" });
  await rig.emulator.close();
  await page.shows("#veil", "Camera lost");
  const beforeReturn = await drawnSoFar();
  await using again = await Emulator.start({ camera: SMALL_CAMERA, address: rig.emulator.address });
  await page.shows("#state", "Live");
  await until(async () => (await drawnSoFar()).right > beforeReturn.right + 3);
  assert.equal(await again.register(Feature.gain), 33);
  assert.equal((await drawnSoFar()).wrong, 0);
  await rig.viewer[Symbol.asyncDispose]();
  await page.shows("#veil", "Viewer stopped");
});

test("without an address the page lists the cameras found, and offers the emulator", async () => {
  await sh(
    "ip link add near type veth peer far; ip addr add 10.9.0.1/24 dev near; " +
      "ip link set near up; ip link set far up",
  );
  await using emulator = await Emulator.start({
    address: "10.9.0.1:3956",
    discoverable: true,
    camera: { ...SMALL_CAMERA, serialNumber: "FOUND1" },
  });
  await using viewer = await startViewer({ folder: ".", stream: {}, openCamera: Camera.open });
  await using page = await openPage(viewer.url);
  await page.locator(".card", { hasText: "FOUND1" }).getByRole("button").first().click();
  await page.shows("#frame-facts", "96 × 64");
  await page.press("Cameras");
  await until(async () => !(await emulator.status()).controlled);
  await page.enter("Camera address", "10.9.0.1:x");
  await page.shows(".toast", "10.9.0.1:x");
  await page.press("Start the emulator");
  await page.shows("#frame-facts", "1280 × 720");
  await page.getByLabel("Emulated loss").fill("2");
  await page.shows("#recovered", /[1-9]/);
});
