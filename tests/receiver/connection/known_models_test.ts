import assert from "node:assert/strict";
import { prerequisitesOf, quirksOf } from "../../../receiver/connection/known_models.ts";

Deno.test("a model is known by the names in its registers or in its description", () => {
  for (
    const [vendor, model, quirks] of [
      ["Point Grey Research", "Blackfly BFLY-PGE-31S4M", { bigEndianPixels: true }],
      ["Point Grey Research", "Blackfly BFLY-PGE-14S2C-CS", { bigEndianPixels: true }],
      ["Pleora Technologies Inc.", "iPORT-NTx-GigE-PT01-PB3IP01-128", { legacyRegisters: true }],
      ["PleoraTechnologiesInc", "iPORTCLGigE", { legacyRegisters: true }],
      ["AT_Automation_Technology_GmbH", "C6_X_GigE", { legacyRegisters: true }],
      ["FLIR Systems ATS-US", "Xsc Series", { legacyRegisters: true }],
      ["FLIR", "Blackfly S BFS-PGE-50S4C", {}],
      ["Basler", "acA2440-20gm", {}],
      ["", "", {}],
    ]
  ) {
    assert.deepEqual(
      quirksOf({ vendor: "Other", model: "Other" }, { vendor, model }),
      quirks,
      model,
    );
  }
});

Deno.test("prerequisites come from the table and from the standard's way of naming", () => {
  assert.equal(prerequisitesOf("ExposureTimeAbs").ExposureMode, "Timed");
  assert.equal(prerequisitesOf("BlackLevelRaw").BlackLevelAuto, "Off");
  assert.equal(prerequisitesOf("AcquisitionFrameRate").AcquisitionFrameRateEnabled, true);
});
