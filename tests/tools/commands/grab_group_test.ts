import assert from "node:assert/strict";
import { gigerx } from "../../support/cli.ts";
import { Emulator } from "../../support/emulator.ts";

const start = (camera) => Emulator.start({ camera: { width: 64, height: 48, ...camera } });

Deno.test("grab saves the complete sets of two cameras, one output for each", async () => {
  await using left = await start({});
  await using right = await start({ missedTriggers: [2], clockStartsAtZero: true });
  const out = await Deno.makeTempDir();
  const flags = ["--frames", "4", "--out", out, "--format", "raw", "--link", "100", "--json"];
  const { code, stdout, stderr } = await gigerx(
    "grab",
    left.address,
    right.address,
    ...flags,
    "--set-timeout",
    "10000",
  );
  assert.equal(code, 0, stderr);
  assert.match(stderr, /2 cameras, trigger: action/);
  const { sets, cameras } = JSON.parse(stdout);
  assert.deepEqual(sets, { total: 4, complete: 3, incomplete: 1 });
  assert.deepEqual(cameras.map(({ reasons }) => reasons), [{}, { "no-frame": 1 }]);
  // A frame's first pixel is its block id.
  const firstPixels = (folder) =>
    Array.from(Deno.readDirSync(folder), ({ name }) => name).sort()
      .map((name) => Deno.readFileSync(`${folder}/${name}`)[0]);
  assert.deepEqual([`${out}/camera1`, `${out}/camera2`].map(firstPixels), [[1, 3, 4], [1, 2, 3]]);
  await Deno.remove(out, { recursive: true });
});

Deno.test("ptp switches the clock on, and action says when nobody answers", async () => {
  await using emulator = await start({ ptpSettleTime: 0 });
  const on = await gigerx("ptp", emulator.address, "--on");
  assert.match(on.stdout, /Slave +-40 ns +yes/, on.stderr);
  const keys = ["--device-key", "0x10", "--group-key", "1", "--group-mask", "1"];
  const { code, stderr } = await gigerx("action", emulator.address, ...keys, "--timeout", "50");
  assert.deepEqual([code, /No camera answered.*--prepare/.test(stderr)], [1, true]);
});
