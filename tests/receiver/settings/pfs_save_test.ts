import { deepEqual, equal, rejects } from "node:assert/strict";
import { applyPfs, parsePfs, savePfs } from "../../../receiver/settings/pfs.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { entries, node, register } from "../../support/genicam.ts";
import { category, feature, reactingCamera } from "../../support/reacting_memory.ts";

async function savedValues(map, name) {
  return parsePfs(await savePfs(map)).filter((line) => line.name === name).map(({ value }) =>
    value
  );
}

/** Writing LineSelector clears the bits of Filter, which lives in the same register. */
const SHARED_REGISTER = [
  category("LineSelector", "Filter", "Delay"),
  node(
    "Enumeration",
    "LineSelector",
    { pValue: "Line", pSelected: ["Filter", "Delay"] },
    entries("A", "B", "C"),
  ),
  node("IntConverter", "Line", {
    FormulaTo: "FROM",
    FormulaFrom: "TO & 3",
    pValue: "Mode",
    Slope: "Varying",
  }),
  register("IntReg", "Mode", 4),
  register("MaskedIntReg", "Filter", 4, { LSB: 27, MSB: 24 }),
  register("IntReg", "Delay", 0x10, { 'pIndex Offset="4"': "Line" }),
];

Deno.test("a selector that shares a register changes neither the camera nor the file", async () => {
  const { map, memory } = reactingCamera(...SHARED_REGISTER);
  memory.put(4, 0x51).put(0x10, 7).put(0x14, 8).put(0x18, 9);
  deepEqual(await savedValues(map, "Filter"), ["0", "5", "0"]);
  equal(memory.word(4), 0x51);
  const copy = reactingCamera(...SHARED_REGISTER);
  deepEqual((await applyPfs(copy.map, await savePfs(map))).failed, []);
  deepEqual(copy.memory.peek(0, 0x20), memory.peek(0, 0x20));
});

Deno.test("a save that fails or is aborted at any read leaves the camera as it was", async () => {
  for (const address of [0x10, 0x14, 0x18]) {
    for (const aborts of [false, true]) {
      const { map, memory } = reactingCamera(...SHARED_REGISTER);
      const controller = new AbortController();
      memory.put(4, 0x51).onRead[address] = () => {
        if (aborts) return controller.abort();
        throw new GigeError("timeout", "silent");
      };
      await savePfs(map, { signal: controller.signal }).catch(() => {});
      equal(memory.word(4), 0x51);
    }
  }
});

Deno.test("a selector that cannot be put back fails the save", async () => {
  const { map, memory } = reactingCamera(...SHARED_REGISTER);
  memory.put(4, 0x51).onWrite[4] = (value) => {
    if (value === 0x51) throw new GigeError("camera-status", "denied.");
  };
  await rejects(savePfs(map), { message: /Cannot restore LineSelector.*back to B/ });
});

Deno.test("a setting that the firmware resets when its selector moves is put back", async () => {
  const { map, memory } = reactingCamera(
    category("TriggerSelector", "TriggerMode"),
    feature("Enumeration", "TriggerSelector", 4, { pSelected: "TriggerMode" }, entries("A", "B")),
    feature("Enumeration", "TriggerMode", 8, {}, entries("Off", "On")),
  );
  memory.put(4, 1).put(8, 1).onWrite[4] = () => memory.put(8, 0);
  deepEqual(await savedValues(map, "TriggerMode"), ["Off", "On"]);
  deepEqual([memory.word(4), memory.word(8)], [1, 1]);
});

Deno.test("nested and inherited selectors give every instance", async () => {
  const selector = (name, address, pSelected) =>
    feature("Integer", name, address, { Min: 0, Max: 1, pSelected });
  const { map, memory } = reactingCamera(
    category("Level"),
    selector("CIndex", 4, "Cell"),
    selector("BIndex", 8, "CIndex"),
    selector("AIndex", 12, "BIndex"),
    node("Float", "Level", { pValue: "Scaled" }),
    node("Converter", "Scaled", { FormulaTo: "FROM", FormulaFrom: "TO", pValue: "Cell" }),
    register("IntReg", "Cell", 0x100, {
      'pIndex Offset="16"': "AIndex",
      'pIndex Offset="8"': "BIndex",
      'pIndex Offset="4"': "CIndex",
    }),
  );
  memory.put(8, 1);
  for (let at = 0; at < 8; at++) memory.put(0x100 + 4 * at, at);
  deepEqual(await savedValues(map, "Level"), [..."01234567"]);
  deepEqual([4, 8, 12].map((address) => memory.word(address)), [0, 1, 0]);
});

Deno.test("a sensor's calibration is left out, and the switches for it are saved", async () => {
  const data = [
    "DefectTablePixelCount",
    "pgrCurrentCorrectedPixelOffsetX",
    "BadPixelPosY",
    "ffcGainValue",
    "PRNUCoefficient",
  ];
  const settings = ["Width", "OffsetX", "DefectThreshold", "OffCenterX"];
  const { map } = reactingCamera(
    ...[...data, ...settings].map((name) => feature("Integer", name, 4)),
    feature("Boolean", "DefectCorrectionEnable", 4),
    feature("Integer", "BlemishIndex", 8, { Min: 0, Max: 1, pSelected: "EntryActive" }),
    feature("Boolean", "EntryActive", 4),
    category("Width"),
  );
  deepEqual(parsePfs(await savePfs(map)).map(({ name }) => name), [
    ...settings,
    "DefectCorrectionEnable",
  ]);
});

Deno.test("a save runs between the persistence commands, and ends them after a failure", async () => {
  const pair = (end, CommandValue) =>
    feature("Command", `DeviceFeaturePersistence${end}`, 4, {
      CommandValue,
      ImposedAccessMode: "WO",
    });
  const { map, memory } = reactingCamera(
    pair("Start", 1),
    pair("End", 0),
    feature("Integer", "Hidden", 8, { pIsAvailable: "DeviceFeaturePersistenceStartReg" }),
    category("Hidden"),
  );
  deepEqual(await savedValues(map, "Hidden"), ["0"]);
  memory.onRead[8] = () => {
    throw new GigeError("timeout", "silent");
  };
  await rejects(savePfs(map), { code: "timeout" });
  deepEqual(memory.writesTo(4), [1, 0, 1, 0]);
});
