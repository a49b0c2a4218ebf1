import { deepEqual, equal, ok } from "node:assert/strict";
import { words } from "../../../transport/common/bytes.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { NodeMap } from "../../../transport/genicam/node_map.ts";
import {
  entries,
  mapOf,
  node,
  refuses,
  register,
  SMALL_CAMERA,
  smallCamera,
} from "../../support/genicam.ts";

Deno.test("numbers in registers: sign, width, byte order and bit order", async () => {
  const little = { Endianess: "LittleEndian" };
  const { map, memory } = mapOf(
    register("IntReg", "Big", 0, { Length: 8 }),
    register("IntReg", "Short", 2, { Length: 2, Sign: "Signed", ...little }),
    register("MaskedIntReg", "Low", 0, { LSB: 31, MSB: 16 }),
    register("MaskedIntReg", "Swapped", 0, { LSB: 16, MSB: 31 }),
    register("MaskedIntReg", "Top", 0, { LSB: 3, MSB: 0, Sign: "Signed" }),
    register("MaskedIntReg", "Nibble", 0, { LSB: 0, MSB: 3, ...little }),
    register("FloatReg", "Single", 8),
    register("FloatReg", "Double", 16, { Length: 8, ...little }),
  );
  memory.poke(0, words(0xF10203FF, 0x05060708));
  const want = {
    Big: 0xF10203FF05060708n,
    Short: -253,
    Low: 0x3FF,
    Swapped: 0x3FF,
    Top: -1,
    Nibble: 1,
  };
  for (const name in want) equal(await map.get(name), want[name], name);
  await map.set("Top", -8);
  await map.set("Short", "0x1234");
  equal(memory.word(0), 0x81023412);
  await refuses(map.set("Top", 8), "feature-refused", /from -8 to 7/);
  await map.set("Big", "18446744073709551615");
  equal(await map.get("Big"), 2n ** 64n - 1n);
  await map.set("Single", "1.5e+000");
  await map.set("Double", -2);
  deepEqual([memory.word(8), memory.peek(23, 1)[0], await map.get("Double")], [
    0x3FC00000,
    0xC0,
    -2,
  ]);
});

Deno.test("an address is the sum of its terms, and a StructEntry inherits them", async () => {
  const { map, memory } = mapOf(
    node("Integer", "Two", { Value: 2 }),
    node("Integer", "Base", { Value: "0x1000" }),
    "<Group>",
    register(
      "StructReg",
      "",
      [0x100, 0x20],
      { pAddress: "Base", pIndex: "Two", 'pIndex pOffset="Base"': "Two" },
      node("IntSwissKnife", "Inline", { Formula: "2 * 2" }),
      node("StructEntry", "Flag", { Bit: 0 }),
      node("StructEntry", "Fixed", { Bit: 1, AccessMode: "RO" }),
    ),
    "</Group>",
  );
  await map.set("Flag", 1);
  equal(memory.word(0x312C), 0x80000000);
  await refuses(map.set("Fixed", 1), "feature-refused", /read-only/);
});

Deno.test("indexed values, copies, host variables and value sets", async () => {
  const { map } = mapOf(
    node("Integer", "I", { Value: 0, pValueCopy: "Copy" }),
    node("Integer", "Copy", { Value: 9 }),
    node("Integer", "V", {
      pIndex: "I",
      'ValueIndexed Index="0"': 10,
      'pValueIndexed Index="0x1"': "Copy",
      ValueDefault: 30,
    }),
    node("Integer", "Power", { Value: 1, ValidValueSet: "1;2;4" }),
    node("String", "Note", { Value: "old" }),
    node("Boolean", "On", { pValue: "Copy", OnValue: 5, OffValue: 3 }),
  );
  await map.set("V", 11);
  const seen = [];
  for (const index of [1, 2, 0]) seen.push(await map.set("I", index).then(() => map.get("V")));
  deepEqual(seen, [1, 30, 11]);
  await refuses(map.set("Power", 3), "feature-refused", /one of 1, 2, 4/);
  await map.set("Note", "né");
  await map.set("On", "False");
  deepEqual([await map.get("Note"), await map.get("Copy"), await map.get("On")], ["né", 3, false]);
  await map.set("Copy", "192.168.0.1");
  equal(await map.get("Copy"), 0xC0A80001);
});

Deno.test("a converter works both ways, takes the nearest step, and converts limits", async () => {
  const { map, memory } = smallCamera();
  await map.set("ExposureTime", 100.4);
  equal(memory.word(0x108), 302);
  await map.set("ExposureTime", "1000000.667");
  equal(memory.word(0x108), 3_000_002);
  await refuses(map.set("ExposureTime", 1_000_002), "feature-refused", /from 0 to 1000000.66/);

  const rate = mapOf(
    node("Integer", "Period", { Value: 100, Min: 10, Max: 1000 }),
    node("Converter", "Rate", { FormulaTo: "1000/FROM", FormulaFrom: "1000/TO", pValue: "Period" }),
  ).map;
  const { min, max } = await rate.describe("Rate");
  deepEqual([min, max, await rate.get("Rate")], [1, 100, 10]);
});

Deno.test("selectors, entries, strings, raw registers and commands", async () => {
  const { map, memory } = smallCamera();
  await map.set("GainSelector", "red");
  await map.set("Gain", "42");
  equal(memory.word(0x20010), 42);
  await refuses(
    map.set("GainSelector", "Blue"),
    "feature-refused",
    /not available now.* All, Red\./,
  );
  await map.set("ReverseX", true);
  deepEqual((await map.describe("GainSelector")).entries, ["All", "Red", "Blue"]);
  await map.set("DeviceUserID", "a longer name");
  await map.set("DeviceUserID", "short");
  equal(await map.get("DeviceUserID"), "short");
  await refuses(map.set("DeviceUserID", "x".repeat(17)), "feature-refused", /at most 16/);
  await map.set("Table", "0x0102030405ff");
  deepEqual(await map.get("Table"), Uint8Array.of(1, 2, 3, 4, 5, 255));
  await map.execute("Start");
  deepEqual([memory.word(0x114), await map.get("Start")], [7, false]);
  memory.poke(0x114, words(0));
  equal(await map.get("Start"), true);
  await refuses(map.execute("Width"), "feature-refused", /not a command/);
});

Deno.test("refusals say why, and write nothing", async () => {
  const { map, memory } = smallCamera();
  await refuses(map.get("Widht"), "unknown-feature", /Did you mean Width\?/);
  await refuses(map.get("ExposureTimeAbs"), "unknown-feature", /ExposureTime\?/);
  for (const bad of [2004, 18, 16.5, "wide", "", NaN, true]) {
    await refuses(map.set("Width", bad), "feature-refused", /from 16 to 2000 in steps of 4/);
  }
  await refuses(map.set("ExposureTime", "1,5"), "feature-refused", /Give a number/);
  await refuses(map.get("ChunkWidth"), "feature-refused", /chunks/);
  await map.set("TLParamsLocked", 1);
  await refuses(map.set("Width", 16), "feature-refused", /locked \(by TLParamsLocked\)/);
  ok(memory.log.every(([kind]) => kind.startsWith("read")));
  equal(await map.get("Width"), 640);
});

Deno.test("access narrows on the way up", async () => {
  const { map, memory } = mapOf(
    node("Integer", "No", { Value: 0 }),
    register("IntReg", "Absent", 0, { pIsImplemented: "No" }),
    register("IntReg", "Busy", 0, { pIsAvailable: "No" }),
    register("MaskedIntReg", "Blind", 0, { AccessMode: "WO", Bit: 31 }),
    node("Integer", "A", { pValue: "Absent" }),
    node("Integer", "B", { pValue: "Busy" }),
    node("Integer", "C", { pValue: "Blind" }),
    node("Integer", "D", { pValue: "No", ImposedAccessMode: "RO" }),
  );
  const modes = await Promise.all([..."ABCD"].map((name) => map.describe(name)));
  deepEqual(modes.map(({ access }) => access), ["NI", "NA", "WO", "RO"]);
  await refuses(map.get("A"), "feature-refused", /does not implement/);
  await refuses(map.get("B"), "feature-refused", /not available now/);
  await map.set("C", 1);
  deepEqual(memory.log, [["writeRegister", 0]]);
});

Deno.test("describe gives all that a form needs", async () => {
  const { map } = smallCamera();
  deepEqual(await map.describe("Gain"), {
    name: "Gain",
    type: "Integer",
    access: "RW",
    locked: false,
    min: 0,
    max: 100,
    selectors: ["GainSelector"],
    streamable: true,
  });
  const { unit, description } = await map.describe("ExposureTime");
  deepEqual([unit, description], ["us", "How long the sensor is lit."]);
});

Deno.test("categories give the list its order, even when they loop", () => {
  const { map } = mapOf(
    node("Category", "Inner", { pFeature: ["B", "Root", "Gone"] }),
    node("Category", "Root", { pFeature: ["Inner", "A"] }),
    ...["A", "B", "Hidden"].map((name) => node("Float", name, { Value: 1 })),
  );
  deepEqual(map.list(), [
    { name: "B", type: "Float", category: "Inner" },
    { name: "A", type: "Float", category: "Root" },
  ]);
  deepEqual([map.has("Hidden"), map.has("Root"), map.has("toString")], [true, false, false]);
});

Deno.test("concurrent writes to one register all land", async () => {
  const bits = Array.from(
    { length: 32 },
    (_, Bit) => register("MaskedIntReg", `B${Bit}`, 0, { Bit }),
  );
  const { map, memory } = mapOf(...bits);
  await Promise.all(bits.map((_, bit) => map.set(`B${bit}`, 1)));
  equal(memory.word(0), 0xFFFFFFFF);
});

Deno.test("the camera's errors keep their code and status", async () => {
  const { map, memory } = smallCamera();
  memory.writeRegister = () => Promise.reject(new GigeError("camera-status", "no", { status: 6 }));
  const error = await map.set("Width", 16).catch((error) => error);
  deepEqual([error.code, error.status, error.message], [
    "camera-status",
    6,
    "Cannot set Width: no",
  ]);
  await refuses(NodeMap.parse(SMALL_CAMERA).get("Width"), "feature-refused", /needs a camera/);
});

Deno.test("a command reports the camera's error node", async () => {
  const { map } = mapOf(
    node("Enumeration", "Fault", { Value: 0 }, entries("None", "FlashFull")),
    node("Command", "Save", { pValue: "Fault", CommandValue: 1, pError: "Fault" }),
  );
  await refuses(map.execute("Save"), "feature-refused", /reports FlashFull/);
});

Deno.test("events are named and read, each from its own bytes", async () => {
  const { map } = smallCamera();
  deepEqual([map.eventName(0x9001), map.eventName(0x9002)], ["Overheat", undefined]);
  const items = [words(0x9001, 0, 0, 5), words(0x9001, 0, 0, 6), words(0x9001)];
  deepEqual(await Promise.all(items.map((item) => map.eventValues(0x9001, item))), [
    { EventOverheatTimestamp: 5 },
    { EventOverheatTimestamp: 6 },
    {},
  ]);
});

Deno.test("cycles, blow-ups and odd nodes fail alone", async () => {
  const chain = (prefix, length, link) => [
    ...Array.from({ length }, (_, i) => link(prefix + i, prefix + (i + 1))),
    node("Integer", prefix + length, { Value: 1 }),
  ];
  const { map } = mapOf(
    node("Integer", "Loop", { pValue: "Loop" }),
    node("Integer", "Dangling", { pValue: "Nowhere" }),
    register("Register", "Huge", 0, { Length: "0xFFFFFFFF" }),
    register("IntReg", "Far", "0x100000000"),
    register("MaskedIntReg", "Outside", 0, { Bit: 32 }),
    ...chain("Deep", 200, (name, pValue) => node("Integer", name, { pValue })),
    ...chain("Fan", 40, (name, next) => node("Integer", name, { pValue: next, pValueCopy: next })),
    ...chain(
      "Twice",
      50,
      (name, next) => node("IntSwissKnife", name, { 'pVariable Name="X"': next, Formula: "X + X" }),
    ),
    ...chain(
      "Long",
      60,
      (name, next) =>
        node("IntSwissKnife", name, {
          'pVariable Name="X"': next,
          Formula: "X" + "+1".repeat(1000),
        }),
    ),
  );
  const faults = {
    Loop: /cycle/,
    Dangling: /Nowhere/,
    Huge: /limit/,
    Far: /outside/,
    Outside: /outside/,
    Deep0: /chains/,
  };
  for (const name in faults) await refuses(map.get(name), "bad-input", faults[name]);
  await refuses(map.set("Fan0", 1), "bad-input", /steps/);
  deepEqual([await map.get("Twice0"), await map.get("Long0")], [2 ** 50, 60_001]);
});

Deno.test("a line break in the XML does not reach an error message", async () => {
  const { map } = mapOf(node("Integer", "N", { Value: 1, ValidValueSet: "a\nb" }));
  await refuses(map.set("N", "x"), "feature-refused", /one of a b\.$/);
});
