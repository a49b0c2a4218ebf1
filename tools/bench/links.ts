// Frames saved on lossy links: beside Aravis, and beside the model that `tune` uses.

import { PRESETS } from "../simulator/presets.ts";
import { median, percentile } from "../statistics.ts";
import { print } from "../terminal.ts";
import { type Candidate, label } from "../tuning/candidates.ts";
import { runTrial } from "../tuning/trial.ts";
import { aravis, CameraProcess, gigerx, type Peer } from "./rig.ts";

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

/** A fresh camera for each turn, so that every receiver meets the same first-pass losses. */
async function turn(preset: string, seed: number, peer: Peer): Promise<Outcome> {
  await using camera = await CameraProcess.start(FRAMES, `--preset ${preset} --seed ${seed}`);
  const { whole, delays, packetsRequested } = await peer([camera]);
  return outcomeOf(whole, delays, packetsRequested / (await camera.stop()).firstPassLost);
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
    const outcomes = Object.values(peers).map((): Outcome[] => []);
    for (let seed = 1; seed <= runs; seed++) {
      for (const [i, peer] of Object.values(peers).entries()) {
        outcomes[i].push(await turn(preset, seed, peer));
      }
    }
    print(`${preset}: ${PRESETS[preset].about}`);
    print(...Object.keys(peers).map((name, i) => `  ${name.padEnd(15)}${show(outcomes[i])}`));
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
    const real = await turn(preset, 1, gigerx({ ...settings, maxNumBuffer: BUFFERS }));
    print(
      `${preset}, ${label(settings)}`,
      `  model   ${show([predicted])}`,
      `  sockets ${show([real])}`,
    );
  }
}
