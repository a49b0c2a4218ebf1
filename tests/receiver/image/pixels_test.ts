import { deepEqual, equal, ok, throws } from "node:assert/strict";
import { decode } from "npm:fast-png@8.0.0";
import { canUnpack, demosaic, unpack } from "../../../receiver/image/pixels.ts";
import { imageBytes } from "../../../transport/protocol/leader.ts";
import { encodePng } from "../../../tools/output/image_file.ts";
import { PIXEL_FORMATS } from "../../../transport/protocol/pixel_formats.ts";
import { noise } from "../../support/script.ts";

/** In shared memory at an odd offset, as awkward as a frame can be. */
function image(format, width, height, bytes, paddingX = 0) {
  const data = new Uint8Array(new SharedArrayBuffer(bytes.length + 1), 1);
  data.set(bytes);
  return { data, width, height, paddingX, pixelFormat: PIXEL_FORMATS.get(format) };
}
const samples = (...args) => [...unpack(image(...args)).data];

Deno.test("each layout decodes its example", () => {
  deepEqual(samples("Mono12Packed", 2, 1, [0xAB, 0x3C, 0x12]), [0xABC, 0x123]);
  deepEqual(samples("BayerBG12p", 2, 1, [0xBC, 0x3A, 0x12]), [0xABC, 0x123]);
  deepEqual(samples("Mono10Packed", 2, 1, [0xA9, 0x21, 0x4F]), [0x2A5, 0x13E]);
  deepEqual(samples("Mono10p", 4, 1, [0xA5, 0xFA, 0x14, 0xC0, 0xFF]), [0x2A5, 0x13E, 1, 0x3FF]);
  deepEqual(samples("Mono12", 1, 1, [0xBC, 0x0A]), [0xABC]);
  deepEqual(samples("Mono8s", 2, 1, [0x80, 0x7F]), [0, 255]);
  deepEqual(samples("BGR8", 1, 1, [1, 2, 3]), [3, 2, 1]);
  deepEqual(samples("BGRa8", 1, 1, [1, 2, 3, 4]), [3, 2, 1, 4]);
  deepEqual(samples("RGB10", 1, 1, [1, 0, 2, 0, 3, 1]), [1, 2, 259]);
  deepEqual(samples("RGB8_Planar", 2, 1, [1, 2, 3, 4, 5, 6]), [1, 3, 5, 2, 4, 6]);
});

Deno.test("YUV becomes RGB", () => {
  // JPEG's red is Y 76, U 85, V 255.
  const red = [254, 0, 0];
  deepEqual(samples("YUV8_UYV", 1, 1, [85, 76, 255]), red);
  deepEqual(samples("YUV422_8", 3, 1, [76, 85, 76, 255, 76, 85]), [red, red, red].flat());
  deepEqual(samples("YUV422_8_UYVY", 2, 1, [128, 9, 128, 7]), [9, 9, 9, 7, 7, 7]);
  const greys = [1, 2, 3, 4].flatMap((y) => [y, y, y]);
  deepEqual(samples("YUV411_8_UYYVYY", 4, 1, [128, 1, 2, 128, 3, 4]), greys);
});

Deno.test("odd widths run on without padding, and restart with it", () => {
  deepEqual(samples("Mono12p", 1, 3, [0xBC, 0x3A, 0x12, 0x56, 0x04]), [0xABC, 0x123, 0x456]);
  deepEqual(samples("Mono12Packed", 1, 3, [0xAB, 0x3C, 0x12, 0x45, 0x06]), [0xABC, 0x123, 0x456]);
  deepEqual(samples("Mono12p", 1, 2, [0xBC, 0xFA, 0xFF, 0x23, 0xF1], 1), [0xABC, 0x123]);
  deepEqual(samples("Mono8", 1, 2, [1, 9, 9, 2, 9, 9], 2), [1, 2]);
});

Deno.test("every known format goes into a PNG without losing a bit", () => {
  for (const [name, pixelFormat] of PIXEL_FORMATS) {
    ok(canUnpack(pixelFormat), name);
    const length = imageBytes({ width: 5, height: 3, pixelFormat });
    const frame = image(name, 5, 3, Array.from({ length }, (_, i) => i * 73 + 5));
    const { data, channels, bitDepth } = unpack(frame);
    const file = encodePng(frame);
    const png = decode(file, { checkCrc: true });
    const significant = String.fromCharCode(...file.slice(37, 41)) === "sBIT"
      ? file[41]
      : png.depth;
    if (/p$|Packed$/.test(name)) equal(significant, bitDepth);
    deepEqual([png.width, png.height, png.channels, png.text.PixelFormat], [5, 3, channels, name]);
    deepEqual([...png.data].map((sample) => sample >> png.depth - significant), [...data], name);
  }
});

Deno.test("unknown formats and short data are refused", () => {
  const frame = image("Mono16", 2, 2, [0, 0, 0]);
  throws(() => unpack(frame), { code: "bad-input", message: /needs 8 bytes and has 3/ });
  throws(() => unpack({ ...frame, height: 0 }), { code: "bad-input" });
  throws(() => unpack({ ...frame, pixelFormat: 0x81080001 }), { message: /0x81080001/ });
  equal(canUnpack(0x81080001), false);
});

Deno.test("demosaic gives a flat colour back for each tile", () => {
  const colour = { R: 200, G: 100, B: 30 };
  for (const tile of ["RGGB", "GRBG", "GBRG", "BGGR"]) {
    const mosaic = Array.from({ length: 15 }, (_, i) => colour[tile[(i / 5 & 1) * 2 + i % 5 % 2]]);
    const { data } = demosaic(unpack(image(`Bayer${tile.slice(0, 2)}8`, 5, 3, mosaic)));
    deepEqual([...data], Array(15).fill([200, 100, 30]).flat(), tile);
  }
});

Deno.test("demosaic takes the rounded mean of the nearest samples, at every width and depth", () => {
  const mirror = (at, size) => at < 0 ? 1 : at >= size ? size - 2 : at;
  for (const tile of ["RGGB", "GRBG", "GBRG", "BGGR"]) {
    for (let width = 2; width < 16; width++) {
      for (const [depth, fill] of [[8], [16], [8, 255], [16, 255]]) {
        const bytes = noise(width * 3 * depth / 8, width).map((byte) => fill ?? byte);
        const mosaic = unpack(image(`Bayer${tile.slice(0, 2)}${depth}`, width, 3, bytes));
        const expected = [...mosaic.data].flatMap((own, i) =>
          [..."RGB"].map((colour) => {
            const [x, y] = [i % width, Math.floor(i / width)];
            const isOfColour = ([x, y]) => tile[y % 2 * 2 + x % 2] === colour;
            if (isOfColour([x, y])) return own;
            const near = [-1, 0, 1]
              .flatMap((dy) => [-1, 0, 1].map((dx) => [mirror(x + dx, width), mirror(y + dy, 3)]))
              .filter(isOfColour).map(([x, y]) => mosaic.data[y * width + x]);
            return Math.round(near.reduce((sum, value) => sum + value) / near.length);
          })
        );
        deepEqual([...demosaic(mosaic).data], expected, `${tile} ${width} ${depth}`);
      }
    }
  }
});
