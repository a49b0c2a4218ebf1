import { equal } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { applyPfs, parsePfs, savePfs } from "../../receiver/settings/pfs.ts";
import { fuzz, mutate } from "../support/fuzz.ts";
import { onlyGigeError, smallCamera } from "../support/genicam.ts";

Deno.test("fuzz: .pfs files", async () => {
  const forms = [];
  for (const inlineSelectors of [false, true]) {
    const text = await savePfs(smallCamera().map, { inlineSelectors });
    forms.push(Buffer.from(text), Buffer.from("\uFEFF" + text, "utf16le"));
  }
  await fuzz(300, async (random) => {
    const file = mutate(random, forms[random.below(forms.length)]);
    let settings;
    try {
      settings = parsePfs(file);
    } catch (error) {
      return onlyGigeError(error);
    }
    const { applied, failed } = await applyPfs(smallCamera().map, file);
    equal(applied + failed.length, settings.length);
  });
});
