import { equal, ok } from "node:assert/strict";
import { chunkImage } from "../../receiver/image/chunk_image.ts";
import { readChunks, splitChunks } from "../../receiver/image/chunks.ts";
import { unpack } from "../../receiver/image/pixels.ts";
import { words } from "../../transport/common/bytes.ts";
import { PIXEL_FORMATS } from "../../transport/protocol/pixel_formats.ts";
import { fuzz, mutate } from "../support/fuzz.ts";
import { onlyGigeError, smallCamera } from "../support/genicam.ts";

const FORMATS = [...PIXEL_FORMATS.values()];
const { map } = smallCamera();

Deno.test("fuzz: chunks, and the image that they describe", () =>
  fuzz(3000, async (random) => {
    const format = FORMATS[random.below(FORMATS.length)];
    const data = mutate(random, words(7, 7, 7, 7, 1, 16, 0x0003_0002, format, 0xA0, 8, 0, 0xC0, 4));
    let end = data.length;
    for (const chunk of splitChunks(data, random.below(20)).reverse()) {
      equal(chunk.offset + chunk.data.length + 8, end);
      end = chunk.offset;
    }
    const image = chunkImage((await readChunks(map, data)).values, data);
    try {
      if (image) ok(unpack(image).data.length <= data.length * 2);
    } catch (error) {
      onlyGigeError(error);
    }
  }));
