// Measures the tests: changes one line of the source at a time, and lists each change (a "mutant")
// that no test notices. It works on a copy of the project, so the checkout is never touched.
//
// Usage: deno task mutate [--every N] [--offset K] [--only REPORT] [FILE_OR_FOLDER...]
// `--every 5` tries each fifth mutant, starting at number K. `--only` takes the output of an
// earlier run, and tries its survivors again.

import { cpSync, readdirSync, statSync } from "node:fs";
import { parseArgs } from "node:util";

const DEFAULT_TARGETS = ["receiver/core", "resend"];
/** The tests that need no socket. The slowest come last, since a run ends at its first failure. */
const TESTS = ["tests/receiver/core", "tests/resend"];
const SLOW_TESTS = /properties_test|faulty_camera_test|adaptive_test/;
const COPIED = [
  "deno.json",
  "deno.lock",
  "mod.ts",
  "receiver",
  "resend",
  "tests",
  "tools",
  "transport",
];
/** Ends a mutant that hangs. It limits CPU time, so that a busy machine kills no mutant. */
const CPU_SECONDS = 15;

const REPLACEMENTS: [RegExp, string][] = [
  [/ < /g, " <= "],
  [/ <= /g, " < "],
  [/ > /g, " >= "],
  [/ >= /g, " > "],
  [/ === /g, " !== "],
  [/ !== /g, " === "],
  [/ &&(?= |$)/g, " ||"],
  [/ \|\|(?= |$)/g, " &&"],
  [/ \+ /g, " - "],
  [/ - /g, " + "],
  [/Math\.min/g, "Math.max"],
  [/Math\.max/g, "Math.min"],
  [/(?<=[ (])!(?=[a-z(])/g, ""],
  [/\bif \((?=.*\) [a-z{])/g, "if (false && "],
  [/(?<=return )true/g, "false"],
  [/(?<=return )false/g, "true"],
  // Deletes a statement that stands on one line and declares nothing.
  [/(?<=^ {4,})(this|frame|window|report|link|counters)\.[^{}]*;$/g, ";"],
];

interface Mutant {
  path: string;
  /** The whole changed file. */
  source: string;
  /** The path and the changed line. It has no line number, so it still matches after an edit. */
  label: string;
}

function sourceFiles(path: string): string[] {
  if (!statSync(path).isDirectory()) return path.endsWith(".ts") ? [path] : [];
  return readdirSync(path).sort().flatMap((name) => sourceFiles(`${path}/${name}`));
}

function* mutantsOf(path: string): Generator<Mutant> {
  const lines = Deno.readTextFileSync(path).split("\n");
  for (const [index, line] of lines.entries()) {
    if (/^\s*(\/\/|\/?\*|import )/.test(line)) continue;
    for (const [pattern, replacement] of REPLACEMENTS) {
      for (const match of line.matchAll(pattern)) {
        const [before, after] = [
          line.slice(0, match.index),
          line.slice(match.index + match[0].length),
        ];
        const label = `${path}: ${before.trimStart()}[[${match[0]} => ${replacement}]]${after}`;
        yield { path, label, source: lines.with(index, before + replacement + after).join("\n") };
      }
    }
  }
}

/** Runs the tests in `folder`. They are imported by one module, which starts Deno only once. */
async function runTests(folder: string): Promise<"killed" | "survived" | "invalid"> {
  const command = `ulimit -t ${CPU_SECONDS}; exec "$0" test -A --no-check --fail-fast all_test.ts`;
  const { success, stderr } = await new Deno.Command("sh", {
    args: ["-c", command, Deno.execPath()],
    cwd: folder,
    env: { GIGERX_PROPERTY_RUNS: "40", NO_COLOR: "1" },
  }).output();
  if (success) return "survived";
  return /SyntaxError|could not be parsed/.test(new TextDecoder().decode(stderr))
    ? "invalid"
    : "killed";
}

async function tryMutants(mutants: Mutant[], folder: string): Promise<void> {
  for (const path of COPIED) cpSync(path, `${folder}/${path}`, { recursive: true });
  const imports = TESTS.flatMap(sourceFiles)
    .sort((a, b) => Number(SLOW_TESTS.test(a)) - Number(SLOW_TESTS.test(b)))
    .map((path) => `import "./${path}";\n`);
  Deno.writeTextFileSync(`${folder}/all_test.ts`, imports.join(""));
  if (await runTests(folder) !== "survived") throw new Error("The tests fail unmutated.");
  const totals = { killed: 0, survived: 0, invalid: 0 };
  for (const { path, source, label } of mutants) {
    const original = Deno.readTextFileSync(`${folder}/${path}`);
    Deno.writeTextFileSync(`${folder}/${path}`, source);
    const result = await runTests(folder);
    Deno.writeTextFileSync(`${folder}/${path}`, original);
    totals[result]++;
    console.log(`${result} ${label}`);
  }
  console.log(totals);
}

const { values, positionals } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: { every: { type: "string" }, offset: { type: "string" }, only: { type: "string" } },
});
const earlier = values.only && Deno.readTextFileSync(values.only);
const all = (positionals.length > 0 ? positionals : DEFAULT_TARGETS).flatMap(sourceFiles)
  .flatMap((path) => [...mutantsOf(path)]);
const chosen = all.filter(({ label }) => !earlier || earlier.includes(`survived ${label}\n`))
  .filter((_, index) => index % Number(values.every ?? 1) === Number(values.offset ?? 0));
console.log(`Trying ${chosen.length} of ${all.length} mutants.`);
const folder = Deno.makeTempDirSync({ prefix: "gigerx-mutants-" });
try {
  await tryMutants(chosen, folder);
} finally {
  Deno.removeSync(folder, { recursive: true });
}
