// EMVA's own GenApi judges the feature interpreter: both get the same description and the same
// memory, and must agree on every access mode, value and limit, and on the bytes of each write.

import { deepEqual, equal, ok } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { cameraXml } from "../../tools/simulator/camera_xml.ts";
import { NodeMap } from "../../transport/genicam/node_map.ts";
import { VENDOR_FILES, vendorXml } from "../support/genicam.ts";
import { hasPython, PYTHON } from "../support/python.ts";
import { hasSharedData } from "../support/shared.ts";

const hasGenApi = hasPython("genicam");
/** All ones turns every optional feature on; the others give small, plausible numbers. */
const PATTERNS = ["ff", "00000001", "8000000300000140ffffffff"];

/** Where we differ from GenApi on vendors' files: the kinds of fact, and the features. */
const KNOWN_DIFFERENCES = [
  // GenApi gives || and && the precedence of =, so "M=0 || M=1" is always true. We read it as in C.
  [/./, /^(LineInverter|exposureDelay)$/],
  // The pattern makes a formula shift by 64 bits or more, which GenApi leaves to the processor.
  [/value|min|max|write/, /^(BalanceRatioAbs|BslBrightness|LUTIndex|LUTValue)$/],
  // The pattern gives a converter an empty or reversed range, or an old value outside its range.
  // GenApi refuses the write, and we leave it to the camera.
  [/write/, /^(AutoGainUpperLimit|BlackLevel|SyncFreeRunTimerTriggerRateAbs|UserDefinedValue)$/],
  [/write/, /^(ExpertFeatureAccessKey|BinningHorizontal|Decimation\w+|DeviceClockFrequency)$/],
  [/write/, /^imageFilterContrastRatio$/],
  // A converter that is constant for now: GenApi gives that value as both limits, and we give none.
  [/min|max/, /^ExposureTime$/],
  // GenApi also inherits access from the nodes behind limits, conditions and formula variables.
  [/access/, /^(ColorTransformationValue|GevIEEE1588|TimerDurationAbs|lutCurrentActiveSet)/],
  [/access/, /^(ChunkInputStatusAtLineTriggerIndex|FileXCHGBufIndex|flatfieldCalibrationSave)$/],
  // GenApi also inherits selectors through locks and limits, which choose no instance.
  [/selectors/, /^(ExposureMode|ExposureTime|cP_ExposureDelay|FileAccessOffset)$/],
];

async function askGenApi(xml) {
  const path = Deno.makeTempFileSync({ suffix: ".xml" });
  try {
    Deno.writeTextFileSync(path, xml);
    const args = ["-B", `${import.meta.dirname}/genapi_judge.py`, path, ...PATTERNS];
    const { success, stdout, stderr } = await new Deno.Command(PYTHON, { args }).output();
    ok(success, new TextDecoder().decode(stderr));
    return JSON.parse(new TextDecoder().decode(stdout));
  } finally {
    Deno.removeSync(path);
  }
}

function patternPort(hex) {
  const pattern = Buffer.from(hex, "hex"), written = new Map();
  return {
    written,
    read: (address, length) =>
      Promise.resolve(
        Uint8Array.from({ length }, (_, i) =>
          written.get((address + i) % 2 ** 32) ?? pattern.at((address + i) % pattern.length)),
      ),
    write(address, bytes) {
      bytes.forEach((byte, i) => written.set((address + i) % 2 ** 32, byte));
      return Promise.resolve();
    },
  };
}

function sameNumber(ours, theirs) {
  const number = Number(theirs.replace("inf", "Infinity"));
  return Object.is(ours, number) || Math.abs(ours - number) <= Math.abs(number) * 1e-12;
}

function agrees(type, fact, ours, theirs) {
  // GenApi gives the ends of the number type for a limit that we leave out.
  if (ours === undefined && fact === "inc") return theirs === "1";
  if (ours === undefined && (fact === "min" || fact === "max")) {
    return !(Math.abs(theirs) < 2 ** 62);
  }
  // GenApi has only signed integers, so it wraps or cuts what an unsigned 64-bit register holds.
  if (typeof ours === "bigint" && ours >= 2n ** 63n) {
    return String(fact === "max" ? 2n ** 63n - 1n : BigInt.asIntN(64, ours)) === theirs;
  }
  if (type === "Float" && typeof ours === "number") return sameNumber(ours, theirs);
  return String(ours) === String(theirs);
}

/** Counts the comparisons of each kind, and lists those that fail. */
async function compareWithGenApi(xml) {
  const counts = {}, disagreements = [];
  const record = (fact, name, same, ours, theirs) => {
    counts[fact] = (counts[fact] ?? 0) + 1;
    if (!same) disagreements.push({ fact, name, ours, theirs });
  };
  for (const [at, { features, writes }] of (await askGenApi(xml)).entries()) {
    const port = patternPort(PATTERNS[at]), map = NodeMap.parse(xml, () => port);
    for (const [name, facts] of Object.entries(features)) {
      const ours = await map.describe(name).catch(() => ({}));
      ours.selectors?.sort();
      // Until an event arrives, GenApi calls its features NI. We say NA, as for a chunk's.
      if (facts.access === "NI" && ours.access === "NA") {
        const reason = await map.get(name).catch((error) => error.message);
        if (reason.includes("with an event")) continue;
      }
      if ("value" in facts) ours.value = await map.get(name).catch((error) => error.message);
      for (const [fact, theirs] of Object.entries(facts)) {
        if (theirs === null) continue;
        // Memory with a pattern can put a minimum above its maximum. We do not pass that on.
        if ((fact === "min" || fact === "max") && Number(facts.min) > Number(facts.max)) continue;
        record(fact, name, agrees(ours.type, fact, ours[fact], theirs), ours[fact], theirs);
      }
    }
    for (const { name, value, bytes } of writes) {
      const ours = await map.set(name, value).then(
        () => String([...port.written]),
        () => "refused",
      );
      const theirs = String(bytes ?? "refused");
      record("write", name, ours === theirs, `${value}: ${ours}`, theirs);
      port.written.clear();
    }
  }
  return { counts, disagreements };
}

Deno.test({
  name: "GenApi loads the emulator's description, and agrees on all of it",
  ignore: !hasGenApi,
  async fn() {
    const { counts, disagreements } = await compareWithGenApi(cameraXml());
    deepEqual(disagreements, []);
    ok(counts.value > 60 && counts.write > 60);
  },
});

Deno.test({
  name: "GenApi agrees on the constructs that few vendors use",
  ignore: !hasGenApi,
  async fn() {
    const xml = Deno.readTextFileSync(new URL("rare_constructs.xml", import.meta.url));
    const { counts, disagreements } = await compareWithGenApi(xml);
    deepEqual(disagreements, []);
    equal(counts.access, xml.match(/<pFeature>/g).length * PATTERNS.length);
  },
});

Deno.test({
  name: "GenApi agrees on the vendors' descriptions",
  ignore: !hasGenApi || !hasSharedData,
  async fn(test) {
    for (const file of VENDOR_FILES) {
      await test.step(file, async () => {
        const { counts, disagreements } = await compareWithGenApi(vendorXml(file));
        const figures = Object.entries(counts).map(([fact, count]) =>
          `${fact} ${count - disagreements.filter((item) => item.fact === fact).length}/${count}`
        );
        console.log(figures.join(", "));
        const isKnown = ({ fact, name }) =>
          KNOWN_DIFFERENCES.some(([facts, names]) => facts.test(fact) && names.test(name));
        deepEqual(disagreements.filter((item) => !isKnown(item)), []);
      });
    }
  },
});
