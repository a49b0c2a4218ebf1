import assert from "node:assert/strict";
import { unpack } from "../../../mod.ts";
import { PixelByteOrder } from "../../../receiver/image/byte_order.ts";
import { LAYOUTS } from "../../../receiver/image/pixel_layouts.ts";
import { PIXEL_FORMATS } from "../../../transport/protocol/pixel_formats.ts";

const WIDE = [...PIXEL_FORMATS].filter(([, code]) => LAYOUTS.get(code)?.wholeWords);

function noise(seed) {
  return () => (seed = Math.imul(seed, 1664525) + 1013904223 >>> 0) / 2 ** 32;
}

/** A slope with a little noise, or whatever `brightness` gives between 0 and 1. */
function scene(format, bigEndian, brightness, { width = 64, height = 48, paddingX = 0 } = {}) {
  const pixelFormat = PIXEL_FORMATS.get(format);
  const { bitDepth, channels } = LAYOUTS.get(pixelFormat);
  const random = noise(7);
  brightness ??= (x, y) => 0.2 + (x / channels + y) / (width + height) / 4 + random() / 200;
  const stride = width * channels * 2 + paddingX;
  const data = new Uint8Array(stride * height).fill(0xFF);
  const values = Uint16Array.from({ length: width * height * channels }, (_, i) => {
    const [x, y] = [i % (width * channels), Math.floor(i / width / channels)];
    const value = Math.floor(brightness(x, y) * (2 ** bitDepth - 1));
    new DataView(data.buffer).setUint16(y * stride + 2 * x, value, !bigEndian);
    return value;
  });
  return { image: { data, width, height, pixelFormat, paddingX }, values };
}

function judge({ image, values }, { expects = false, chosen } = {}) {
  const warnings = [];
  const order = new PixelByteOrder(expects, chosen, (warning) => warnings.push(warning));
  const { data } = unpack({ ...image, bigEndian: order.isBigEndian(image) });
  return { exact: data.every((value, i) => value === values[i]), warning: warnings[0], order };
}

Deno.test("in every wide format, swapped samples come out true or are warned of", () => {
  assert.equal(WIDE.length, 19);
  for (const [format, code] of WIDE) {
    for (const geometry of [{}, { paddingX: 3 }, { height: 1, width: 2048 }]) {
      const swapped = scene(format, true, undefined, geometry);
      const unlisted = judge(swapped);
      assert.equal(unlisted.exact, LAYOUTS.get(code).bitDepth < 16, format);
      assert.match(unlisted.warning, unlisted.exact ? /big-endian/ : /swapped/, format);
      assert.ok(judge(swapped, { expects: true }).exact, format);
      const plain = judge(scene(format, false, undefined, geometry));
      assert.deepEqual([plain.exact, plain.warning], [true, undefined], format);
    }
  }
});

Deno.test("black, white, flat and noisy images raise no alarm", () => {
  for (const format of ["Mono12", "Mono16", "BayerRG10"]) {
    for (const brightness of [() => 0, () => 1, () => 0.3, noise(1), (x) => x >> 2 & 1]) {
      const { exact, warning } = judge(scene(format, false, brightness));
      assert.deepEqual([exact, warning], [true, undefined], `${format} ${brightness}`);
    }
  }
});

Deno.test("a listed model whose samples look little-endian is questioned", () => {
  assert.match(judge(scene("Mono16", false), { expects: true }).warning, /look little-endian/);
  assert.ok(judge(scene("Mono12", false), { expects: true }).exact);
});

Deno.test("a dark frame keeps the order that an earlier one proved", () => {
  const { order } = judge(scene("Mono12", true));
  assert.ok(order.isBigEndian(scene("Mono12", true, () => 0.001).image));
});

Deno.test("the user's choice is followed without a word", () => {
  const { exact, warning } = judge(scene("Mono16", true), { chosen: true });
  assert.deepEqual([exact, warning], [true, undefined]);
});

Deno.test("a packed format from a big-endian camera is warned of", () => {
  const { image } = scene("Mono12", false);
  const packed = {
    image: { ...image, pixelFormat: PIXEL_FORMATS.get("Mono12Packed") },
    values: [],
  };
  assert.match(judge(packed, { expects: true }).warning, /byte order.*Mono12Packed/);
});
