// Builds the producer and the C consumer in a folder of their own, and runs the consumer.

import assert from "node:assert/strict";
import { formatLaunchFile, LAUNCH_FILE } from "../../../tools/gentl/installation/launch_file.ts";
import {
  compileLibrary,
  isThisSystem,
  LIBRARY_FILE,
  TARGETS,
} from "../../../tools/gentl/installation/targets.ts";
import { EXPOSURE_END_EVENT, Feature } from "../../../tools/simulator/camera_xml.ts";
import { CLI, run } from "../../support/cli.ts";
import { Emulator } from "../../support/emulator.ts";
import { filesIn, ROOT } from "../../support/tree.ts";

/** Seconds for one test's many steps, which take several times as long on a busy machine. */
export const TIME_LIMIT = 600;

export const pathOf = (relative) => new URL(relative, ROOT).pathname;

export function temporaryFolder() {
  const path = Deno.makeTempDirSync({ prefix: "gigerx gentl " });
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

export async function buildConsumer(output, compiler = "gcc", flags = []) {
  const sources = filesIn("tests/long/gentl/consumer").filter((path) => path.endsWith(".c"));
  const { code, stderr } = await run(compiler, [
    ...["-std=gnu11", "-Wall", "-Wextra", "-Werror", ...flags, "-o", output],
    ...Object.entries(Feature).map(([name, address]) => `-DREGISTER_${name}=${address}`),
    `-DEXPOSURE_END_EVENT=${EXPOSURE_END_EVENT}`,
    ...sources.map(pathOf),
  ]);
  assert.equal(code, 0, stderr);
  return output;
}

/** The library with these compiler flags, set up to start the checkout's scripts. */
export async function buildLibrary(folder, flags, target = TARGETS.find(isThisSystem), launch) {
  launch ??= { denos: [Deno.execPath()], script: pathOf("tools/gentl/main.ts") };
  assert.ok(await compileLibrary(target, `${folder}/${LIBRARY_FILE}`, flags));
  Deno.writeTextFileSync(`${folder}/${LAUNCH_FILE}`, formatLaunchFile(target, launch));
  return `${folder}/${LIBRARY_FILE}`;
}

/** The library as a user of the checkout gets it. */
export async function installLibrary(folder) {
  const args = ["run", "-A", CLI, "gentl"];
  const { code, stdout, stderr } = await run(Deno.execPath(), args, {
    env: { XDG_DATA_HOME: folder },
  });
  assert.equal(code, 0, stderr);
  return stdout.trim();
}

export function startCamera(camera = {}, link = {}, address = undefined) {
  const usual = { width: 160, height: 120, fps: 50, memoryFrames: 64 };
  return Emulator.start({ address, link, camera: { ...usual, ...camera } });
}

/** For scenarios that wait for the camera to miss a heartbeat, or the other way round. */
export const USUAL_HEARTBEAT = { PYLON_GIGE_HEARTBEAT: "3000" };

/** A running consumer. `line()` gives what it prints next, and `passes()` waits for its end. */
export function startConsumer(command, args, env = {}) {
  const [program, ...first] = command;
  const child = new Deno.Command(program, {
    args: [...first, ...args],
    // A busy machine can keep a process waiting for longer than the usual heartbeat timeout.
    env: { PYLON_GIGE_HEARTBEAT: "60000", ...env },
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
    signal: AbortSignal.timeout(TIME_LIMIT * 1000 / 2),
  }).spawn();
  const errors = child.stderr.text();
  const reader = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  async function line() {
    while (!pending.includes("\n")) {
      const { value, done } = await reader.read();
      if (done) assert.fail(`The consumer ended early: ${pending} ${await errors}`);
      pending += value;
    }
    const [next] = pending.split("\n");
    pending = pending.slice(next.length + 1);
    return next.trim();
  }
  /** A forked child of the consumer lives until this closes its input. */
  async function finish() {
    await child.stdin.close();
    const [{ code }, stderr] = await Promise.all([child.status, errors, reader.cancel()]);
    return { code, stderr };
  }
  async function passes() {
    assert.equal(await line(), "passed");
    const { code, stderr } = await finish();
    assert.equal(code, 0, stderr);
    assert.doesNotMatch(stderr, /Sanitizer|Uncaught/);
  }
  return { child, line, finish, passes };
}
