// tools/tuning/ compares resend settings by running the real receiver core against a simulated
// camera and link, on a virtual clock. This file plans the trials and runs on the main thread;
// worker threads run the trials. The link comes from flags or from a capture (from_capture.ts).

import { GigeError } from "../../transport/common/errors.ts";
import { imageBytes } from "../../transport/protocol/leader.ts";
import { PIXEL_FORMATS } from "../../transport/protocol/pixel_formats.ts";
import { cameraOptions } from "../simulator/camera_options.ts";
import { Link } from "../simulator/link.ts";
import { type Candidate, label, searchCandidates } from "./candidates.ts";
import { pacingLines, type PacingResult, tryPacing } from "./pacing_trial.ts";
import type { RangeEnd } from "./range.ts";
import {
  byMerit,
  markFront,
  mostRobust,
  recommend,
  type SettingResult,
  summarise,
} from "./result.ts";
import { packetSpacing, runTrial, type TrialScenario } from "./trial.ts";
import { TrialPool } from "./trial_pool.ts";
import { type Choice, choose, type Limit, type References, verdictOf } from "./verdict.ts";

export interface TuneOptions {
  scenario: TrialScenario;
  /** Other cameras and links that are possible. The recommendation must hold on them too. */
  ends?: RangeEnd[];
  /** What is known of the link, for the verdict. */
  observations?: string[];
  warnings?: string[];
  /** The settings to compare. Absent: search. */
  candidates?: Candidate[];
  frames?: number;
  seeds: number;
  buffers: number;
  onProgress?(done: number, planned: number): void;
}

export interface Tuning extends Choice {
  frames: number;
  seeds: number;
  /** Settings that a search tried on one seed, to choose those in `results`. */
  screened: number;
  /** Best first. */
  results: SettingResult[];
  /** Resend off, and each driver as it comes. They are in `results` too. */
  references: References;
  /** What keeps even the best setting from saving the frames. */
  limit: Limit | null;
  /** What automatic pacing achieves. Only on a link with a slower hop. */
  pacing?: PacingResult;
  verdict: string[];
}

/** Packets in one trial: enough for a p99, and few enough for a quick run. */
const TRIAL_PACKETS = 170_000;
const MAX_PACKETS = 20e9;
const FINALISTS = 6;
/** Screening only ranks settings roughly, so its trials are this much shorter. */
const SCREENING_SHARE = 0.4;
const MIN_SCREENING_FRAMES = 60;
/** With a larger share of whole frames than this, no limit is looked for. */
const GOOD_ENOUGH = 0.99;

const REFERENCES: Record<keyof References, Candidate> = {
  off: { driver: "performance", enableResend: false },
  filter: { driver: "filter" },
  performance: { driver: "performance" },
  adaptive: { driver: "adaptive" },
};

/** Runs each setting on a link, and adds up its trials. */
type Evaluate = (
  candidates: Candidate[],
  scenario: TrialScenario,
  seeds: number,
  frames?: number,
) => Promise<SettingResult[]>;

function framesPerTrial({ scenario, frames: wanted, candidates, seeds }: TuneOptions): number {
  const camera = cameraOptions(scenario.camera);
  const pixelFormat = PIXEL_FORMATS.get(camera.pixelFormat) ?? 0;
  const packets = imageBytes({ ...camera, pixelFormat }) / (camera.packetSize - 36) + 2;
  const frames = wanted ?? Math.max(10, Math.min(2000, Math.round(TRIAL_PACKETS / packets)));
  if ((candidates?.length ?? 50) * seeds * frames * packets <= MAX_PACKETS) return frames;
  throw new GigeError(
    "bad-parameter",
    "That run would simulate over 20 billion packets, for hours. Use fewer settings, frames or seeds.",
  );
}

/** Compares resend settings on a simulated link. The same options give the same result. */
export async function tune(options: TuneOptions): Promise<Tuning> {
  const { scenario, ends = [], seeds, buffers } = options;
  const link = new Link(scenario.link).options;
  const frames = framesPerTrial(options);
  const clean = { camera: scenario.camera, link: { delay: link.delay } };
  const [cleanDelay] =
    runTrial({ scenario: clean, settings: {}, frames: 1, buffers, seed: 0 }).delays;
  using pool: TrialPool = new TrialPool(() => options.onProgress?.(pool.done, pool.planned));
  const evaluate: Evaluate = async (candidates, scenario, count, length = frames) => {
    const trials = await pool.run(
      candidates.flatMap((settings) =>
        Array.from(
          { length: count },
          (_, i) => ({ scenario, settings, frames: length, buffers, seed: link.seed + i }),
        )
      ),
    );
    return candidates.map((settings, i) =>
      summarise(settings, trials.slice(i * count, (i + 1) * count), length, cleanDelay)
    );
  };

  const screened = options.candidates ? [] : await screen(options, frames, evaluate);
  const candidates = options.candidates ?? settingsOf(finalists(screened));
  const all = new Map([...Object.values(REFERENCES), ...candidates].map((c) => [label(c), c]));
  const results = (await evaluate([...all.values()], scenario, seeds)).sort(byMerit);
  const resultOf = (candidate: Candidate): SettingResult =>
    results.find((result) => result.label === label(candidate))!;
  const references = {
    off: resultOf(REFERENCES.off),
    filter: resultOf(REFERENCES.filter),
    performance: resultOf(REFERENCES.performance),
    adaptive: resultOf(REFERENCES.adaptive),
  };
  const compared = candidates.map(resultOf);
  const shortlist = ends.length > 0 && compared.length > FINALISTS ? finalists(compared) : compared;
  const contenders = [...new Set([references.performance, ...shortlist])];
  markFront([...new Set([references.performance, ...compared])]);
  const tried = [...new Set([references.adaptive, ...contenders])];
  await tryAtEnds(tried, ends, evaluate, Math.max(1, Math.round(seeds / 4)));
  const choice = choose(contenders, references, options.candidates === undefined);
  const limit = await findLimit(scenario, results[0], evaluate);
  const found = { frames, seeds, screened: screened.length, results, ...choice, references, limit };
  const [best] = results;
  const pacing = tryPacing(scenario, buffers, best);
  const verdict = verdictOf(found, options);
  if (!pacing) return { ...found, verdict };
  if (!pacing.advised) {
    return { ...found, pacing, verdict: [...verdict, ...pacingLines(pacing, best)] };
  }
  // Resend settings that were compared on an overflowing queue say nothing of a paced stream.
  const recommendation = references.adaptive;
  const warnings = (options.warnings ?? []).map((text) => `Warning: ${text}`);
  const advice = [...pacingLines(pacing, best), ...warnings];
  return { ...found, setNothing: false, recommendation, pacing, verdict: advice };
}

function settingsOf(results: SettingResult[]): Candidate[] {
  return results.map(({ settings }) => settings);
}

/** Fills in each result's `wholeShareAtEnds`. */
async function tryAtEnds(
  results: SettingResult[],
  ends: RangeEnd[],
  evaluate: Evaluate,
  seeds: number,
  frames?: number,
): Promise<void> {
  for (const { scenario } of ends) {
    const atEnd = await evaluate(settingsOf(results), scenario, seeds, frames);
    results.forEach((result, i) => result.wholeShareAtEnds.push(atEnd[i].wholeShare));
  }
}

/** Tries a grid of settings briefly: on the likely link, and with the least reserve. */
async function screen(
  { scenario, ends = [] }: TuneOptions,
  frames: number,
  evaluate: Evaluate,
): Promise<SettingResult[]> {
  const camera = cameraOptions(scenario.camera);
  const link = new Link(scenario.link).options;
  const grid = searchCandidates(
    camera.answerDelay + 2 * link.delay,
    packetSpacing(camera),
    link.reorder > 0 ? link.reorderDelay : 0,
  );
  const tight = ends.filter(({ name }) => name === "least reserve");
  const shorter = Math.max(MIN_SCREENING_FRAMES, Math.round(frames * SCREENING_SHARE));
  const length = tight.length > 0 ? Math.min(frames, shorter) : frames;
  const results = await evaluate(grid, scenario, 1, length);
  await tryAtEnds(results, tight, evaluate, 1, length);
  return results;
}

/** The one to recommend so far, the best few, and the cheapest of those that are nearly as good. */
function finalists(results: SettingResult[]): SettingResult[] {
  const near = mostRobust(results, 0.1).sort(byMerit);
  markFront(near);
  const front = near.filter(({ onFront }) => onFront);
  const ranked = results.toSorted(byMerit);
  const chosen = [recommend(results), ranked[0], ...front, ...near, ...ranked];
  return [...new Set(chosen)].slice(0, FINALISTS);
}

/** Lifts one limit at a time, and sees whether the frames come. */
async function findLimit(
  scenario: TrialScenario,
  best: SettingResult,
  evaluate: Evaluate,
): Promise<Limit | null> {
  if (best.wholeShare >= GOOD_ENOUGH) return null;
  const camera = cameraOptions(scenario.camera);
  if (camera.packetSize > (scenario.link.mtu ?? Infinity)) return "packet-size";
  if (camera.quirks.noResend) return "no-resend";
  for (
    const [limit, lifted] of [
      ["reserve", { reserve: undefined }],
      ["memory", { reserve: undefined, memoryFrames: 1000 }],
    ] as const
  ) {
    if (limit === "reserve" && !camera.reserve) continue;
    const without = { ...scenario, camera: { ...camera, ...lifted } };
    const [trial] = await evaluate([REFERENCES.adaptive], without, 1);
    if (1 - trial.wholeShare <= (1 - best.wholeShare) / 2) return limit;
  }
  return "link";
}
