import assert from "node:assert/strict";
import { decode } from "npm:fast-png@8.0.0";
import { diagnose } from "../../../tools/diagnosis/mod.ts";
import { summaryLines } from "../../../tools/diagnosis/views/summary.ts";
import { FIXTURES } from "../../../tools/dev/fixtures/fixtures.ts";
import { record } from "../../../tools/dev/fixtures/recorder.ts";
import { fixture, FIXTURE_FOLDER } from "../../support/captures.ts";
import { CLI, gigerx, run } from "../../support/cli.ts";

const LOSSY = `${FIXTURE_FOLDER}no-resend.pcap`;

function inFolder(test) {
  return async () => {
    const folder = Deno.makeTempDirSync();
    await test(folder).finally(() => Deno.removeSync(folder, { recursive: true }));
  };
}

Deno.test("diagnose reads a pipe with no permission at all", async () => {
  const script = `"$0" run --no-prompt "$1" diagnose - --json < "$2"`;
  const { code, stdout, stderr } = await run("sh", ["-c", script, Deno.execPath(), CLI, LOSSY]);
  assert.equal(code, 0, stderr);
  assert.deepEqual(JSON.parse(stdout), await diagnose(LOSSY));
});

Deno.test(
  "diagnose writes a row per frame and a page, and overwrites nothing",
  inFolder(async (folder) => {
    const [csv, page, input] = ["f.csv", "f.html", "in.pcap"].map((name) => `${folder}/${name}`);
    const [setup] = FIXTURES["no-resend"].cameras;
    const camera = { ...setup.camera, serialNumber: "<i>\x1b[2J" };
    Deno.writeFileSync(input, record({ cameras: [{ ...setup, camera }] }).bytes);
    const { code, stdout } = await gigerx("diagnose", input, "--csv", csv, "--html", page);
    assert.equal(code, 0);
    assert.ok(stdout.includes("<i>\\u001b[2J") && stdout.includes("error[no-resend]"));
    assert.match(Deno.readTextFileSync(page), /&#60;i&#62;\\u001b/);
    const [head, ...rows] = Deno.readTextFileSync(csv).trim().split("\n").map((row) =>
      row.split(",")
    );
    const lost = rows.reduce((sum, row) => sum + Number(row[head.indexOf("lost")]), 0);
    assert.deepEqual([rows.length, lost], [10, 9]);
    const [again, own] = await Promise.all([
      gigerx("diagnose", input, "--csv", csv),
      gigerx("diagnose", input, "--html", input, "--force"),
    ]);
    assert.deepEqual([again.code, own.code], [1, 2]);
    assert.match(
      again.stderr + own.stderr,
      /^gigerx: .*already exists.*\ngigerx: .*capture itself.*\n$/,
    );
  }),
);

Deno.test(
  "extract writes exact images, and marks holes",
  inFolder(async (folder) => {
    const { code, stdout } = await gigerx("extract", LOSSY, "--out", folder, "--json");
    const { frames, files } = JSON.parse(stdout);
    assert.deepEqual([code, frames], [0, { total: 10, complete: 4, incomplete: 6 }]);
    for (const { path, blockId, state, holes } of files) {
      const { data } = decode(Deno.readFileSync(path));
      assert.equal(path.endsWith("-incomplete.png"), state !== "whole");
      if (holes.length > 0) {
        assert.deepEqual([...data.subarray(3 * holes[0][0]).slice(0, 3)], [255, 0, 255]);
      } else {assert.ok(data.every((value, i) =>
          value === (i % 64 + (i >> 6) + Number(blockId)) % 256
        ));}
    }
  }),
);

Deno.test("the summary fits one screen, whatever the capture", async () => {
  const names = ["resend-storm", "resend-unavailable", "no-resend", "frames-skipped", "host-drop"];
  const cameras = [...names, ...names].map((name, i) => ({
    ...FIXTURES[name].cameras[0],
    delayMs: i,
  }));
  for (const bytes of [record({ cameras }).bytes, ...Object.keys(FIXTURES).map(fixture)]) {
    const report = await diagnose(bytes);
    const lines = summaryLines("capture.pcap", report);
    assert.ok(lines.length <= 40);
    assert.deepEqual(lines.filter((line) => line.length > 100), []);
    const full = summaryLines("capture.pcap", report, true);
    assert.equal(full.filter((line) => line.startsWith("  next:")).length, report.findings.length);
  }
});
