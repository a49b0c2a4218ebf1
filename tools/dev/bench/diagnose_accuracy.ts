// How often the top finding names the simulated cause.
// deno run tools/dev/bench/diagnose_accuracy.ts [FIRST_SEED] [SEEDS] [CAUSE...]

import { diagnose } from "../../diagnosis/mod.ts";
import { CAUSES, recordCause } from "../fixtures/causes.ts";
import { print, progress, table } from "../../output/terminal.ts";

const [first = 1001, seeds = 100] = Deno.args.slice(0, 2).map(Number);
const chosen = Deno.args.slice(2);
const rows = [["Cause", "Runs", "Right", "Listed", "Instead (seed)"]];
const total = { runs: 0, right: 0 };

for (const cause of CAUSES.filter((name) => chosen.length === 0 || chosen.includes(name))) {
  const wrong: string[] = [];
  let listed = 0;
  for (let seed = first; seed < first + seeds; seed++) {
    progress(() => `${cause}, seed ${seed}`);
    const { findings } = await diagnose(recordCause(cause, seed).bytes);
    const top = cause === "clean" ? findings.find((f) => f.severity !== "info") : findings[0];
    if ((top?.code ?? "clean") !== cause) wrong.push(`${top?.code ?? "nothing"} (${seed})`);
    if (cause === "clean" ? !top : findings.some(({ code }) => code === cause)) listed++;
  }
  rows.push([
    cause,
    `${seeds}`,
    `${seeds - wrong.length}`,
    `${listed}`,
    wrong.slice(0, 6).join(", "),
  ]);
  if (cause === "clean") continue;
  total.runs += seeds;
  total.right += seeds - wrong.length;
}
print(
  ...table(rows),
  `The top finding is right in ${total.right} of ${total.runs} faulty runs ` +
    `(${(100 * total.right / total.runs).toFixed(1)} %).`,
);
