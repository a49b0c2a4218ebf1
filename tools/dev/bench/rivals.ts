// CPU and frames saved beside viva-genicam and telegenicam, two receivers written in Rust.

import { print } from "../../output/terminal.ts";
import { BUFFERS, compare, cost, FULL_HD, PACINGS, SMALL_CAMERA } from "./cpu.ts";
import { CameraProcess, gigerx, row, rustReceiver, takeTurns } from "./rig.ts";

const CASES: Record<string, { frames: number; flags: string }> = {
  "clean": { frames: 240, flags: `${FULL_HD} ${PACINGS.even}` },
  "bursts": { frames: 240, flags: FULL_HD },
  "1%": { frames: 240, flags: `${FULL_HD} ${PACINGS.even} --loss 1%` },
  "10%": { frames: 120, flags: `${FULL_HD} --fps 30 --loss 10%` },
  "320x240": { frames: 1000, flags: `${SMALL_CAMERA} ${PACINGS.even}` },
};

export async function rivals(runs: number, only?: string): Promise<void> {
  for (const [title, { frames, flags }] of Object.entries(CASES)) {
    if (title !== (only ?? title)) continue;
    await using camera = await CameraProcess.start(frames, flags);
    // The camera is slow until V8 has compiled it, which would count against the first receiver.
    await gigerx({}, { frames: frames / 4 })([camera]);
    const [ours] = await takeTurns(runs, [camera], gigerx({ maxNumBuffer: BUFFERS }));
    print(`${title}, CPU per frame`);
    for (const name of ["viva-genicam", "telegenicam"] as const) {
      await row(`  ${name}`, async () => {
        const [theirs] = await takeTurns(runs, [camera], rustReceiver(name, BUFFERS));
        compare("  gigerx", cost(ours, frames, 1), name, cost(theirs, frames, 1));
      });
    }
  }
}
