// Action and PTP features, as vendors' own description files define them, over plain memory.

import assert from "node:assert/strict";
import { enablePtp, prepareAction, readPtp } from "../../mod.ts";
import { rig } from "../support/emulator.ts";
import { vendorXml } from "../support/genicam.ts";
import { hasSharedData } from "../support/shared.ts";

/** Plain memory reads as a model with no options. Without these elements it has all of them. */
const CONDITIONS = /<(pIsImplemented|pIsAvailable|pIsLocked|pError|pMin|pMax|pInc)>[^<]*<\/\1>/g;

const VENDORS = [
  ["AVT_Manta_G507B.xml", "Action0", "PtpMode", "Auto"],
  ["Basler-a2A2600-20gmBAS.xml", "Action1", "PtpEnable", true],
  ["Basler-acA2440-20gm.xml", "Action1", "GevIEEE1588", true],
  ["FLIR-BFS-PGE-50S4C.xml", "Action0", "GevIEEE1588", true],
  ["Baumer_HXG20.xml", "Action1"],
];

for (const [file, source, ptpSwitch, on] of VENDORS) {
  Deno.test(`actions and PTP are set up through ${file}`, { ignore: !hasSharedData }, async () => {
    const xml = vendorXml(file).replace(CONDITIONS, "");
    await using r = await rig({ camera: { xml: new Uint8Array(4) } }, { xml });
    const { camera } = r;
    await prepareAction(camera, { deviceKey: 5, groupKey: 6, groupMask: 7 });
    const names = [
      "ActionGroupKey",
      "ActionGroupMask",
      "TriggerSelector",
      "TriggerSource",
      "TriggerMode",
    ];
    assert.deepEqual(await Promise.all(names.map((name) => camera.get(name))), [
      6,
      7,
      "FrameStart",
      source,
      "On",
    ]);
    if (!ptpSwitch) return await assert.rejects(readPtp(camera), /has no PTP/);
    const [{ enabled, settled }] = await enablePtp(camera, { timeout: 0 });
    assert.deepEqual([enabled, settled, await camera.get(ptpSwitch)], [true, false, on]);
  });
}
