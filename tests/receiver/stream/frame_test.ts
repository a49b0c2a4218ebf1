import assert from "node:assert/strict";
import { blankReport } from "../../../receiver/core/frame_report.ts";
import { crc16 } from "../../../receiver/image/crc16.ts";
import { Frame } from "../../../receiver/stream/frame.ts";
import { decodeReport, encodeReport } from "../../../receiver/stream/shared/report_codec.ts";
import { GrabSummary } from "../../../tools/commands/grab/grab_summary.ts";
import { smallCamera } from "../../support/genicam.ts";
import { be, concat, MONO8, noise } from "../../support/script.ts";

/** A frame of a 4 x 4 image, whose report has crossed from the worker's thread as numbers. */
function frameOf(bytes, fields) {
  const report = {
    ...blankReport(0, { blockHigh: 0, blockLow: 1 }),
    ...{ buffer: 0, size: bytes.length, payloadType: 1, width: 4, height: 4, pixelFormat: MONO8 },
    ...fields,
  };
  const numbers = [];
  encodeReport(report, (number) => numbers.push(number));
  const source = { buffers: [bytes], tickFrequency: 1e9, nodes: smallCamera().map, release() {} };
  return new Frame(decodeReport(() => numbers.shift()), source);
}

const tagged = (id, bytes) => concat(bytes, be(4, id), be(4, bytes.length));
const IMAGE = noise(16, 1);
const BODY = concat(tagged(1, IMAGE), tagged(0xA0, noise(8, 2)));
const CHUNKED = concat(BODY, tagged(0xC0, be(4, crc16(BODY)).reverse()));
const CHUNK_TYPES = [{ payloadType: 0x4001 }, { payloadType: 4, width: 0, height: 0 }];

Deno.test("a footer is offered beside the data, until the frame is released", () => {
  const frame = frameOf(concat(IMAGE, [1, 2, 3, 4]), { size: 16, footerOffset: 16, footerSize: 3 });
  assert.deepEqual([frame.data, [...frame.footer]], [IMAGE, [1, 2, 3]]);
  frame.release();
  assert.throws(() => frame.footer, { code: "closed" });
  assert.equal(frameOf(IMAGE, { buffer: -1, reason: "no-buffer" }).footer.length, 0);
});

Deno.test("a size fault keeps its own message under the reason size-mismatch", () => {
  const frame = frameOf(IMAGE, { reason: "size-mismatch", sizeFault: "trailer-disagrees" });
  assert.equal(frame.reason, "size-mismatch");
  assert.match(frame.message, /trailer gives another length/);
});

Deno.test("chunks that cannot be read are not taken for a frame without a CRC", async () => {
  const summary = new GrabSummary();
  for (const fields of CHUNK_TYPES) {
    for (const bytes of [concat(CHUNKED, new Uint8Array(8)), CHUNKED.with(-3, 1)]) {
      const frame = frameOf(bytes, fields);
      const chunks = await frame.chunks();
      assert.deepEqual([chunks.crcOk, chunks.unreadable], [false, true]);
      summary.add(frame, chunks);
    }
  }
  assert.deepEqual(summary.frames, { total: 4, complete: 0, incomplete: 4 });
  assert.deepEqual(summary.toJson({}, {}).reasons, { "chunks-unreadable": 4 });
});

Deno.test("chunks are readable after a tagged or an untagged image, with a CRC or none", async () => {
  const untagged = concat(IMAGE, tagged(0xA0, noise(8, 2)));
  const cases = [[CHUNKED, true], [CHUNKED.with(0, 0), false], [BODY], [untagged]];
  for (const fields of CHUNK_TYPES) {
    for (const [bytes, expected] of cases) {
      const { crcOk, unreadable } = await frameOf(bytes, fields).chunks();
      assert.deepEqual([crcOk, unreadable], [expected, undefined]);
    }
  }
  assert.deepEqual(await frameOf(IMAGE, CHUNK_TYPES[0]).chunks(), { values: {}, crcOk: undefined });
});
