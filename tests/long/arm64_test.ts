// Deno's Linux arm64 build under qemu, which passes its system calls to this machine's kernel.

import assert from "node:assert/strict";
import { run } from "../support/cli.ts";
import { Emulator } from "../support/emulator.ts";
import { namespaceTest } from "../support/namespace.ts";
import { DENO_ARM64, hasArm64 } from "../support/systems.ts";

const COUNT_EXACT_FRAMES = new URL("../support/count_exact_frames.ts", import.meta.url).pathname;
const HOST = new URL("../../transport/sockets/host.ts", import.meta.url).href;

/** Under qemu, loading the library can take minutes on a busy machine. */
const LIMIT_SECONDS = 400;

function arm64Test(name, body) {
  if (hasArm64) namespaceTest(import.meta, name, [], body, LIMIT_SECONDS);
  else Deno.test(name, { ignore: true }, body);
}

async function assertExactFrames(backend) {
  const camera = { width: 160, height: 120, fps: 2, memoryFrames: 64 };
  await using emulator = await Emulator.start({ camera, link: { loss: 0.05 } });
  const args = [COUNT_EXACT_FRAMES, emulator.address, "6", JSON.stringify({ backend })];
  // Starting a worker under qemu can outlast the usual heartbeat timeout.
  const env = { PYLON_GIGE_HEARTBEAT: "120000" };
  const signal = AbortSignal.timeout(LIMIT_SECONDS * 1000);
  const { code, stdout, stderr } = await run(DENO_ARM64, ["run", "-A", ...args], { env, signal });
  assert.equal(code, 0, stderr);
  const { system, exact, failures, info, statistics } = JSON.parse(stdout);
  assert.match(system, /^aarch64/);
  assert.deepEqual([exact, failures, info.backend], [6, [], backend]);
  assert.ok(statistics.packetsRecovered > 0);
}

arm64Test("arm64: a grab over a lossy link is exact", () => assertExactFrames("socket"));

arm64Test("arm64: the ring works, or says that the emulator has none", async () => {
  const script = `import { ringObstacle } from "${HOST}"; console.log(ringObstacle() ?? "")`;
  const { code, stdout, stderr } = await run(DENO_ARM64, ["eval", script]);
  assert.equal(code, 0, stderr);
  if (stdout.trim() === "") await assertExactFrames("ring");
  else assert.match(stdout, /has no packet ring/);
});
