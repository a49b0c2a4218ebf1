// Frames saved on lossy links: beside Aravis, and beside the model that `tune` uses.

import { PRESETS } from "../../simulator/presets.ts";
import { simulate } from "../../simulator/simulation.ts";
import { median, percentile } from "../../output/statistics.ts";
import { print } from "../../output/terminal.ts";
import { type Candidate, label } from "../../tuning/candidates.ts";
import { runTrial } from "../../tuning/trial.ts";
import { aravis, CameraProcess, gigerx, type Peer, takeTurns } from "./rig.ts";

const FRAMES = 360;
const BUFFERS = 16;

interface Outcome {
  whole: number;
  p50: number;
  p99: number;
  requestedPerLost: number;
}

function outcomeOf(whole: number, delays: number[], requestedPerLost: number): Outcome {
  return { whole, p50: percentile(delays, 0.5), p99: percentile(delays, 0.99), requestedPerLost };
}

/** Each receiver in turn. The camera starts its dice afresh, so all meet the same first-pass losses. */
async function turns(preset: string, seed: number, peers: Peer[]): Promise<Outcome[]> {
  const frames = Math.max(FRAMES, 9 * PRESETS[preset].camera.fps!);
  await using camera = await CameraProcess.start(frames, `--preset ${preset} --seed ${seed}`);
  // The camera is slow until V8 has compiled it, which would count against the first receiver.
  await gigerx({}, { frames: frames / 3 })([camera]);
  const lost = simulate({
    camera: { ...PRESETS[preset].camera, frames },
    link: { ...PRESETS[preset].link, seed },
    pixels: false,
  }).link.tally.firstPassLost;
  return (await takeTurns(1, [camera], ...peers))
    .map(([{ whole, delays, packetsRequested }]) =>
      outcomeOf(whole, delays, packetsRequested / lost)
    );
}

function show(outcomes: Outcome[]): string {
  const middle = (field: keyof Outcome): number =>
    median(outcomes.map((outcome) => outcome[field]));
  const ratio = middle("requestedPerLost");
  return `${middle("whole")} whole, p50 ${middle("p50").toFixed(1)} ms, p99 ${
    middle("p99").toFixed(1)
  } ms` +
    (Number.isFinite(ratio) ? `, ${ratio.toFixed(2)} asked per lost` : "");
}

export async function links(runs: number, only?: string): Promise<void> {
  for (const preset of only ? [only] : Object.keys(PRESETS)) {
    const buffers = preset === "small-frames" ? 128 : BUFFERS;
    const peers: Record<string, Peer> = {
      "gigerx": gigerx({ maxNumBuffer: buffers }),
      "Aravis default": aravis("socket", "default", buffers),
      "Aravis tuned": aravis("socket", "tuned", buffers),
    };
    if (preset === "short-memory") {
      peers["gigerx ring"] = gigerx({ backend: "ring", maxNumBuffer: buffers });
      peers["Aravis ring"] = aravis("ring", "tuned", buffers);
    }
    const bySeed: Outcome[][] = [];
    for (let seed = 1; seed <= runs; seed++) {
      bySeed.push(await turns(preset, seed, Object.values(peers)));
    }
    print(`${preset}: ${PRESETS[preset].about}`);
    print(
      ...Object.keys(peers).map((name, i) =>
        `  ${name.padEnd(15)}${show(bySeed.map((all) => all[i]))}`
      ),
    );
  }
}

const MODEL_CASES: [string, Candidate][] = [
  ["lossy", { driver: "filter" }],
  ["short-memory", { driver: "filter", packetTimeout: 5 }],
  ["short-memory", { driver: "performance" }],
  ["slow-answer", { driver: "performance", resendRequestResponseTimeout: 5 }],
  ["bursts", { driver: "adaptive" }],
];

export async function model(): Promise<void> {
  for (const [preset, settings] of MODEL_CASES) {
    const trial = runTrial({
      scenario: PRESETS[preset],
      settings,
      frames: FRAMES,
      buffers: BUFFERS,
      seed: 1,
    });
    const predicted = outcomeOf(
      trial.whole,
      trial.delays,
      trial.packetsRequested / trial.packetsLostFirstPass,
    );
    const real = await turns(preset, 1, [gigerx({ ...settings, maxNumBuffer: BUFFERS })]);
    print(
      `${preset}, ${label(settings)}`,
      `  model   ${show([predicted])}`,
      `  sockets ${show(real)}`,
    );
  }
}
