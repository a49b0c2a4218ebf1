// deno task bench [--runs N] [MEASURE...]

import { toGigeError } from "../../../transport/common/errors.ts";
import { Command, integerIn } from "../../commands/shared/command.ts";
import { note, print } from "../../output/terminal.ts";
import { captureCost } from "./capture_cost.ts";
import { core, cpu, idle, latency, rate, scaling, small, smallCamera, stockBuffer } from "./cpu.ts";
import { exact, flatMemory, memory, soak } from "./endurance.ts";
import { gentl } from "./gentl.ts";
import { imageSpeed } from "./image_speed.ts";
import { links, model } from "./links.ts";
import { outputs } from "./outputs.ts";
import { rivals } from "./rivals.ts";
import { row } from "./rig.ts";
import { start } from "./start.ts";
import { pacing } from "./pacing/queues.ts";
import { tuneLive } from "./tune_live.ts";
import { viewer } from "./viewer.ts";
import { windows } from "./windows.ts";

type Measure = (runs: number, only?: string) => Promise<void> | void;

const USUAL: Record<string, Measure> = {
  cpu,
  latency,
  core,
  scaling,
  small,
  "320x240": smallCamera,
  buffer: stockBuffer,
  idle,
  rate,
  start,
};
const MEASURES: Record<string, Measure> = {
  ...USUAL,
  links,
  rivals,
  model,
  tune: tuneLive,
  pacing,
  capture: captureCost,
  outputs,
  images: imageSpeed,
  exact,
  memory,
  soak,
  flat: flatMemory,
  windows,
  gentl,
  viewer,
};

const program = new Command("deno task bench")
  .description(`Measures: ${Object.keys(MEASURES).join(", ")}; links:PRESET runs one link.`)
  .argument("[measure...]", "what to measure", Object.keys(USUAL))
  .option("--runs <count>", "turns for each receiver", integerIn(1, 100), 3)
  .parse(Deno.args, { from: "user" });

// Aravis broadcasts, so everything runs in a network namespace with nothing but loopback.
if (!Deno.env.has("GIGERX_BENCH_NAMESPACE")) {
  // A user namespace would take from root the right to real-time priority.
  const enter = [
    Deno.uid() === 0 ? "-n" : "-rn",
    "sh",
    "-c",
    'ip link set lo up && exec "$@"',
    "sh",
  ];
  const args = [...enter, Deno.execPath(), "run", "-A", import.meta.filename!, ...Deno.args];
  const child = new Deno.Command("unshare", { args, env: { GIGERX_BENCH_NAMESPACE: "1" } }).spawn();
  Deno.exit((await child.status).code);
}

try {
  for (const word of program.processedArgs[0] as string[]) {
    const [name, only] = word.split(/:(.*)/);
    if (!Object.hasOwn(MEASURES, name)) {
      program.error(`There is no measure ${name}.`, { exitCode: 2 });
    }
    print(`== ${word}`);
    await row(word, () => MEASURES[name](program.opts().runs, only));
  }
} catch (error) {
  note(`bench: ${toGigeError(error).message}`);
  Deno.exit(1);
}
