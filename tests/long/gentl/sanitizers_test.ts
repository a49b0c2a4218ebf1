// The C consumer and the library, both built with a sanitizer. GIGERX_GENTL_SEEDS=N tries N seeds.

import { namespaceTest } from "../../support/namespace.ts";
import {
  AWKWARD_HOSTS,
  DEATHS,
  hungProcess,
  randomCalls,
  RECEIVING,
  RULES,
  runAll,
} from "./scenarios.ts";
import { buildConsumer, buildLibrary, temporaryFolder, TIME_LIMIT } from "./support.ts";

const SEEDS = Number(Deno.env.get("GIGERX_GENTL_SEEDS") ?? 1);

function seeded(firstSeed) {
  const seeds = Array.from({ length: SEEDS }, (_, index) => firstSeed + index);
  return Object.fromEntries(seeds.map((seed) => [`random calls, seed ${seed}`, randomCalls(seed)]));
}

async function build(folder, sanitizers) {
  const flags = ["-g", `-fsanitize=${sanitizers}`, "-fno-sanitize-recover=all"];
  const built = await Promise.all([
    buildConsumer(`${folder}/consumer`, "gcc", flags),
    buildLibrary(folder, flags),
  ]);
  // The sanitizers of gcc 12 cannot cope with the address randomisation of newer kernels.
  return ["setarch", "-R", ...built];
}

namespaceTest(import.meta, "GenTL under AddressSanitizer", ["gcc", "setarch"], async (t) => {
  using folder = temporaryFolder();
  const consumer = await build(folder.path, "address,undefined");
  // This one only waits, for 15 s, so it runs beside the others.
  const hung = Promise.allSettled([hungProcess(consumer)]);
  await runAll(t, consumer, { ...RECEIVING, ...RULES, ...AWKWARD_HOSTS, ...seeded(1) });
  await t.step("a Deno process that hangs", async () => {
    const [{ reason }] = await hung;
    if (reason) throw reason;
  });
}, TIME_LIMIT);

namespaceTest(import.meta, "GenTL under ThreadSanitizer", ["gcc", "setarch"], async (t) => {
  using folder = temporaryFolder();
  const consumer = await build(folder.path, "thread");
  await runAll(t, consumer, {
    "two cameras": RECEIVING["two cameras"],
    "ends of waits": RULES["ends of waits"],
    ...DEATHS,
    ...seeded(1001),
  });
}, TIME_LIMIT);
