// The arm64 library and consumer under qemu. The Deno process that they start is this machine's.

import { TARGETS } from "../../../tools/gentl/installation/targets.ts";
import { namespaceTest } from "../../support/namespace.ts";
import { RECEIVING, RULES, runAll } from "./scenarios.ts";
import { buildConsumer, buildLibrary, temporaryFolder } from "./support.ts";

const QEMU = "qemu-aarch64-static";
const target = TARGETS.find(({ arch }) => arch === "aarch64");

namespaceTest(import.meta, "GenTL on arm64", [QEMU, target.crossCompiler], async (t) => {
  using folder = temporaryFolder();
  const built = await Promise.all([
    buildConsumer(`${folder.path}/consumer`, target.crossCompiler),
    buildLibrary(folder.path, [], target),
  ]);
  await runAll(t, [QEMU, "-L", "/usr/aarch64-linux-gnu", ...built], {
    "two cameras": RECEIVING["two cameras"],
    "ends of waits": RULES["ends of waits"],
  });
});
