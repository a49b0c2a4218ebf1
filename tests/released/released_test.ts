// What release 772d6e3 offered and wrote must keep working. That commit wrote everything in
// samples/, with the commands named here. Never write those files again with a later one.

import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { parseSettings } from "../../mod.ts";
import { gigerx } from "../support/cli.ts";
import { Emulator, rig } from "../support/emulator.ts";
import { namespaceTest } from "../support/namespace.ts";
import { read, ROOT } from "../support/tree.ts";
import { publicNames } from "./public_names.ts";

const sample = (name) => read(`tests/released/samples/${name}`);
const pathOf = (path) => fileURLToPath(new URL(path, ROOT));

async function json(...args) {
  const { code, stdout, stderr } = await gigerx(...args, "--json");
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}

/** Every field of `released` is in `current`, with the same type. Null stands for any type. */
function assertFieldsKept(current, released, place = "report") {
  assert.notEqual(current, undefined, `${place} is gone`);
  if (released === null || current === null) return;
  assert.equal(typeof current, typeof released, place);
  if (Array.isArray(released)) {
    assert.ok(Array.isArray(current), place);
    if (released.length && current.length) assertFieldsKept(current[0], released[0], `${place}[0]`);
  } else if (typeof released === "object") {
    for (const name in released) {
      assertFieldsKept(current[name], released[name], `${place}.${name}`);
    }
  }
}

function assertReportKept(current, name) {
  const released = JSON.parse(sample(name));
  assert.equal(current.version, released.version);
  assertFieldsKept(current, released);
}

/** A new column may only follow the released ones. */
function assertColumnsKept(current, name) {
  assert.ok(current.startsWith(sample(name).split("\n")[0]), current);
}

Deno.test("every released export, member, task, command and flag is still there", async () => {
  const current = new Set(await publicNames(pathOf(".")));
  const released = sample("public_names.txt").trim().split("\n");
  assert.deepEqual(released.filter((name) => !current.has(name)), []);
});

Deno.test("a released settings file gives every value that it holds", () => {
  const { format: _format, version: _version, ...written } = JSON.parse(sample("settings.json"));
  const expected = Object.entries(written)
    .map(([name, value]) => [name[0].toLowerCase() + name.slice(1), value]);
  assert.deepEqual(Object.entries(parseSettings(sample("settings.json")).stream), expected);
});

for (const name of ["camera.pfs", "camera-inline.pfs"]) {
  Deno.test(`a released ${name} loads whole`, async () => {
    await using session = await rig({ camera: { width: 1920, height: 1080 } });
    const { camera } = session;
    assert.deepEqual((await camera.loadFeatures(sample(name))).failed, []);
    const values = [];
    for (const feature of ["Width", "Height", "PixelFormat", "ChunkSelector", "ChunkEnable"]) {
      values.push(await camera.get(feature));
    }
    assert.deepEqual(values, [320, 200, "Mono12", "Timestamp", true]);
  });
}

Deno.test("diagnose keeps its released report and frame table", async () => {
  const csv = await Deno.makeTempFile();
  const capture = pathOf("tests/released/samples/capture.pcap");
  assertReportKept(await json("diagnose", capture, "--csv", csv, "--force"), "diagnose.json");
  const rows = Deno.readTextFileSync(csv).split("\n");
  sample("frames.csv").split("\n").forEach((row, i) => assert.ok(rows[i].startsWith(row), rows[i]));
  await Deno.remove(csv);
});

Deno.test("plan keeps its released report", async () => {
  const cameras = ["--camera", "1920x1080:Mono8@30", "--camera", "1280x960:BayerRG8@25"];
  assertReportKept(await json("plan", ...cameras), "plan.json");
});

Deno.test("tune keeps its released report and table", async () => {
  const csv = await Deno.makeTempFile();
  const link = "--preset slow-answer --width 320 --height 240".split(" ");
  const trials = "--frames 20 --seeds 1 --sweep PacketTimeout=2,10".split(" ");
  assertReportKept(await json("tune", ...link, ...trials, "--csv", csv, "--force"), "tune.json");
  assertColumnsKept(Deno.readTextFileSync(csv), "tune.csv");
  await Deno.remove(csv);
});

Deno.test("grab keeps its released JSON", async () => {
  await using emulator = await Emulator.start({ camera: { width: 64, height: 64 } });
  const released = JSON.parse(sample("grab.json"));
  // Only a back end that can size its socket buffer reports the size.
  delete released.stream.socketBufferSize;
  assertFieldsKept(await json("grab", emulator.address, "--frames", "3"), released);
});

namespaceTest(import.meta, "doctor keeps its released report", [], async () => {
  await using emulator = await Emulator.start();
  const report = await json("doctor", emulator.address);
  // A new network namespace may hide this setting of the kernel.
  assertReportKept({ rmemMax: 0, ...report }, "doctor.json");
});
