import assert from "node:assert/strict";
import {
  acquisitionCauses,
  readAcquisitionSettings,
} from "../../../receiver/investigation/acquisition.ts";
import { describeCauses } from "../../../receiver/investigation/investigation.ts";
import {
  connect,
  entries,
  mapOf,
  Memory,
  node,
  register,
  vendorXml,
} from "../../support/genicam.ts";
import { hasSharedData } from "../../support/shared.ts";

const bySelector = (name, address, ...names) =>
  node("Enumeration", name, { pValue: `${name}Reg` }, entries(...names)) +
  register("IntReg", `${name}Reg`, address, { 'pIndex Offset="4"': "TriggerSelector" });

/** What is said of a second of silence from a camera with these settings, made in order. */
async function verdict(settings, progress = {}) {
  const { map, memory } = mapOf(
    node(
      "Enumeration",
      "TriggerSelector",
      { Value: 0 },
      entries("FrameStart", "LineStart", "FrameBurstStart", "AcquisitionEnd"),
    ),
    bySelector("TriggerMode", 0x100, "Off", "On"),
    bySelector("TriggerSource", 0x200, "Line1", "Software", "Freerun"),
    node("Float", "ExposureTimeAbs", { Value: 1000 }),
    node("Float", "AcquisitionFrameRateAbs", { Value: 30 }),
    node("Boolean", "AcquisitionFrameRateEnable", { Value: 1 }),
    node("Enumeration", "AcquisitionMode", { Value: 0 }, entries("Continuous", "SingleFrame")),
    node("Enumeration", "TransferControlMode", { Value: 0 }, entries("Basic", "UserControlled")),
  );
  for (const pair of settings.split(" ").filter(Boolean)) await map.set(...pair.split("="));
  const selected = await map.get("TriggerSelector");
  memory.log.length = 0;
  const read = await readAcquisitionSettings(map);
  assert.ok(memory.log.every(([kind]) => kind.startsWith("read")));
  assert.equal(await map.get("TriggerSelector"), selected);
  const usual = { silentFor: 1000, framesSinceStart: 0, triggerSent: false };
  return describeCauses(acquisitionCauses(read, { ...usual, ...progress }));
}

const armed = (selector) => `TriggerSelector=${selector} TriggerMode=On TriggerSelector=FrameStart`;

Deno.test("each setting that holds frames back is named, without a write", async () => {
  for (
    const [settings, expected, progress] of [
      [armed("LineStart"), /^TriggerMode is On for LineStart.* from Line1/],
      [`${armed("FrameBurstStart")} TriggerMode=On`, /for FrameStart.*for FrameBurstStart/],
      ["TriggerMode=On TriggerSource=Software", /Execute TriggerSoftware/],
      ["ExposureTimeAbs=4000000", /ExposureTimeAbs is 4000000 us/],
      ["AcquisitionFrameRateAbs=0.2", /0.2 Hz, so a frame takes 5000 ms/],
      ["AcquisitionMode=SingleFrame", /SingleFrame/, { framesSinceStart: 1 }],
      ["TransferControlMode=UserControlled", /UserControlled/],
    ]
  ) assert.match(await verdict(settings, progress), expected);
});

Deno.test("a setting that cannot account for the silence is not named", async () => {
  for (
    const [settings, progress] of [
      [""],
      [armed("AcquisitionEnd")],
      ["TriggerMode=On TriggerSource=Freerun"],
      ["TriggerMode=On TriggerSource=Software AcquisitionFrameRateAbs=0.2", { triggerSent: true }],
      ["ExposureTimeAbs=4000000", { silentFor: 20_000 }],
      ["AcquisitionFrameRateAbs=0.2 AcquisitionFrameRateEnable=0"],
      ["AcquisitionMode=SingleFrame"],
    ]
  ) assert.equal(await verdict(settings, progress), "", settings);
});

Deno.test("a Manta's AcquisitionStart trigger is seen while FrameStart is selected", {
  ignore: !hasSharedData,
}, async () => {
  const map = connect(vendorXml("AVT_Manta_G507B.xml"), new Memory({ fill: 0xFF }));
  const settings = [["TriggerSelector", "AcquisitionStart"], ["TriggerSource", "Line1"], [
    "TriggerMode",
    "On",
  ], ["TriggerSelector", "FrameStart"]];
  for (const [name, value] of settings) await map.set(name, value);
  const { triggers } = await readAcquisitionSettings(map);
  assert.deepEqual(triggers.find(({ selector }) => selector === "AcquisitionStart"), {
    selector: "AcquisitionStart",
    source: "Line1",
  });
});
