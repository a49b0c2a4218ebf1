// The viewer's parts that need neither a camera nor a browser.

import assert from "node:assert/strict";
import { newCounters } from "../../../receiver/core/statistics.ts";
import { fileStem } from "../../../tools/viewer/camera/file_names.ts";
import { LinkHealth } from "../../../tools/viewer/camera/link_health.ts";
import { NewestFrame } from "../../../tools/viewer/camera/newest_frame.ts";
import { positionOf, valueAt } from "../../../tools/viewer/page/panels/slider_scale.ts";
import { measureFocus, measureLevels } from "../../../tools/viewer/page/picture/measures.ts";
import { paint } from "../../../tools/viewer/page/picture/screen_colours.ts";
import { Viewport } from "../../../tools/viewer/page/picture/viewport.ts";

const grey = (width, samples, bitDepth = 8, more = {}) => ({
  width,
  height: samples.length / width,
  channels: 1,
  bitDepth,
  data: Uint16Array.from(samples),
  ...more,
});

Deno.test("the health adds up streams, places damage, and keeps 30 s", () => {
  const health = new LinkHealth(0);
  const lost = { reason: "packets-lost", message: "Lost." };
  health.readCounters({ ...newCounters(), framesComplete: 10, packetsLost: 3 });
  health.beginStream();
  health.readCounters({ ...newCounters(), framesComplete: 5, framesFailed: 1 });
  const missing = [{ first: 0, last: 0 }, { first: 300, last: 319 }];
  health.noteFailedFrame({ ok: false, blockId: 7n, missing, resend: "off" }, lost, 320, 50);
  health.closeColumn(100);
  // The stream counts a frame with a wrong CRC as whole.
  health.noteFailedFrame(
    { ok: true, blockId: 8n, missing: [] },
    { reason: "crc", message: "" },
    320,
    150,
  );
  health.closeColumn(250);
  const { totals, columns, failures, failedInARow } = health.report(0, 1050);
  assert.deepEqual([totals.wholeFrames, totals.failedFrames, totals.packetsLost, failedInARow], [
    14,
    2,
    3,
    2,
  ]);
  assert.deepEqual(columns.map((it) => [it.milliseconds, it.damagedRows]), [[100, 0xC0000001], [
    150,
    0xFFFFFFFF,
  ]]);
  assert.deepEqual(failures[1], { ...lost, frames: 1, blockId: "7", secondsAgo: 1 });
  for (let now = 300; now < 100_000; now += 100) health.closeColumn(now);
  assert.deepEqual([0, 997].map((after) => health.report(after, 0).columns.length), [300, 2]);
});

Deno.test("only the newest frame is held, and it is copied once, when a page asks", async () => {
  const held = new Set();
  let copies = 0;
  function frame(value) {
    const data = Uint8Array.of(value);
    const release = () => (held.delete(value), data.fill(0));
    const image = () => (copies++, Promise.resolve({ width: 1, height: 1, data }));
    held.add(value);
    return { blockId: BigInt(value), parts: [], image, release };
  }
  const newest = new NewestFrame();
  for (let value = 1; value <= 100; value++) newest.replace(frame(value));
  assert.deepEqual([[...held], copies], [[100], 0]);
  const asked = [newest.after(0, 0), newest.after(0, 0)];
  // This one arrives while the one before it is being copied.
  newest.replace(frame(101));
  const pictures = await Promise.all(asked);
  assert.deepEqual([pictures.map(({ data }) => data[0]), [...held], copies], [
    [100, 100],
    [101],
    1,
  ]);
  const next = newest.after(pictures[0].facts.number + 1, 60_000);
  newest.replace(frame(102));
  assert.equal((await next).facts.blockId, "102");
});

Deno.test("a camera's names cannot steer a file's name", () => {
  const stem = fileStem(
    { model: '../"a"\r\n', serialNumber: "\\1" },
    new Date(2030, 0, 2, 3, 4, 5),
  );
  assert.equal(stem, "a-1-20300102-030405");
});

Deno.test("levels are those of the camera's samples, by colour in a Bayer mosaic", () => {
  const levels = measureLevels(grey(4, [0, 16, 4094, 4095], 12));
  assert.deepEqual([levels.clippedLow, levels.clippedHigh, levels.mean], [0.25, 0.25, 8205 / 4]);
  assert.deepEqual([0, 1, 255].map((bin) => levels.histograms[0][bin]), [1, 1, 2]);
  const { histograms } = measureLevels(grey(2, [10, 20, 30, 10], 8, { bayer: "GB" }));
  assert.deepEqual([histograms[0][30], histograms[1][10], histograms[2][20]], [1, 2, 1]);
});

Deno.test("focus falls with blur, ignores a mosaic's colours, and keeps to its area", () => {
  const image = (valueOf) =>
    grey(32, Array.from({ length: 1024 }, (_, i) => valueOf(i % 32, i >> 5)));
  const edge = (blur) => image((x) => Math.max(0, Math.min(240, (x - 16) * 240 / blur)));
  const all = { x: 0, y: 0, width: 32, height: 32 };
  const [sharp, soft, softer] = [1, 4, 12].map((blur) => measureFocus(edge(blur), all));
  assert.ok(sharp > soft && soft > softer && softer > 0);
  assert.equal(measureFocus(edge(1), { ...all, width: 16 }), 0);
  assert.equal(measureFocus(image((x, y) => 100 * (x & 1) + 50 * (y & 1)), all), 0);
});

Deno.test("clipping marks only samples that are exactly empty or full", () => {
  const rgba = new Uint8ClampedArray(16);
  paint(grey(4, [0, 1, 4094, 4095], 12), rgba, { reduction: 1, withClipping: true });
  assert.deepEqual([...rgba], [0, 96, 255, 255, 0, 0, 0, 255, 255, 255, 255, 255, 255, 0, 0, 255]);
});

Deno.test("a reduced picture has the means of its blocks, a tile's colours, and every mark", () => {
  const painted = (pixels, reduction, withClipping = false) => {
    const rgba = new Uint8ClampedArray(4);
    paint(pixels, rgba, { reduction, withClipping });
    return [...rgba.subarray(0, 3)];
  };
  const samples = [10, 20, 99, 40, 90, 99, 99, 99, 99];
  assert.deepEqual(painted(grey(3, samples), 2), [40, 40, 40]);
  assert.deepEqual(painted(grey(3, samples, 8, { bayer: "RG" }), 2), [10, 30, 90]);
  assert.deepEqual(painted(grey(3, samples, 8, { bayer: "GB" }), 2), [40, 50, 20]);
  const rgb = { ...grey(2, [1, 2, 3, 3, 4, 5, 5, 6, 7, 7, 8, 9]), height: 2, channels: 3 };
  assert.deepEqual(painted(rgb, 2), [4, 5, 6]);
  assert.deepEqual(painted(grey(4, [...Array(14).fill(9), 255, 0]), 4, true), [255, 0, 0]);
});

Deno.test("zooming keeps the pixel under the pointer, and panning stops at the edge", () => {
  const viewport = new Viewport();
  viewport.resize({ width: 1000, height: 500 }, { width: 500, height: 500 });
  assert.deepEqual([viewport.scale, viewport.corner], [0.5, { x: 0, y: 125 }]);
  assert.equal(viewport.pixelAt({ x: 10, y: 10 }), undefined);
  viewport.zoomTo(4, { x: 100, y: 250 });
  assert.deepEqual(viewport.pixelAt({ x: 100, y: 250 }), { x: 200, y: 250 });
  viewport.pan(-1e6, 1e6);
  assert.deepEqual(viewport.inView, { x: 875, y: 0, width: 125, height: 125 });
  viewport.resize({ width: 100, height: 100 }, { width: 500, height: 500 });
  assert.equal(viewport.scale, 5);
});

Deno.test("a slider gives only values that its feature takes", () => {
  for (const range of [{ min: 19, max: 9_999_984, inc: 35 }, { min: -6, max: 23.9876 }]) {
    for (let position = 0; position <= 1; position += 1 / 64) {
      const value = valueAt(range, position);
      assert.ok(value >= range.min && value <= range.max && !((value - range.min) % range.inc));
    }
    assert.ok(Math.abs(positionOf(range, valueAt(range, 0.5)) - 0.5) < 0.01);
  }
});
