import { deepEqual, equal } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { words } from "../../../transport/common/bytes.ts";
import { decodeDescription, fetchDescription } from "../../../transport/genicam/description.ts";
import {
  description,
  entries,
  mapOf,
  Memory,
  node,
  refuses,
  register,
} from "../../support/genicam.ts";
import { feature, reactingCamera } from "../../support/reacting_memory.ts";

const scaled = (tag, name, pValue) =>
  node(tag, name, { FormulaTo: "FROM * 10", FormulaFrom: "TO / 10", pValue });

Deno.test("the limits of inner nodes count, and a refusal writes nothing", async () => {
  const { map, memory } = reactingCamera(
    feature("Integer", "Raw", 4, { Min: 20, Max: 500, Inc: 20 }),
    feature("Float", "RawFloat", 8, { Min: 20, Max: 500 }),
    scaled("Converter", "Tenths", "Raw"),
    scaled("IntConverter", "Tens", "Raw"),
    scaled("Converter", "FloatTenths", "RawFloat"),
    node("Float", "A", { pValue: "Tenths", Min: 0, Max: 100 }),
    node("Integer", "B", { pValue: "Tens", Min: 0, Max: 100, Inc: 1 }),
    node("Float", "C", { pValue: "FloatTenths", Min: 0, Max: 100 }),
    node("Enumeration", "D", { pValue: "Raw" }, entries("Zero")),
    node("Boolean", "E", { pValue: "Raw" }),
    feature("Integer", "F", 12, { pValueCopy: "Raw" }),
  );
  const refused = [
    ["A", 80],
    ["A", 0],
    ["B", 80],
    ["B", 3],
    ["C", 51],
    ["D", "Zero"],
    ["E", true],
    ["F", 600],
  ];
  for (const [name, value] of refused) {
    await refuses(map.set(name, value), "feature-refused", /stored in Raw/);
  }
  deepEqual(memory.writes, []);
  for (const name of ["A", "B", "C"]) await map.set(name, 50);
  deepEqual(memory.writes, [[4, 500], [4, 500], [8, 500]]);
});

Deno.test("copies are written in the order of the XML", async () => {
  const { map, memory } = reactingCamera(
    node(
      "Integer",
      "All",
      {},
      "<pValueCopy>A</pValueCopy><pValue>B</pValue><pValueCopy>C</pValueCopy>",
    ),
    ...["A", "B", "C"].map((name, at) => register("IntReg", name, 4 * at)),
  );
  await map.set("All", 3);
  deepEqual(memory.writes, [[0, 3], [4, 3], [8, 3]]);
});

Deno.test("other nodes read and write an enumeration by its NumericValue", async () => {
  const entry = (name, Value, NumericValue) => node("EnumEntry", name, { Value, NumericValue });
  const { map } = mapOf(
    node("Enumeration", "List", { Value: 1 }, entry("Low", 1, 12.5), entry("High", 2, 30)),
    node("Float", "Factor", { pValue: "List" }),
    node("Integer", "Whole", { pValue: "List" }),
    node("SwissKnife", "Twice", { 'pVariable Name="X"': "List", Formula: "2 * X" }),
  );
  const all = () => Promise.all(["List", "Factor", "Whole", "Twice"].map((name) => map.get(name)));
  deepEqual(await all(), ["Low", 12.5, 13, 25]);
  await map.set("Factor", 28);
  deepEqual(await all(), ["High", 30, 30, 60]);
});

Deno.test("a swapping port reverses each group of four bytes, both ways", async () => {
  const { map, memory } = mapOf(
    node("Port", "Swapping", { SwapEndianess: "Yes" }),
    register("StringReg", "Text", 0, { pPort: "Swapping", Length: 12 }),
  );
  await map.set("Text", "abcdefghijkl");
  equal(Buffer.from(memory.peek(0, 12)).toString(), "dcbahgfelkji");
  equal(await map.get("Text"), "abcdefghijkl");
});

Deno.test("only a high part of 0xFFFF is dropped from an address", async () => {
  const { map, memory } = mapOf(
    register("Register", "Table", "0xFFFFC0000008", { Length: 8 }),
    register("IntReg", "Far", "0x1C0000008"),
  );
  await map.set("Table", "0x0000000100000002");
  equal(memory.word(0xC000000C), 2);
  await refuses(map.get("Far"), "bad-input", /outside the camera/);
});

Deno.test("a condition in a chunk makes a feature not available, not unreadable", async () => {
  for (const tag of ["pIsAvailable", "pIsImplemented", "pIsLocked"]) {
    const { map } = mapOf(
      node("Port", "Chunk", { ChunkID: 1 }),
      register("IntReg", "Flag", 0, { pPort: "Chunk" }),
      node("IntSwissKnife", "Condition", { 'pVariable Name="F"': "Flag", Formula: "F = 1" }),
      node("Float", "Value", { [tag]: "Condition", Value: 1 }),
    );
    equal((await map.describe("Value")).access, "NA");
  }
});

Deno.test("a chunk's id can come from a register, and its length can be read", async () => {
  const { map, memory } = mapOf(
    register("IntReg", "Id", 4, { Sign: "Signed" }),
    node("Port", "Chunk", { pChunkID: "Id" }),
    register("IntReg", "ChunkFirst", 0, { pPort: "Chunk" }),
    register("IntReg", "ChunkSize", "0x7FFFFFFFFFFFFFF0", {
      pPort: "Chunk",
      Length: 8,
      Endianess: "LittleEndian",
    }),
  );
  const chunks = [{ id: 5, data: words(7) }, { id: 0xA0000001, data: words(8, 0, 0) }];
  const expected = [[5, { ChunkFirst: 7, ChunkSize: 4 }], [0xA0000001, {
    ChunkFirst: 8,
    ChunkSize: 12,
  }], [6, {}]];
  for (const [id, values] of expected) {
    memory.poke(4, words(id));
    deepEqual(await map.chunkValues(chunks), values);
  }
});

Deno.test("an event without a port is named by its constant or its selector entry", () => {
  const selector = (values) =>
    node(
      "Enumeration",
      "EventSelector",
      { Value: 0 },
      ...Object.entries(values).map(([name, Value]) => node("EnumEntry", name, { Value })),
    );
  const styles = [
    [node("Integer", "EventFrameEnd", { Value: 40001 })],
    [
      node("Integer", "FrameEndEventID", { pValue: "C" }),
      node("Integer", "C", { Value: "0x9C41" }),
    ],
    [selector({ FrameStart: 40000, FrameEnd: 40001 })],
    [selector({ FrameEnd: 40001 }), node("Port", "d_17", { EventID: "9C41" })],
  ];
  for (const nodes of styles) equal(mapOf(...nodes).map.eventName(40001), "FrameEnd");
  equal(mapOf(selector({ A: 0, B: 1, C: 2 })).map.eventName(2), undefined);
});

Deno.test("a byte that is not UTF-8 spoils no other character", () => {
  const [head, tail] = description(node("Float", "F", { ToolTip: "°|µ€😀" })).split("|");
  for (const mark of ["", "\uFEFF"]) {
    for (const [byte, shown] of [[0x92, "’"], [0xE9, "é"], [0xC3, "Ã"]]) {
      const bytes = Buffer.concat([Buffer.from(mark + head), Buffer.of(byte), Buffer.from(tail)]);
      equal(decodeDescription(bytes), head + shown + tail);
    }
  }
});

Deno.test("the manifest table gives the newest file with a known schema", async () => {
  const memory = new Memory().poke(0x934, words(0x0400_0000)).poke(0x9000, words(3 << 26));
  [[1, 1], [3, 2], [2, 1]].forEach(([fileVersion, schema], at) => {
    const url = 0xA000 + 512 * at;
    memory.poke(0x9008 + 8 * at, words(fileVersion << 26 | schema << 7, url));
    memory.poke(url, Buffer.from(`Local:a.xml;${at + 1}0000;4`));
    memory.poke(0x10000 * (at + 1), words(fileVersion));
  });
  deepEqual(await fetchDescription(memory), words(2));
});
