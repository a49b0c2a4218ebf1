import { deepEqual, notEqual, ok } from "node:assert/strict";
import { applyPfs, savePfs } from "../../../receiver/settings/pfs.ts";
import { connect, Memory, VENDOR_FILES, vendorXml } from "../../support/genicam.ts";
import { hasSharedData } from "../../support/shared.ts";

for (const file of VENDOR_FILES) {
  const name = `${file}: every feature evaluates or is refused, and none is a mistake in the XML`;
  Deno.test(name, { ignore: !hasSharedData }, async () => {
    const memory = new Memory();
    const map = connect(vendorXml(file), memory);
    ok(map.list().length > 150 && map.has("Width") && map.has("AcquisitionStart"));
    let values = 0;
    for (memory.fill of [0, 1, 0xFF]) {
      values = 0;
      for (const { name, type } of map.list()) {
        try {
          await map.describe(name);
          if (type !== "Register") await map.get(name);
          values++;
        } catch (error) {
          // Memory full of ones does make addresses and lengths absurd.
          if (error.code !== "feature-refused" && !/outside the camera/.test(error.message)) {
            throw error;
          }
        }
      }
    }
    ok(values > map.list().length / 2, `${values} of ${map.list().length}`);
  });
}

Deno.test({
  name: "settings move between two cameras with a vendor's description",
  ignore: !hasSharedData,
  async fn() {
    const xml = vendorXml("AVT_Manta_G507B.xml");
    const [source, target] = [
      connect(xml, new Memory({ fill: 0xFF })),
      connect(xml, new Memory({ fill: 0xFF })),
    ];
    await source.set("TriggerSelector", "FrameStart");
    await source.set("TriggerMode", "Off");
    await source.set("Gamma", 0.5);
    const saved = await savePfs(source);
    notEqual(await savePfs(target), saved);
    await applyPfs(target, saved);
    deepEqual(await savePfs(target), saved);
  },
});

Deno.test({
  name: "events get their names from each vendor's style of description",
  ignore: !hasSharedData,
  fn() {
    const cases = [
      ["Basler-acA2440-20gm.xml", 4, "ExposureEnd"],
      ["FLIR-BFS-PGE-50S4C.xml", 0x9C43, "ExposureEnd"],
      ["AVT_Manta_G507B.xml", 40001, "AcquisitionEnd"],
      ["TeledyneDALSA_Linea_symphony.xml", 0x9C46, "FrameStart"],
      ["Basler-a2A2600-20gmBAS.xml", 2, undefined],
      ["Baumer_HXG20.xml", 0x9000, "Line0RisingEdge"],
    ];
    for (const [file, id, name] of cases) {
      deepEqual(connect(vendorXml(file), {}).eventName(id), name);
    }
  },
});
