// What a stream's own capture costs: the same acquisition with and without it, in turns.

import { median, sum } from "../../output/statistics.ts";
import { print } from "../../output/terminal.ts";
import type { Reception } from "./gigerx_peer.ts";
import { CameraProcess, gigerx, takeTurns } from "./rig.ts";

const FRAMES = 200;

const cpuShare = ({ cpuMs, wallMs }: Reception): number => cpuMs / wallMs;

/** `only` names a preset. The limit is small, so that the newest packets replace old ones. */
export async function captureCost(runs: number, only?: string): Promise<void> {
  const path = await Deno.makeTempFile({ suffix: ".pcapng" });
  const capture = { path, overwrite: true, maxMegabytes: 10 };
  try {
    for (const preset of only ? [only] : ["clean", "lossy"]) {
      await using camera = await CameraProcess.start(FRAMES, `--preset ${preset}`);
      // The camera is slow until V8 has compiled it, which would count against the first receiver.
      await gigerx({}, { frames: FRAMES / 4 })([camera]);
      const [plain, captured] = await takeTurns(runs, [camera], gigerx({}), gigerx({ capture }));
      const describe = (receptions: Reception[]): string =>
        `${(100 * median(receptions.map(cpuShare))).toFixed(1)} % of a core, ` +
        `${sum(receptions.map(({ whole }) => whole))} of ${runs * FRAMES} frames whole`;
      const ratio = median(captured.map((run, i) => cpuShare(run) / cpuShare(plain[i])));
      print(
        `${preset}: ${ratio.toFixed(2)} times the CPU with a capture`,
        `  without  ${describe(plain)}`,
        `  with     ${describe(captured)}`,
      );
    }
  } finally {
    await Deno.remove(path);
  }
}
