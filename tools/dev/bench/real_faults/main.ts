// How often diagnose names a fault that the Linux kernel really caused, and how often its advice
// cures it. Needs root, iproute2, nftables, tcpdump, dumpcap, gcc, pkg-config and Aravis's headers.
// deno run -A tools/dev/bench/real_faults/main.ts --help

import { Command, integerIn } from "../../../commands/shared/command.ts";
import { diagnose } from "../../../diagnosis/mod.ts";
import { sum } from "../../../output/statistics.ts";
import { note, print, progress, table } from "../../../output/terminal.ts";
import { tryAdvice } from "./cure.ts";
import { type Fault, type FaultName, FAULTS } from "./faults.ts";
import { recordFault } from "./recording.ts";

const NAMES = Object.keys(FAULTS) as FaultName[];
const COLUMNS = {
  runs: "Runs",
  right: "Top right",
  noFalseCause: "No false warning",
  discarded: "Discarded",
  tried: "Advice tried",
  cured: "Cured",
  byHand: "Of those by hand",
};
type Score = Record<keyof typeof COLUMNS, number>;

const program = new Command("real_faults")
  .description(`Faults: ${NAMES.join(", ")}.`)
  .argument("[fault...]", "which faults", NAMES)
  .option(
    "--first-seed <number>",
    "the rules were tuned on seeds below 2000",
    integerIn(1, 1e9),
    2001,
  )
  .option("--seeds <count>", "captures of each fault", integerIn(1, 1000), 7)
  .option("--keep <folder>", "keep the captures here, and judge those that it holds already")
  .option("--cure", "also apply the advice, and run again")
  .parse(Deno.args, { from: "user" });
const flags = program.opts<{ firstSeed: number; seeds: number; keep?: string; cure?: boolean }>();

async function scoreFault(name: FaultName, folder: string): Promise<Score> {
  const fault: Fault = FAULTS[name];
  const score = { runs: 0, right: 0, noFalseCause: 0, discarded: 0, tried: 0, cured: 0, byHand: 0 };
  for (let seed = flags.firstSeed; seed < flags.firstSeed + flags.seeds; seed++) {
    progress(() => `${name}, seed ${seed}`);
    const recording = await recordFault(folder, name, seed);
    if (!recording) {
      note(`${name} ${seed}: no draw did harm, or the machine is too busy`);
      continue;
    }
    const { findings } = await diagnose(recording.file);
    const codes = findings.filter(({ severity }) => severity !== "info").map(({ code }) => code);
    const isRight = name === "clean" ? codes.length === 0 : fault.right.includes(codes[0]);
    const allTrue = codes.every((code) => [...fault.right, ...fault.alsoTrue ?? []].includes(code));
    if (!isRight || !allTrue) {
      note(`${name} ${seed}: ${isRight ? "" : "WRONG "}${codes.join(", ")}`);
    }
    score.runs++;
    score.right += Number(isRight);
    score.noFalseCause += Number(allTrue);
    score.discarded += recording.discarded;
    if (!flags.cure || name === "clean") continue;
    const cure = await tryAdvice(fault, recording);
    if (!cure.cured) note(`${name} ${seed}: not cured: ${JSON.stringify(cure)}`);
    score.tried++;
    score.cured += Number(cure.cured);
    score.byHand += Number(cure.cured && cure.byHand);
  }
  return score;
}

const chosen = program.processedArgs[0] as FaultName[];
const unknown = chosen.find((name) => !NAMES.includes(name));
if (unknown) program.error(`There is no fault ${unknown}.`, { exitCode: 2 });
const folder = flags.keep ?? Deno.makeTempDirSync();
Deno.mkdirSync(folder, { recursive: true });
try {
  const scores = new Map<string, Score>();
  for (const name of chosen) scores.set(name, await scoreFault(name, folder));
  const keys = Object.keys(COLUMNS) as (keyof Score)[];
  const faulty = [...scores].filter(([name]) => name !== "clean").map(([, score]) => score);
  print(...table([
    ["Fault", ...Object.values(COLUMNS)],
    ...Array.from(scores, ([name, score]) => [name, ...keys.map((key) => `${score[key]}`)]),
    ["all but clean", ...keys.map((key) => `${sum(faulty.map((score) => score[key]))}`)],
  ]));
} finally {
  if (!flags.keep) Deno.removeSync(folder, { recursive: true });
}
