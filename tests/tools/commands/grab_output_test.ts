import assert from "node:assert/strict";
import { decode } from "npm:fast-png@8.0.0";
import { CLI, gigerx } from "../../support/cli.ts";
import { Emulator, isGradient } from "../../support/emulator.ts";
import { readTable, tempFolder } from "../../support/recording.ts";

const CAMERA = { width: 160, height: 120, fps: 200, memoryFrames: 64 };
const FIRST_FAILS = {
  camera: { ...CAMERA, quirks: { noResend: true } },
  link: { drops: [[0, 3, 4]] },
};

Deno.test("--out - writes nothing but whole frames, and the rest goes to standard error", async () => {
  await using emulator = await Emulator.start(FIRST_FAILS);
  using folder = tempFolder();
  const flags = ["--frames", "4", "--out", "-", "--json", "--table", "t.csv"];
  const args = ["run", "-A", CLI, "grab", emulator.address, ...flags];
  const { stdout, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd: folder.path })
    .output();
  const text = new TextDecoder().decode(stderr);
  assert.match(text, /-f rawvideo -pixel_format gray -video_size 160x120 -framerate 200 -i -\n/);
  const { saved, frames } = JSON.parse(text.trimEnd().split("\n").at(-1));
  assert.deepEqual([saved, frames.incomplete, stdout.length], [3, 1, 3 * 160 * 120]);
  const rows = readTable(`${folder.path}/t.csv`);
  assert.deepEqual(rows.map(({ index }) => index), ["", "0", "1", "2"]);
  for (const { index, block_id, bytes } of rows.slice(1)) {
    const data = stdout.subarray(index * bytes).subarray(0, bytes);
    assert.ok(isGradient({ ...CAMERA, data, blockId: BigInt(block_id) }));
  }
});

Deno.test("--out shot.png takes the first whole frame, and never a failed one", async () => {
  using folder = tempFolder();
  const path = `${folder.path}/shot.PNG`;
  const shoot = async (...flags) => {
    await using emulator = await Emulator.start(FIRST_FAILS);
    return await gigerx("grab", emulator.address, "--out", path, ...flags);
  };
  const failed = await shoot("--frames", "1");
  assert.deepEqual([failed.code, [...Deno.readDirSync(folder.path)]], [1, []]);
  assert.match(failed.stderr, /The frame failed, so .* was not written/);
  assert.equal((await shoot()).code, 0);
  assert.ok(isGradient({ ...decode(Deno.readFileSync(path)), blockId: 2n }));
  const several = await gigerx("grab", "127.0.0.1:9", "--out", path, "--frames", "2", "--force");
  assert.deepEqual([several.code, /holds one frame/.test(several.stderr)], [2, true]);
});
