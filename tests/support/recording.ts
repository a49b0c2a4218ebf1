// Frames made by hand for the recorder, and readers of what it writes.

import { blankReport } from "../../receiver/core/frame_report.ts";
import { Frame } from "../../receiver/stream/frame.ts";
import { Recorder } from "../../tools/recording/recorder.ts";
import { imageBytes } from "../../transport/protocol/leader.ts";
import { PIXEL_FORMATS } from "../../transport/protocol/pixel_formats.ts";
import { smallCamera } from "./genicam.ts";
import { noise } from "./script.ts";

const { map } = smallCamera();

/** A frame in shared memory. `fields` are those of the receiver's report, and `bigEndian`. */
export function frameOf(blockId, bytes, { bigEndian = false, ...fields } = {}) {
  const buffer = new Uint8Array(new SharedArrayBuffer(bytes.length));
  buffer.set(bytes);
  const report = {
    ...blankReport(blockId, { blockHigh: 0, blockLow: blockId }),
    ...{ buffer: 0, size: bytes.length, payloadType: 1, ticksLow: 1000 * blockId, ...fields },
  };
  const byteOrder = { isBigEndian: () => bigEndian };
  return new Frame(report, {
    buffers: [buffer],
    tickFrequency: 1e9,
    nodes: map,
    byteOrder,
    release() {},
  });
}

/** An image of noise, in which no sample is too large for its format. */
export function noiseFrame(blockId, format, width, height, fields = {}) {
  const geometry = { width, height, pixelFormat: PIXEL_FORMATS.get(format), ...fields };
  const depth = Number(/^(?:Mono|RGB|Bayer..)(1\d)$/.exec(format)?.[1] ?? 16);
  const highByte = fields.bigEndian ? 0 : 1;
  const bytes = noise(imageBytes(geometry), blockId)
    .map((byte, at) => at % 2 === highByte ? byte >> 16 - depth : byte);
  return frameOf(blockId, bytes, geometry);
}

/** Adds all frames at once. Returns the recorder's notes, and the first error. */
export async function record(options, frames, chunks) {
  const notes = [];
  await using recorder = await Recorder.open({ ...options, onNote: (line) => notes.push(line) });
  const results = await Promise.allSettled(frames.map((frame) => recorder.add(frame, chunks)));
  return { notes, saved: recorder.saved, error: results.find(({ reason }) => reason)?.reason };
}

export function tempFolder() {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** The rows of a CSV file, as objects. */
export function readTable(path) {
  const [names, ...rows] = Deno.readTextFileSync(path).trimEnd().split("\n").map((line) =>
    Array.from(
      `${line},`.matchAll(/(?:"((?:[^"]|"")*)"|([^,]*)),/g),
      ([, quoted, plain]) => plain ?? quoted.replaceAll('""', '"'),
    )
  );
  return rows.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i]])));
}

export function readNpy(path) {
  const bytes = Deno.readFileSync(path);
  const header = new TextDecoder().decode(bytes.subarray(10, 128));
  const [, type, shape] = /'descr': '(.+?)'.*'shape': \((.+)\)/.exec(header);
  return { type, shape: shape.split(", ").map(Number), data: bytes.slice(128) };
}
