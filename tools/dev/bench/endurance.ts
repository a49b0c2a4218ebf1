// Long runs in which every byte of every frame is checked.

import { count, print } from "../../output/terminal.ts";
import { FULL_HD } from "./cpu.ts";
import { CameraProcess, gigerx } from "./rig.ts";

export const FRAMES_PER_MINUTE = 3440;

async function endure(
  title: string,
  frames: number,
  flags: string,
  denoFlags: string[] = [],
): Promise<void> {
  await using camera = await CameraProcess.start(frames, flags);
  const peer = gigerx({ backend: "socket" }, { verify: true }, denoFlags);
  const { whole, failed = 0, lastFailed, wrong = 0, memory = [], poolMb = 0 } = await peer([
    camera,
  ]);
  const samples = [1 / 10, 1 / 2, 1].map((share) => memory[Math.ceil(share * memory.length) - 1]);
  print(
    `${title}: ${count(frames)} sent, ${count(whole)} whole, ${
      count(failed)
    } failed, ${wrong} wrong, ` +
      `${frames - whole - failed} unaccounted for` +
      (lastFailed ? `; none failed after frame ${count(lastFailed)}` : ""),
    `  memory early, halfway and last: ${samples.map(count).join(", ")} MB, with a pool of ${
      count(poolMb)
    } MB`,
  );
  if (wrong > 0) Deno.exitCode = 1;
}

export async function exact(): Promise<void> {
  await endure("a full gigabit for 60 s, clean", FRAMES_PER_MINUTE, FULL_HD);
  await endure("a full gigabit for 60 s, 1 % loss", FRAMES_PER_MINUTE, `${FULL_HD} --loss 1%`);
}

export function memory(): Promise<void> {
  return endure(
    "a full gigabit for 10 min, 1 % loss",
    10 * FRAMES_PER_MINUTE,
    `${FULL_HD} --loss 1%`,
  );
}

export function soak(): Promise<void> {
  const camera = "--width 64 --height 64 --fps 8000 --memory-frames 400";
  const link =
    "--loss 1% --burst-loss 0.5% --burst-length 20 --reorder 1% --duplicate 1% --tail-loss 1%";
  return endure("small frames with mixed faults", 1_000_000, `${camera} ${link}`);
}

/** As a program that imports gigerx, and with the V8 flag that the `gigerx` command sets. */
export async function flatMemory(_runs: number, only?: string): Promise<void> {
  const camera = "--width 64 --height 64 --fps 20000 --memory-frames 400 --loss 1%";
  const variants = { library: [], command: ["--v8-flags=--max-semi-space-size=2"] };
  for (const [name, flags] of Object.entries(variants)) {
    if (name === (only ?? name)) await endure(`small frames, ${name}`, 3_000_000, camera, flags);
  }
}
