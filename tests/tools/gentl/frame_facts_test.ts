// What a consumer is told about frames from the emulator.

import assert from "node:assert/strict";
import { toCheckedFrame } from "../../../tools/gentl/stream/checked_frame.ts";
import { frameMessage } from "../../../tools/gentl/stream/frame_message.ts";
import { PayloadType } from "../../../transport/protocol/leader.ts";
import { rig } from "../../support/emulator.ts";

const [TICKS, INCOMPLETE, FILLED, WIDTH, TYPE, NS, REASON] = [3, 7, 9, 10, 19, 28, 1000];

/** The buffer's info values by command, read as the C library reads them. */
async function infoOf(frame) {
  const checked = await toCheckedFrame(frame);
  const offer = { failure: checked.failure, hidesFailedContent: true, isLargerThanBuffer: false };
  const route = { stream: 1n, hasTickFrequency: true, libraryReadsOurMemory: false };
  const { payload, second: size } = frameMessage(checked, offer, route);
  const end = payload.length - Number(size);
  assert.deepEqual(payload.subarray(end), frame.data.slice());
  const view = new DataView(payload.buffer);
  const info = {};
  for (let at = 0; at < end; at += 16 + view.getUint32(at + 12, true)) {
    const [subject, command, type, length] = [0, 4, 8, 12].map((i) => view.getInt32(at + i, true));
    const bytes = payload.subarray(at + 16, at + 16 + length);
    if (subject !== -1) continue;
    info[command] = type === 1
      ? new TextDecoder().decode(bytes.subarray(0, -1))
      : bytes.reduceRight((value, byte) => value << 8n | BigInt(byte), 0n);
  }
  return info;
}

async function wholeFrame(stream) {
  for await (const frame of stream) {
    if (frame.ok) return frame;
    frame.release();
  }
}

Deno.test("a frame whose CRC chunk does not match is marked like any failed frame", async () => {
  await using opened = await rig({ camera: { width: 64, height: 8 } });
  await opened.camera.set("ChunkModeActive", true);
  await opened.camera.set("ChunkEnable", true, { selectors: { ChunkSelector: "PayloadCRC16" } });
  await using stream = await opened.camera.stream();
  using frame = await wholeFrame(stream);
  const pick = (info) => [INCOMPLETE, TYPE, WIDTH, FILLED, REASON].map((command) => info[command]);
  assert.deepEqual(pick(await infoOf(frame)), [0n, 4n, 64n, BigInt(frame.data.length), ""]);
  frame.data[100] ^= 1;
  assert.deepEqual(pick(await infoOf(frame)), [1n, 9n, undefined, 0n, "crc-mismatch"]);
});

Deno.test("a payload without geometry has none, and timestamps come in ticks and in ns", async () => {
  const quirks = { payloadType: PayloadType.raw };
  await using opened = await rig({ camera: { width: 64, height: 8, quirks } });
  await using stream = await opened.camera.stream();
  using frame = await wholeFrame(stream);
  const info = await infoOf(frame);
  assert.deepEqual([info[TYPE], info[WIDTH], info[FILLED]], [2n, undefined, 512n]);
  assert.deepEqual([info[NS], info[TICKS] * 8n], [frame.timestampNs, frame.timestampNs]);
});
