import { deepEqual, equal, match, ok, rejects, throws } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { applyPfs, parsePfs, savePfs } from "../../../receiver/settings/pfs.ts";
import { words } from "../../../transport/common/bytes.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { connect, mapOf, Memory, node, SMALL_CAMERA, smallCamera } from "../../support/genicam.ts";

const FILE = "# header\nWidth\t800\nDeviceUserID\tTür #2\nGain\t{A=x\tB=1}\t1e+006\n";

Deno.test("a file reads the same however it was saved", () => {
  const want = [
    { line: 2, name: "Width", selectors: [], value: "800" },
    { line: 3, name: "DeviceUserID", selectors: [], value: "Tür #2" },
    {
      line: 4,
      name: "Gain",
      selectors: [{ name: "A", value: "x" }, { name: "B", value: "1" }],
      value: "1e+006",
    },
  ];
  for (
    const form of [
      FILE,
      "\uFEFF" + FILE,
      Buffer.from("\uFEFF" + FILE.replaceAll("\n", " \r\n") + "\r\n\x1A"),
      Buffer.from(FILE.replaceAll("\n", "\r").replaceAll("\t", "   ")),
      Buffer.from(FILE, "utf16le"),
      Buffer.from(FILE, "utf16le").swap16(),
      Buffer.from("\uFEFF" + FILE, "utf16le"),
    ]
  ) deepEqual(parsePfs(form), want);
});

Deno.test("a line that is no setting is named", () => {
  const cases = [
    [Buffer.from(FILE, "latin1"), /line 3.*UTF-8/],
    ["\nWidth=5", /line 2.*name, a tab and a value/],
    ["Gain\t{A=x\t5", /line 1.*closing brace/],
    ["# nothing\n", /no settings/],
    ["\n".repeat(300_000), /limit/],
  ];
  for (const [file, message] of cases) throws(() => parsePfs(file), { code: "bad-input", message });
});

Deno.test("failed lines are reported and the rest go on", async () => {
  const { map } = smallCamera();
  const report = await applyPfs(map, "Nope\t1\nWidth\t7\nGain\t9 # loud\nDeviceUserID\tCam #2\n");
  equal(report.applied, 2);
  deepEqual(report.failed.map(({ line, name }) => [line, name]), [[1, "Nope"], [2, "Width"]]);
  match(report.failed[1].reason, /from 16 to 2000/);
  deepEqual([await map.get("Gain"), await map.get("DeviceUserID")], [9, "Cam #2"]);
});

Deno.test("limits and locks that depend on later lines are no obstacle", async () => {
  const { map, memory } = smallCamera();
  memory.poke(0x104, words(1000, 0, 1));
  const file = "Width\t2000\nOffsetX\t0\nExposureTime\t50\nExposureAuto\tOff\nStart\t1";
  deepEqual(await applyPfs(map, file), { applied: 5, failed: [] });
  deepEqual([await map.get("Width"), await map.get("ExposureTime")], [2000, 50]);
  equal(memory.log.filter(([kind, at]) => kind === "writeRegister" && at === 0x114).length, 1);
});

Deno.test("a value that a later line disturbs is put back", async () => {
  const { map } = mapOf(
    node("Integer", "Width", { Value: 0 }),
    node("Integer", "Binning", { Value: 1, pValueCopy: "Width" }),
  );
  deepEqual((await applyPfs(map, "Width\t500\nBinning\t2")).failed, []);
  equal(await map.get("Width"), 500);
});

Deno.test("a value never lands on the wrong instance when its selector fails", async () => {
  for (const blue of ["GainSelector\tBlue\nGain\t2", "Gain\t{GainSelector=Blue}\t2"]) {
    const { map } = smallCamera();
    const { failed } = await applyPfs(map, `GainSelector\tRed\nGain\t1\n${blue}`);
    equal(failed.at(-1).name, "Gain");
    deepEqual([await map.get("GainSelector"), await map.get("Gain")], ["Red", 1]);
  }
});

Deno.test("a lost camera ends the load", async () => {
  const { map, memory } = smallCamera();
  memory.readRegister = () => Promise.reject(new GigeError("timeout", "gone"));
  await rejects(applyPfs(map, "Width\t16"), { code: "timeout" });
});

Deno.test("both selector forms carry every setting to another camera", async () => {
  const { map, memory } = smallCamera();
  await applyPfs(
    map,
    "ReverseX 1\nGain {GainSelector=Blue} 3\nGain {GainSelector=Red} 2\nOffsetX 8\n" +
      "ExposureTime 0.6666\nDeviceUserID left one\nTable 0x0102030405ff\nTLParamsLocked 1",
  );
  for (const inlineSelectors of [false, true]) {
    const saved = await savePfs(map, { inlineSelectors, device: "a\nWidth\t16" });
    ok(saved.includes(inlineSelectors ? "Gain\t{GainSelector=Blue}\t3" : "Blue\nGain\t3"));
    equal(parsePfs(saved)[0].value, "640");
    equal(await map.get("GainSelector"), "Red");
    const copy = smallCamera();
    deepEqual((await applyPfs(copy.map, saved)).failed, []);
    for (const at of [0, 0x20000]) deepEqual(copy.memory.peek(at, 0x400), memory.peek(at, 0x400));
    equal(await copy.map.get("GainSelector"), "Red");
  }
});

Deno.test("without Streamable marks, writable settings are saved", async () => {
  const xml = SMALL_CAMERA.replaceAll("<Streamable>Yes</Streamable>", "");
  const names = parsePfs(await savePfs(connect(xml, new Memory()))).map(({ name }) => name);
  ok(["Width", "Gain", "ExposureAuto"].every((name) => names.includes(name)));
  ok(!["TLParamsLocked", "DeviceUserID", "Start", "WidthMax"].some((name) => names.includes(name)));
});

Deno.test("what cannot be saved leaves a comment", async () => {
  const { map } = mapOf(
    node("String", "Note", { Streamable: "Yes", Value: "a\nWidth 1" }),
    node("Integer", "LUTIndex", { Value: 3, Min: 0, Max: 1e9, pSelected: "LUTValue" }),
    node("Integer", "LUTValue", { Streamable: "Yes", Value: 0 }),
  );
  match(await savePfs(map), /\n# Note is left out.*\n# LUTValue is left out.*\n$/);
  equal(await map.get("LUTIndex"), 3);
});
