import { deepEqual, equal } from "node:assert/strict";
import { chunkCrcMatches, readChunks, splitChunks } from "../../../receiver/image/chunks.ts";
import { chunkImage } from "../../../receiver/image/chunk_image.ts";
import { crc16 } from "../../../receiver/image/crc16.ts";
import { words } from "../../../transport/common/bytes.ts";
import { smallCamera } from "../../support/genicam.ts";

const join = (...parts) => Uint8Array.from(parts.flatMap((part) => [...part]));
const tagged = (id, data) => join(data, words(id, data.length));
const IMAGE = Uint8Array.from({ length: 16 }, (_, i) => 200 + i);
const INFO = tagged(0xA0, words(0x0005_0003, 0x01080001));
const ids = (...args) => splitChunks(...args).map(({ id, offset }) => [id, offset]);

Deno.test("chunks come in stream order, after a tagged or an untagged image", () => {
  deepEqual(ids(join(tagged(1, IMAGE), INFO)), [[1, 0], [0xA0, 24]]);
  deepEqual(ids(join(tagged(1, IMAGE), INFO), 15), [[1, 0], [0xA0, 24]]);
  deepEqual(ids(join(IMAGE, INFO)), [[0xA0, 16]]);
  deepEqual(ids(join(new Uint8Array(64), INFO)), [[0xA0, 64]]);
  deepEqual(ids(join(words(1, 2, 0xA0, 4), INFO), 16), [[0xA0, 16]]);
  deepEqual(ids(new Uint8Array(7)), []);
});

Deno.test("crc16 gives XMODEM's published check value", () => {
  equal(crc16(new TextEncoder().encode("123456789")), 0x31C3);
});

Deno.test("the CRC covers the image and the chunks before it", async () => {
  const { map } = smallCamera();
  const body = join(tagged(1, IMAGE), INFO);
  const payload = join(body, tagged(0xC0, words(crc16(body)).reverse()));
  equal((await readChunks(map, payload)).crcOk, true);
  equal(chunkCrcMatches(payload, splitChunks(payload).at(-1)), true);
  equal((await readChunks(map, body)).crcOk, undefined);
  for (let at = 0; at < body.length + 2; at++) {
    equal((await readChunks(map, payload.with(at, payload[at] ^ 0x10))).crcOk, false, `byte ${at}`);
  }
});

Deno.test("the image is found where the chunks describe it", async () => {
  const { map } = smallCamera();
  for (
    const payload of [join(tagged(1, IMAGE), INFO), join(INFO, tagged(1, IMAGE)), join(IMAGE, INFO)]
  ) {
    const { values } = await readChunks(map, payload);
    deepEqual(values, { ChunkWidth: 5, ChunkHeight: 3, ChunkPixelFormat: 0x01080001 });
    deepEqual(chunkImage(values, payload).data, IMAGE.slice(0, 15));
    equal(chunkImage({ ...values, ChunkHeight: 4 }, payload), undefined);
    equal(chunkImage({ ...values, ChunkHeight: 2, ChunkStride: 8 }, payload).paddingX, 3);
    equal(chunkImage({}, payload), undefined);
  }
});
