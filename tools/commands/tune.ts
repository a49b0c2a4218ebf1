import { checkWritable, writeOutput } from "../output/output_file.ts";
import { PRESETS, type Scenario } from "../simulator/presets.ts";
import { note, print, printJson, progress } from "../output/terminal.ts";
import { sweepCandidates } from "../tuning/candidates.ts";
import { recordReplay, timePerPacket } from "../tuning/engine_cost.ts";
import { type Remark, scenarioFromCapture } from "../tuning/from_capture.ts";
import { tuningPage } from "../tuning/plot.ts";
import { readResendLogs } from "../tuning/resend_log.ts";
import type { TrialScenario } from "../tuning/trial.ts";
import { tune, type TuneOptions, type Tuning } from "../tuning/tune.ts";
import { describeScenario, settingsFile, tuningCsv, tuningLines } from "../tuning/views.ts";
import { flagName } from "./shared/camera_flags.ts";
import { captureInput, checkNotInput } from "./shared/capture_input.ts";
import { addCommand, collect, type Command, integerIn, Option } from "./shared/command.ts";
import { addScenarioFlags, scenarioFrom } from "./shared/scenario_flags.ts";

interface Flags {
  json?: boolean;
  preset?: string;
  from?: string;
  stream?: number;
  sweep?: string[];
  frames?: number;
  seeds: number;
  maxNumBuffer: number;
  csv?: string;
  html?: string;
  out?: string;
  force?: boolean;
  engineCost?: boolean;
}

type ChosenLink = Pick<TuneOptions, "scenario" | "ends" | "observations" | "warnings"> & {
  assumed: string[];
};

function linkFromFlags(flags: Flags): ChosenLink {
  const scenario = scenarioFrom(flags, PRESETS.clean);
  if (flags.preset || Object.keys(scenario.link).some((name) => name !== "seed")) {
    return { scenario, assumed: [] };
  }
  const assumed = ["1 % loss, as no link was given (--from, --preset or --loss)"];
  return { scenario: scenarioFrom(flags, PRESETS.lossy), assumed };
}

/** What a flag states is known, so it holds at every end of the range. */
async function linkFromCapture(path: string, flags: Flags): Promise<ChosenLink> {
  const { source, onProgress } = captureInput(path);
  const { report, logs } = await readResendLogs(source, onProgress);
  const captured = scenarioFromCapture(report, flags.stream, logs);
  const withFlags = ({ unevenness, ...scenario }: TrialScenario): TrialScenario => ({
    ...scenarioFrom(flags, scenario),
    unevenness: unevenness && "answerDelay" in flags
      ? { ...unevenness, answerDelays: [] }
      : unevenness,
  });
  const stands = ({ option }: Remark): boolean => !(option && option in flags);
  return {
    scenario: withFlags(captured.scenario),
    ends: captured.ends.map(({ name, scenario }) => ({ name, scenario: withFlags(scenario) })),
    observations: captured.observations.filter(stands).map(({ text }) => text),
    warnings: captured.warnings,
    assumed: captured.assumptions.filter(stands)
      .map(({ option, text }) => option ? `${text} (${flagName(option)})` : text),
  };
}

function engineCost(scenario: Scenario, { recommendation, frames }: Tuning): number {
  const replay = recordReplay(scenario, recommendation.settings, Math.ceil(frames / 20));
  return Math.round(timePerPacket(replay.receive, replay.packets, 150));
}

async function runTune(flags: Flags): Promise<void> {
  const candidates = flags.sweep && sweepCandidates(flags.sweep);
  for (const path of [flags.csv, flags.html, flags.out].filter((given) => given !== undefined)) {
    checkWritable(path, flags.force);
    if (flags.from !== undefined) checkNotInput(path, flags.from);
  }
  const { assumed, ...chosen } = flags.from === undefined
    ? linkFromFlags(flags)
    : await linkFromCapture(flags.from, flags);
  const scenario = { camera: chosen.scenario.camera, link: chosen.scenario.link };
  const link = describeScenario(scenario);
  (flags.json ? note : print)(`Link: ${link}`, ...assumed.map((text) => `  assumed: ${text}`));
  const tuning = await tune({
    ...chosen,
    candidates,
    frames: flags.frames,
    seeds: flags.seeds,
    buffers: flags.maxNumBuffer,
    onProgress: (done, planned) => progress(() => `Trial ${done} of ${planned}`),
  });
  const cost = engineCost(scenario, tuning);
  // A timing differs from run to run, so it stays out of the result unless it is asked for.
  const timing = flags.engineCost ? { engineNsPerPacket: cost } : {};
  const ends = (chosen.ends ?? []).map(({ name, scenario: { camera, link } }) => ({
    name,
    camera,
    link,
  }));
  if (flags.json) printJson({ version: 1, ...scenario, assumed, ends, ...tuning, ...timing });
  else print("", ...tuningLines(tuning));
  if (cost > 0) {
    note(`On this machine the receiver core takes ${cost} ns per packet at that setting.`);
  }
  if (flags.csv !== undefined) writeOutput(flags.csv, tuningCsv(tuning), flags.force);
  if (flags.html !== undefined) {
    writeOutput(flags.html, tuningPage(tuning, link, assumed), flags.force);
  }
  if (flags.out !== undefined) {
    writeOutput(flags.out, settingsFile(tuning), flags.force);
    const use = tuning.setNothing
      ? `gigerx needs no settings here. ${flags.out} holds "${tuning.recommendation.label}". Try it with`
      : "Use it with";
    note(`${use}: gigerx grab ADDRESS --settings ${flags.out}`);
  }
}

export function registerTune(program: Command): void {
  addScenarioFlags(
    addCommand(
      program,
      "tune",
      "Compare resend settings on a simulated link, and recommend one.",
      "tune --from camera.pcapng --out settings.json",
      "tune --fps 14 --hop-mbps 300 --hop-queue-kb 64",
      "tune --preset bursts --sweep PacketTimeout=2,10,40 --sweep ResendTimeout=1..4",
    )
      .addOption(
        new Option("--from <capture>", "take the camera and link from a capture").conflicts(
          "preset",
        ),
      )
      .option(
        "--stream <number>",
        "which of its streams; else the one that lost most",
        integerIn(1, 1e6),
      )
      .option(
        "--sweep <name=values>",
        "a list, or a range such as 1..10:0.5; may be repeated",
        collect,
      )
      .option(
        "--frames <count>",
        "frames per trial; else about 170,000 packets' worth",
        integerIn(1, 100_000),
      )
      .option("--seeds <count>", "trials per setting", integerIn(1, 1000), 5)
      .option("--max-num-buffer <count>", "frames in the receiver's pool", integerIn(1, 4096), 10)
      .option("--out <file>", "write the recommendation as a settings file")
      .option("--csv <file>", "write every setting's figures")
      .option("--html <file>", "write a page with a plot")
      .option("--force", "overwrite those files")
      .option("--engine-cost", "put the core's time per packet in the JSON too"),
  ).action(runTune);
}
