import assert from "node:assert/strict";
import { explainRefusal } from "../../../receiver/investigation/refused_feature.ts";
import { Status, statusError } from "../../../transport/protocol/status.ts";
import { words } from "../../../transport/common/bytes.ts";
import {
  connect,
  entries,
  mapOf,
  Memory,
  node,
  register,
  smallCamera,
  vendorXml,
} from "../../support/genicam.ts";
import { hasSharedData } from "../../support/shared.ts";

/** The message for a refused `set`, which must have been found without any write. */
async function refusalOf({ map, memory }, name, value, streaming = false) {
  const error = await map.set(name, value).then(
    () => assert.fail(`${name} was set`),
    (error) => error,
  );
  memory.log.length = 0;
  const explained = await explainRefusal(map, { name, value, streaming }, error);
  assert.deepEqual(memory.log.filter(([kind]) => kind.startsWith("write")), []);
  assert.equal(explained.code, error.code);
  return explained.message;
}

const formula = (name, Formula, variables) =>
  node("IntSwissKnife", name, {
    ...Object.fromEntries(Object.entries(variables).map(([k, v]) => [`pVariable Name="${k}"`, v])),
    Formula,
  });
const choice = (name, Value, ...names) => node("Enumeration", name, { Value }, entries(...names));

Deno.test("the feature that locks or limits another is found through the description", async () => {
  const camera = smallCamera();
  await camera.map.set("OffsetX", 1200);
  assert.match(
    await refusalOf(camera, "Width", 1000),
    /is because OffsetX is 1200. First set OffsetX to 0/,
  );
  assert.match(
    await refusalOf(camera, "OffsetX", 1500),
    /Width is 640. First set Width to 500 or less/,
  );
  // No offset would make room for these.
  assert.doesNotMatch(await refusalOf(camera, "Width", 4000), /Offset/);
  assert.doesNotMatch(await refusalOf(camera, "Width", "wide"), /Offset/);
  await camera.map.set("ExposureAuto", "On");
  assert.match(
    await refusalOf(camera, "ExposureTime", 5, true),
    /First set ExposureAuto to Off\.$/,
  );
  assert.match(await refusalOf(camera, "GainSelector", "Blue"), /set ReverseX to true/);
  await camera.map.set("TLParamsLocked", 1);
  assert.match(await refusalOf(camera, "Width", 64, true), /is because the stream is running/);
});

Deno.test("of the features in a formula, only those that are in the way are named", async () => {
  const camera = mapOf(
    node("Integer", "Sharpness", { Value: 0, pIsLocked: "Lock" }),
    formula("Lock", "(A <> 1) || (B = 2) || C", { A: "Tuner", B: "Preset", C: "Frozen" }),
    choice("Tuner", 1, "Clever", "Plain"),
    choice("Preset", 2, "None", "Soft", "Fixed"),
    node("Integer", "Frozen", { Value: 0 }),
  );
  assert.match(
    await refusalOf(camera, "Sharpness", 1),
    /because Preset is Fixed. First set Preset to None\.$/,
  );
  await camera.map.set("Tuner", "Clever");
  assert.match(
    await refusalOf(camera, "Sharpness", 1),
    /because Tuner is Clever and Preset is Fixed\./,
  );
});

Deno.test("where the camera works a restriction out itself, the cause is hedged", async () => {
  const camera = mapOf(
    register("IntReg", "Zero", 0x100, { AccessMode: "RO" }),
    register("IntReg", "One", 0x104, { AccessMode: "RO" }),
    register("IntReg", "Most", 0x108, { AccessMode: "RO" }),
    register("IntReg", "Tied", 0x104, { AccessMode: "RO", pInvalidator: "Preset" }),
    node("Float", "ExposureTime", { Value: 100_000, pIsAvailable: "Zero" }),
    choice("ExposureMode", 0, "Off", "Timed"),
    choice("ExposureAuto", 0, "Off", "Continuous"),
    node("Float", "Gain", { Value: 0, pIsLocked: "One" }),
    choice("GainAuto", 1, "Off", "Continuous"),
    node("Integer", "Height", { Value: 8, Min: 1, pMax: "Most" }),
    node("Integer", "OffsetY", { Value: 40 }),
    node("Integer", "BinningVertical", { Value: 2 }),
    node("Integer", "Gamma", { Value: 0, pIsLocked: "Tied" }),
    choice("Preset", 1, "Off", "Vivid"),
    node("Integer", "Hue", { Value: 0, pIsLocked: "One" }),
  );
  camera.memory.poke(0x104, words(1, 200));
  for (
    const [name, value, expected, streaming] of [
      ["ExposureTime", 5, /probably because ExposureMode is Off. First set ExposureMode to Timed/],
      ["Gain", 5, /probably because GainAuto is Continuous\./, true],
      ["Height", 240, /probably because OffsetY is 40\./],
      ["Height", 480, /OffsetY is 40 and BinningVertical is 2\./],
      ["Height", 481, /to 200\.$/],
      ["Gamma", 1, /unknown.*Preset is Vivid/],
      ["Hue", 1, /cause is unknown/],
      ["Hue", 1, /probably because the stream is running/, true],
    ]
  ) assert.match(await refusalOf(camera, name, value, streaming), expected);
});

Deno.test("an offset that does not lower the limit is not blamed", async () => {
  const camera = mapOf(
    node("Integer", "Width", { Value: 8, pMax: "WidthMax" }),
    node("Integer", "WidthMax", { Value: 640, ImposedAccessMode: "RO" }),
    node("Integer", "OffsetX", { Value: 100 }),
  );
  assert.doesNotMatch(await refusalOf(camera, "Width", 700), /Offset/);
});

Deno.test("a refusal by the camera itself is read by its status", async () => {
  const { map } = mapOf(
    node("Integer", "Width", { Value: 8, Max: 640 }),
    node("Integer", "OffsetX", { Value: 400 }),
  );
  const explained = async (value, status) => {
    const refusal = { name: "Width", value, streaming: true };
    return (await explainRefusal(map, refusal, statusError("write", status))).message;
  };
  assert.match(await explained(320, Status.invalidParameter), /probably because OffsetX is 400/);
  assert.doesNotMatch(await explained(100, Status.invalidParameter), /because/);
  assert.match(await explained(100, Status.accessDenied), /probably because the stream is running/);
});

Deno.test("a frame rate that the exposure rules out names the exposure", async () => {
  const camera = mapOf(
    node("Float", "AcquisitionFrameRate", { Value: 5, Max: 9.9 }),
    node("Float", "ExposureTime", { Value: 100_000 }),
  );
  assert.match(
    await refusalOf(camera, "AcquisitionFrameRate", 50),
    /ExposureTime to less than 20000/,
  );
});

Deno.test("vendors' descriptions tie sizes to offsets and exposure to its automatic mode", {
  ignore: !hasSharedData,
}, () => {
  const maps = {};
  for (
    const [file, name, restriction, expected] of [
      ["AVT_Manta_G507B.xml", "Height", "limits", "OffsetY"],
      ["AVT_Manta_G507B.xml", "Width", "limits", "BinningHorizontal"],
      ["Basler-acA2440-20gm.xml", "ExposureTimeAbs", "lock", "ExposureAuto"],
      ["Basler-acA2440-20gm.xml", "GainRaw", "lock", "GainAuto"],
      ["Basler-acA2440-20gm.xml", "Width", "lock", "TLParamsLocked"],
      ["FLIR-BFS-PGE-50S4C.xml", "ExposureTime", "lock", "ExposureAuto"],
      ["FLIR-BFS-PGE-50S4C.xml", "Width", "limits", "OffsetX"],
    ]
  ) {
    const found = (maps[file] ??= connect(vendorXml(file), new Memory())).dependencies(
      name,
      restriction,
    );
    const names = [...found.computedFrom, ...found.invalidatedBy];
    assert.ok(names.includes(expected), `${file} ${name}: ${names}`);
  }
});
