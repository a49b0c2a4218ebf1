// Records one capture of a fault, and keeps it with its truth so that it can be judged again.

import { drawBench, FAULTS, hasUnplannedLoss } from "./faults.ts";
import type { Bench, FaultName, Outcome } from "./faults.ts";
import { runBench } from "./run_bench.ts";

const MAX_ATTEMPTS = 5;

export interface Recording {
  file: string;
  bench: Bench;
  outcome: Outcome;
  /** Draws before this one in which the fault did no harm, or the machine added a loss. */
  discarded: number;
}

/** Uses the recording in `folder` if there is one. Undefined if every draw had to be discarded. */
export async function recordFault(
  folder: string,
  name: FaultName,
  seed: number,
): Promise<Recording | undefined> {
  const file = `${folder}/${name}-${seed}.capture`;
  const stored = await Deno.readTextFile(`${file}.json`).catch(() => undefined);
  if (stored) return { ...JSON.parse(stored), file };
  for (let discarded = 0; discarded < MAX_ATTEMPTS; discarded++) {
    const bench = drawBench(name, seed, discarded);
    const outcome = await runBench(bench, file);
    if (!FAULTS[name].shows(outcome) || hasUnplannedLoss(outcome, bench)) continue;
    await Deno.writeTextFile(`${file}.json`, JSON.stringify({ bench, outcome, discarded }));
    return { file, bench, outcome, discarded };
  }
  return undefined;
}
