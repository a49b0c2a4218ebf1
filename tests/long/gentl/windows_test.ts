// The Windows library with the Windows build of Deno, under Wine. It shows logic, not speed.

import assert from "node:assert/strict";
import { TARGETS } from "../../../tools/gentl/installation/targets.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import { run } from "../../support/cli.ts";
import { namespaceTest } from "../../support/namespace.ts";
import { hasWine, windowsPath, WINE } from "../../support/systems.ts";
import { DEATHS, exactFrames, RULES, runAll } from "./scenarios.ts";
import {
  buildConsumer,
  buildLibrary,
  pathOf,
  startCamera,
  temporaryFolder,
  TIME_LIMIT,
} from "./support.ts";

const target = TARGETS.find(({ os }) => os === "windows");
const needed = [target.crossCompiler, hasWine ? "sh" : "wine-is-not-set-up"];

/** Runs under Wine too, since Wine's processes all end with the first. */
const KILL_THE_HOST = `
  const [program, library, camera] = Deno.args;
  const host = new Deno.Command(program, {
    args: [library, "stream_until_killed", camera],
    env: { PYLON_GIGE_HEARTBEAT: "600000" },
    stdout: "piped",
  }).spawn();
  const id = Number(new TextDecoder().decode((await host.stdout.getReader().read()).value));
  const kernel = Deno.dlopen("kernel32.dll", {
    OpenProcess: { parameters: ["u32", "i32", "u32"], result: "pointer" },
    WaitForSingleObject: { parameters: ["pointer", "u32"], result: "u32" },
  }).symbols;
  const SYNCHRONIZE = 0x100000;
  const producer = kernel.OpenProcess(SYNCHRONIZE, 0, id);
  host.kill("SIGKILL");
  Deno.exit(producer ? kernel.WaitForSingleObject(producer, 30000) : 1);`.replaceAll("\n", " ");

namespaceTest(import.meta, "GenTL on Windows", needed, async (t) => {
  using folder = temporaryFolder();
  const launch = { denos: [], script: windowsPath(pathOf("tools/gentl/main.ts")) };
  const [program, library] = await Promise.all([
    buildConsumer(`${folder.path}/consumer.exe`, target.crossCompiler, ["-static"]),
    buildLibrary(folder.path, ["-O2"], target, launch),
  ]);
  const consumer = [program, library].map(windowsPath);
  await runAll(t, [WINE, ...consumer], {
    "exact frames at 3 % loss": exactFrames,
    "ends of waits": RULES["ends of waits"],
    "a killed Deno process": DEATHS["a killed Deno process"],
  });

  await t.step("a killed host", async () => {
    await using emulator = await startCamera();
    const args = ["deno", "eval", KILL_THE_HOST, ...consumer, emulator.address];
    const { code, stderr } = await run(WINE, args);
    assert.equal(code, 0, stderr);
    assert.equal(await emulator.register(Register.privilege), 0);
    assert.equal(await emulator.register(Register.streamPort), 0);
  });
}, TIME_LIMIT);
