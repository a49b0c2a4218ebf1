import { deepEqual, equal, match, rejects, throws } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { applyAssignments } from "../../../receiver/settings/assignments.ts";
import { applyPfs, parsePfs } from "../../../receiver/settings/pfs.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { entries, node, register } from "../../support/genicam.ts";
import { feature, reactingCamera } from "../../support/reacting_memory.ts";

const failures = ({ failed }) => failed.map(({ line, actual }) => [line, actual]);
const assignments = (text) => parsePfs(text).map(({ name, value }) => ({ name, value }));

const REGION = [
  feature("Integer", "Width", 0x10),
  feature("Integer", "OffsetX", 0x14, { Min: 0, pMax: "Room" }),
  node("IntSwissKnife", "Room", { 'pVariable Name="W"': "Width", Formula: "1000 - W" }),
];
const GAINS = [
  feature("Enumeration", "GainSelector", 0x20, { pSelected: "Gain" }, entries("All", "Red")),
  register("IntReg", "Gain", 0x30, { 'pIndex Offset="4"': "GainSelector" }),
];

Deno.test("a value of any type that the camera does not keep is reported by load and set", async () => {
  const cases = [
    [feature("Integer", "X", 4), "1000001", 1000000, 1000000],
    [feature("Float", "X", 4), "100", 99, 99],
    [feature("Boolean", "X", 4), "1", 0, false],
    [feature("Enumeration", "X", 4, {}, entries("A", "B")), "B", 0, "A"],
    [register("StringReg", "X", 4), "ab", 0x61000000, "a"],
    [register("Register", "X", 4), "0x00000102", 2, Uint8Array.of(0, 0, 0, 2)],
  ];
  for (const [xml, text, kept, actual] of cases) {
    const { map, memory } = reactingCamera(xml);
    deepEqual(await applyPfs(map, `X ${text}`), { applied: 1, failed: [] });
    memory.onWrite[4] = () => memory.put(4, kept);
    deepEqual(failures(await applyPfs(map, `X ${text}`)), [[1, actual]]);
    const { differences } = await applyAssignments(map, assignments(`X ${text}`));
    deepEqual(differences.map((difference) => difference.actual), [actual]);
  }
});

Deno.test("rounding and other spellings are no difference, but a clamping formula is", async () => {
  const converter = (name, FormulaTo, FormulaFrom, address) =>
    node("Converter", name, { FormulaTo, FormulaFrom, pValue: `${name}Raw` }) +
    feature("Integer", `${name}Raw`, address, { Min: 0, Max: 1e6, Inc: 4 });
  const { map, memory } = reactingCamera(
    converter("Stepped", "FROM * 3", "TO / 3", 4),
    converter("Clamped", "FROM > 20 ? 20 : FROM", "TO", 8),
    register("FloatReg", "Single", 12),
    feature("Float", "Coarse", 16, { Inc: 10 }),
    feature("Enumeration", "ExposureAuto", 20, {}, entries("Off", "Once", "Continuous")),
    feature("Integer", "Address", 24),
  );
  memory.onWrite[16] = () => memory.put(16, 100);
  memory.onWrite[20] = () => memory.put(20, 0);
  const file =
    "Stepped 7\nClamped 50\nSingle 0.123456789\nCoarse 103\nExposureAuto once\nAddress 10.0.0.1";
  deepEqual(failures(await applyPfs(map, file)), [[2, 20]]);
});

Deno.test("each instance is read back under its own selector, which stays where the file left it", async () => {
  for (
    const file of [
      "GainSelector All\nGain 9\nGainSelector Red\nGain 2",
      "\nGain {GainSelector=All} 9\n\nGain {GainSelector=Red} 2",
    ]
  ) {
    const { map, memory } = reactingCamera(...GAINS);
    memory.onWrite[0x30] = () => memory.put(0x30, 5);
    const report = await applyPfs(map, file);
    deepEqual(failures(report), [[2, 5]]);
    match(report.failed[0].reason, /Gain \(GainSelector=All\) reads back as 5, not 9/);
    deepEqual([await map.get("GainSelector"), await map.get("Gain")], ["Red", 2]);
  }
});

Deno.test("a selector that the camera does not keep stops the lines under it", async () => {
  const { map, memory } = reactingCamera(...GAINS);
  memory.onWrite[0x20] = () => memory.put(0x20, 0);
  equal((await applyPfs(map, "GainSelector Red\nGain 2")).applied, 0);
  match(
    (await applyAssignments(map, assignments("GainSelector Red\nGain 2"))).error.message,
    /All, not Red/,
  );
  equal(memory.word(0x30), 0);
});

Deno.test("two lines that undo each other are reported; a repeated line or an automatic mode is not", async () => {
  const { map, memory } = reactingCamera(
    feature("Integer", "ExposureTime", 4),
    feature("Integer", "Rate", 8),
    feature("Enumeration", "ExposureAuto", 12, {}, entries("Off", "Continuous")),
  );
  memory.onWrite[8] = memory.onWrite[12] = () => memory.put(4, 1);
  deepEqual(
    (await applyPfs(map, "ExposureTime 7\nExposureTime 8\nExposureAuto Continuous")).failed,
    [],
  );
  memory.onWrite[4] = () => memory.put(8, 1);
  deepEqual(failures(await applyPfs(map, "ExposureTime 7\nRate 9")), [[1, 1]]);
  const { differences } = await applyAssignments(map, assignments("ExposureTime 7\nRate 9"));
  deepEqual(differences.map(({ name }) => name), ["ExposureTime"]);
});

Deno.test("a read that the camera refuses is listed as unverified", async () => {
  const { map, memory } = reactingCamera(feature("Integer", "X", 4));
  memory.onRead[4] = () => {
    throw new GigeError("camera-status", "denied");
  };
  const { applied, unverified } = await applyPfs(map, "X 1");
  deepEqual([applied, unverified.map(({ line }) => line)], [1, [1]]);
});

Deno.test("settings are corrected before each command that stores them", async () => {
  const { map, memory } = reactingCamera(...REGION, feature("Command", "SequencerSetSave", 4));
  const stored = [];
  memory.put(0x10, 1000).finishAfter(
    4,
    1,
    () => stored.push([memory.word(0x10), memory.word(0x14)]),
  );
  const file =
    "OffsetX 300\nWidth 700\nSequencerSetSave 1\nOffsetX 600\nWidth 400\nSequencerSetSave 1";
  deepEqual((await applyPfs(map, file)).failed, []);
  deepEqual(stored, [[700, 300], [400, 600]]);
  memory.put(0x10, 1000);
  const early = await applyPfs(map, "OffsetX 100\nSequencerSetSave 1\nWidth 500");
  deepEqual([failures(early), stored.length], [[[2, undefined]], 3]);
});

Deno.test("lines after a slow command are written once it has finished", async () => {
  const { map, memory } = reactingCamera(...REGION, feature("Command", "UserSetLoad", 4));
  memory.finishAfter(4, 3, () => memory.put(0x10, 1000));
  deepEqual((await applyPfs(map, "UserSetLoad 1\nWidth 64")).failed, []);
  deepEqual(memory.writes, [[4, 1], [0x10, 64]]);
});

Deno.test("a load runs between the streaming commands, and ends them whatever happens", async () => {
  const pair = (end, CommandValue) =>
    feature("Command", `DeviceRegistersStreaming${end}`, 4, {
      CommandValue,
      ImposedAccessMode: "WO",
    });
  const { map, memory } = reactingCamera(
    pair("Start", 1),
    pair("End", 0),
    feature("Integer", "X", 8),
  );
  memory.onWrite[4] = (started) => started || memory.put(8, 3);
  deepEqual(failures(await applyPfs(map, "X 5")), [[1, 3]]);
  deepEqual(memory.writes, [[4, 1], [8, 5], [4, 0]]);

  const controller = new AbortController();
  memory.onWrite[8] = () => controller.abort();
  await rejects(applyPfs(map, "X 5\nX 6", { signal: controller.signal }), { name: "AbortError" });
  deepEqual(memory.writes.slice(3), [[4, 1], [8, 5], [4, 0]]);

  memory.onWrite[4] = (started) => {
    if (!started) throw new GigeError("camera-status", "invalid");
  };
  deepEqual(failures(await applyPfs(map, "X 5")), [[0, undefined]]);
});

Deno.test("comments of other programs are skipped, and so are the sections of stored sets", async () => {
  const file = [
    "</-- Remote device -->",
    "<!-- two",
    "lines -->",
    "[UserSet1]",
    "Width 1",
    "[ all ] # current",
    "// note",
    "; note",
    "Width 2",
    "[SequencerSet0]",
    "Width 3",
  ].join("\r\n");
  for (const form of [file, Buffer.from("\uFEFF" + file, "utf16le")]) {
    const { map, memory } = reactingCamera(...REGION);
    const skipped = [{ line: 4, name: "UserSet1" }, { line: 10, name: "SequencerSet0" }];
    deepEqual(await applyPfs(map, form), { applied: 1, failed: [], skipped });
    deepEqual(memory.writes, [[0x10, 2]]);
  }
  throws(() => parsePfs("[UserSet1]\nWidth 1"), { message: /UserSet1.*rename it \[All\]/ });
});
