// The time from the start of a command to its first frame, on one core.

import { existsSync } from "node:fs";
import { GigeError } from "../../../transport/common/errors.ts";
import { median } from "../../output/statistics.ts";
import { print } from "../../output/terminal.ts";
import { SMALL_CAMERA } from "./cpu.ts";
import { aravisProgram, CameraProcess, path } from "./rig.ts";

/** Each run is short, and so is repeated more often than those of other measures. */
const REPEATS = 3;

/** `grab --chunks` prints "block" for each frame. Aravis's peer prints "whole" right after it. */
async function timeToFirstFrame(command: string[]): Promise<number> {
  const args = ["-c", 'exec taskset -c 1 "$@" 2>&1', "sh", ...command];
  const startedAt = performance.now();
  const child = new Deno.Command("sh", { args, stdout: "piped" }).spawn();
  let printed = "";
  let ms: number | undefined;
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    printed += text;
    if (/^block \d|"whole":1/m.test(printed)) ms ??= performance.now() - startedAt;
  }
  if ((await child.status).success && ms !== undefined) return ms;
  throw new GigeError("system", `${command[0]} got no frame: ${printed.trim()}`);
}

/** `launchers` lists, with commas, the tools/launcher.js of installed packages to time too. */
export async function start(runs: number, launchers?: string): Promise<void> {
  await using camera = await CameraProcess.start(1, SMALL_CAMERA);
  const grab = ["grab", camera.address, "--frames", "1", "--chunks"];
  const commands: Record<string, string[]> = {
    "Aravis": [await aravisProgram(), camera.address, "socket", "default", "16", "-1"],
    "gigerx from this checkout": [Deno.execPath(), "run", "-A", path("../../cli.ts"), ...grab],
  };
  for (const launcher of launchers?.split(",") ?? []) {
    if (existsSync(launcher)) commands[launcher] = ["node", launcher, ...grab];
    else print(`${launcher}: skipped. There is no such file.`);
  }
  const times = Object.values(commands).map((): number[] => []);
  // The first two runs fill Deno's caches.
  for (let run = -2; run < runs * REPEATS; run++) {
    for (const [index, command] of Object.values(commands).entries()) {
      const ms = await timeToFirstFrame(command);
      if (run >= 0) times[index].push(ms);
    }
  }
  for (const [index, name] of Object.keys(commands).entries()) {
    const ms = median(times[index]);
    print(`${name}: ${ms.toFixed(0)} ms; ratio ${(ms / median(times[0])).toFixed(1)}`);
  }
}
