// Measures the tests: changes one line of the source at a time, and lists each change (a "mutant")
// that no test notices. Mutants exist only in memory, so the checkout is never touched. Only the
// tests that reach the changed line are run, the most promising first.
//
// Usage: deno task mutate [--every N] [--offset K] [--only REPORT] [--budget MS] [FILE_OR_FOLDER...]
// `--every 5` tries each fifth mutant, starting at number K. `--only` takes the output of an
// earlier run, and tries again those that were not killed. `--budget` limits the CPU time of one
// mutant's tests; a mutant that outlasts it is "undecided".

import { readdirSync, statSync } from "node:fs";
import process from "node:process";
import { parseArgs } from "node:util";
import { enclosingBlock, Modules } from "./mutation/modules.ts";
import { type Mutant, mutantsOf } from "./mutation/mutants.ts";

const DEFAULT_TARGETS = ["receiver/core", "resend"];
/** The tests that need no socket and no promise. */
const TESTS = ["tests/receiver/core", "tests/resend"];
/** A mutant hangs if a test's loops turn this many times more often than without it. */
const HANG_FACTOR = 20;
const SPARE_TURNS = 1_000_000;

type Result = "killed" | "survived" | "undecided" | "invalid";

/** One test, as it ran on the unchanged source. */
interface Profile {
  file: string;
  index: number;
  cpuMs: number;
  turns: number;
  blocks: Set<string>;
  /** How many mutants of each file it has killed so far. */
  kills: Map<string, number>;
}

let turnsLeft = Infinity;

function loop(): void {
  if (--turnsLeft < 0) throw new Error("The mutant hangs.");
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

function sourceFiles(path: string): string[] {
  if (!statSync(path).isDirectory()) return path.endsWith(".ts") ? [path] : [];
  return readdirSync(path).sort().flatMap((name) => sourceFiles(`${path}/${name}`));
}

/** Throws if a test fails on the unchanged source. */
function profileTests(files: string[]): Profile[] {
  let blocks = new Set<string>();
  let turns = 0;
  const modules = new Modules({ loop: () => turns++, enter: (block) => blocks.add(block) });
  return files.flatMap((file) =>
    modules.load(file).tests.map((test, index) => {
      [blocks, turns] = [new Set(), 0];
      const start = cpuMs();
      test.run();
      return { file, index, cpuMs: cpuMs() - start, turns, blocks, kills: new Map() };
    })
  );
}

function tryMutant(mutant: Mutant, original: Modules, profiles: Profile[], budget: number): Result {
  const { path, source, line } = mutant;
  let modules: Modules;
  try {
    modules = original.with(path, source);
  } catch {
    return "invalid";
  }
  const block = enclosingBlock(source, line);
  const costPerKill = ({ cpuMs, kills }: Profile): number =>
    (cpuMs + 1) / (1 + 4 * (kills.get(path) ?? 0));
  const tests = profiles.filter(({ blocks }) => block < 0 || blocks.has(`${path}:${block}`))
    .sort((a, b) => costPerKill(a) - costPerKill(b));
  const start = cpuMs();
  for (const { file, index, turns, kills } of tests) {
    if (cpuMs() - start > budget) return "undecided";
    turnsLeft = HANG_FACTOR * turns + SPARE_TURNS;
    try {
      modules.load(file).tests[index].run();
    } catch {
      kills.set(path, (kills.get(path) ?? 0) + 1);
      return "killed";
    }
  }
  return "survived";
}

const text = { type: "string" } as const;
const { values, positionals } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: { every: text, offset: text, only: text, budget: text },
});
const earlier = values.only && Deno.readTextFileSync(values.only);
const all = (positionals.length > 0 ? positionals : DEFAULT_TARGETS).flatMap(sourceFiles)
  .flatMap((path) => [...mutantsOf(path)]);
const chosen = all.filter(({ label }) =>
  !earlier || ["survived", "undecided"].some((result) => earlier.includes(`${result} ${label}\n`))
).filter((_, index) => index % Number(values.every ?? 1) === Number(values.offset ?? 0));
console.log(`Trying ${chosen.length} of ${all.length} mutants.`);

Deno.env.set("GIGERX_PROPERTY_RUNS", "40");
const testFiles = TESTS.flatMap(sourceFiles);
const profiles = profileTests(testFiles);
const original = new Modules({ loop });
for (const file of testFiles) original.load(file);
const totals = { killed: 0, survived: 0, undecided: 0, invalid: 0 };
for (const mutant of chosen) {
  const result = tryMutant(mutant, original, profiles, Number(values.budget ?? Infinity));
  totals[result]++;
  console.log(`${result} ${mutant.label}`);
}
console.log(totals);
