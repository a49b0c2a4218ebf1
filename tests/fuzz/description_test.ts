import { zipSync } from "npm:fflate@0.8.4";
import { decodeDescription } from "../../transport/genicam/description.ts";
import { NodeMap } from "../../transport/genicam/node_map.ts";
import { fuzz, mutate } from "../support/fuzz.ts";
import { onlyGigeError, SMALL_CAMERA } from "../support/genicam.ts";

const XML = new TextEncoder().encode('<?xml version="1.0" encoding="latin1"?>' + SMALL_CAMERA);
const FORMS = [XML, ...[0, 6].map((level) => zipSync({ "a.xml": XML }, { level, mtime: 1e12 }))];

Deno.test("fuzz: XML and zip", () =>
  fuzz(800, (random) => {
    const form = FORMS[random.below(FORMS.length)];
    // Headers are a small part of the file, so they get edits of their own.
    const cut = random.chance(0.4) ? 48 : form.length;
    const bytes = Uint8Array.from([
      ...mutate(random, form.subarray(0, cut)),
      ...form.subarray(cut),
    ]);
    try {
      NodeMap.parse(decodeDescription(bytes)).list();
    } catch (error) {
      onlyGigeError(error);
    }
  }));
