// ffmpeg and NumPy read what the recorder writes, for every pixel format.

import assert from "node:assert/strict";
import { demosaic, unpack } from "../../../mod.ts";
import { chooseDestination } from "../../../tools/recording/destination.ts";
import { toRecord } from "../../../tools/recording/frame_record.ts";
import { FrameWriter } from "../../../tools/recording/writer/frame_writer.ts";
import { PIXEL_FORMATS } from "../../../transport/protocol/pixel_formats.ts";
import { hasProgram, run } from "../../support/cli.ts";
import { hasPython, PYTHON } from "../../support/python.ts";
import { noiseFrame, tempFolder } from "../../support/recording.ts";

/** Two frames of each format as usual, and of some with padding, an odd size or swapped bytes. */
const CASES = [
  ...Array.from(PIXEL_FORMATS.keys(), (format) => [format, 16, 8]),
  ...["Mono8", "Mono12p", "RGB8", "YUV422_8"].map((format) => [format, 16, 8, { paddingX: 3 }]),
  ...["Mono12", "BayerGB12", "RGB16"].map((format) => [format, 16, 8, { bigEndian: true }]),
  ...["Mono10p", "BGR8", "YUV422_8", "BayerRG8"].map((format) => [format, 15, 7]),
].map((fields) => ({
  name: JSON.stringify(fields),
  format: fields[0],
  frames: [1, 2].map((blockId) => noiseFrame(blockId, ...fields)),
}));

/** Writes on this thread, because a worker for each case would take long. Returns the notes. */
async function write(destination, frames) {
  const notes = [];
  const context = { buffers: 8, frameRate: 12.5, note: (line) => notes.push(line) };
  const writer = new FrameWriter(destination, false, context);
  for (const frame of frames) writer.write(await toRecord(frame, { values: {} }, 1));
  writer.close();
  return notes.join("\n");
}

/** Grey must be exact. Colour passes through ffmpeg's conversions, which round and have own edges. */
function assertShown(name, expected, shown) {
  const { width, height, channels, bitDepth, data } = expected;
  const shownChannels = channels === 1 ? 1 : 3;
  assert.equal(shown.length, width * height * shownChannels, name);
  const edge = channels === 1 ? 0 : 2;
  for (let y = edge; y < height - edge; y++) {
    for (let x = edge; x < width - edge; x++) {
      for (let channel = 0; channel < shownChannels; channel++) {
        const wanted = data[(y * width + x) * channels + channel];
        const found = shown[(y * width + x) * shownChannels + channel];
        const error = channels === 1
          ? (found >> 16 - bitDepth) - wanted
          : Math.trunc((found - wanted / (2 ** bitDepth - 1) * 255) / 3.5);
        assert.ok(error === 0, `${name} at ${x}, ${y}: ${found} for ${wanted}`);
      }
    }
  }
}

for (const format of ["raw", "y4m", "png"]) {
  Deno.test(`ffmpeg shows every pixel format from a ${format} pipe`, {
    ignore: !hasProgram("ffmpeg"),
  }, async () => {
    using folder = tempFolder();
    const inputs = [], outputs = [], expected = [];
    for (const [index, { frames }] of CASES.entries()) {
      const path = `${folder.path}/${index}`;
      Deno.writeTextFileSync(path, "");
      const notes = await write({ kind: "pipe", path, format }, frames);
      inputs.push(...format === "y4m" ? ["-i", path] : /arguments: (.*)/.exec(notes)[1].split(" "));
      const staysMosaic = format === "png" || /grey mosaic/.test(notes);
      expected.push(frames.map((frame) => staysMosaic ? unpack(frame) : demosaic(unpack(frame))));
      const shownAs = expected[index][0].channels === 1 ? "gray16le" : "rgb24";
      const exactly = "neighbor+accurate_rnd+full_chroma_int+bitexact";
      outputs.push("-map", `${index}`, "-sws_flags", exactly, "-pix_fmt", shownAs);
      outputs.push("-f", "rawvideo", `${path}.shown`);
    }
    const { code, stderr } = await run("ffmpeg", [
      "-v",
      "error",
      "-nostdin",
      "-filter_threads",
      "1",
      ...inputs,
      ...outputs,
    ]);
    assert.deepEqual([code, stderr], [0, ""]);
    for (const [index, { name }] of CASES.entries()) {
      const bytes = Deno.readFileSync(`${folder.path}/${index}.shown`);
      const shown = expected[index][0].channels === 1 ? new Uint16Array(bytes.buffer) : bytes;
      assertShown(name, expected[index][0], shown.subarray(0, shown.length / 2));
      assertShown(name, expected[index][1], shown.subarray(shown.length / 2));
    }
  });
}

/** The shape of one frame's array, and its values. */
function expectedArray(format, frame) {
  const { width, height, paddingX } = frame;
  const stride = frame.data.length / height;
  const bytes = [...frame.data].filter((_, at) => at % stride < stride - paddingX);
  if (format === "Mono8s") return [[height, width], [...new Int8Array(bytes)]];
  if (format.includes("411")) return [[height, 1.5 * width], bytes];
  if (/^(Y|BGR)/.test(format)) return [[height, width, bytes.length / width / height], bytes];
  const { channels, data } = unpack(frame);
  return [channels === 1 ? [height, width] : [height, width, channels], [...data]];
}

Deno.test("NumPy maps every pixel format, with the camera's values", {
  ignore: !hasPython("numpy"),
}, async () => {
  using folder = tempFolder();
  const paths = CASES.map((_, index) => `${folder.path}/${index}.npy`);
  for (const [index, out] of paths.entries()) {
    await write(chooseDestination({ out }), CASES[index].frames);
  }
  const script = `import json, numpy, sys
arrays = [numpy.load(path, mmap_mode="r") for path in sys.argv[1:]]
print(json.dumps([[array.shape, array.ravel().tolist()] for array in arrays]))`;
  const { stdout, stderr } = await run(PYTHON, ["-c", script, ...paths]);
  assert.equal(stderr, "");
  JSON.parse(stdout).forEach((found, index) => {
    const { name, format, frames } = CASES[index];
    const [[shape, first], [, second]] = frames.map((frame) => expectedArray(format, frame));
    assert.deepEqual(found, [[2, ...shape], [...first, ...second]], name);
  });
});
