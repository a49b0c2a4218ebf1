import { GigeError } from "../../transport/common/errors.ts";
import { IP_UDP_BYTES } from "../../transport/protocol/gvsp.ts";
import { imageBytes } from "../../transport/protocol/leader.ts";
import { PIXEL_FORMATS } from "../../transport/protocol/pixel_formats.ts";
import { cameraOptions, TICKS_PER_MS } from "../simulator/camera_options.ts";
import { wireTime } from "../simulator/camera_stream.ts";
import { Link } from "../simulator/link.ts";
import type { Scenario } from "../simulator/presets.ts";
import { type Candidate, label, searchCandidates } from "./candidates.ts";
import { beats, byMerit, markFront, recommend, type SettingResult, summarise } from "./result.ts";
import { runTrial } from "./trial.ts";
import { TrialPool } from "./trial_pool.ts";

export interface TuneOptions {
  scenario: Scenario;
  /** The settings to compare. Absent: search. */
  candidates?: Candidate[];
  frames?: number;
  seeds: number;
  buffers: number;
  onProgress?(done: number, planned: number): void;
}

export interface Tuning {
  frames: number;
  seeds: number;
  /** Settings that a search tried on one seed, to choose those in `results`. */
  screened: number;
  /** Best first. */
  results: SettingResult[];
  recommendation: SettingResult;
  /** Resend off, and each driver as it comes. They are in `results` too. */
  references: Record<"off" | "filter" | "performance" | "adaptive", SettingResult>;
  /** False if the recommendation is no better than the defaults beyond noise. */
  differs: boolean;
  /** What keeps even the best setting from saving the frames. */
  limit: "link" | "reserve" | "memory" | "packet-size" | null;
  verdict: string[];
}

/** Packets in one trial: enough for a p99, and few enough for a quick run. */
const TRIAL_PACKETS = 170_000;
const MAX_PACKETS = 20e9;
const FINALISTS = 8;
const GOOD_ENOUGH = 0.99;

const REFERENCES: Record<keyof Tuning["references"], Candidate> = {
  off: { driver: "performance", enableResend: false },
  filter: { driver: "filter" },
  performance: { driver: "performance" },
  adaptive: { driver: "adaptive" },
};

type Evaluate = (candidates: Candidate[], seeds: number, on?: Scenario) => Promise<SettingResult[]>;

/** Compares resend settings on a simulated link. The same options give the same result. */
export async function tune(options: TuneOptions): Promise<Tuning> {
  const { scenario, seeds, buffers } = options;
  const camera = cameraOptions(scenario.camera);
  const link = new Link(scenario.link).options;
  const pixelFormat = PIXEL_FORMATS.get(camera.pixelFormat) ?? 0;
  const packets = imageBytes({ ...camera, pixelFormat }) / (camera.packetSize - 36) + 2;
  const frames = options.frames ??
    Math.max(10, Math.min(2000, Math.round(TRIAL_PACKETS / packets)));
  if ((options.candidates?.length ?? 50) * seeds * frames * packets > MAX_PACKETS) {
    throw new GigeError(
      "bad-parameter",
      "That run would simulate over 20 billion packets, for hours. Use fewer settings, frames or seeds.",
    );
  }
  const clean = { camera: scenario.camera, link: { delay: link.delay } };
  const [cleanDelay] =
    runTrial({ scenario: clean, settings: {}, frames: 1, buffers, seed: 0 }).delays;
  using pool: TrialPool = new TrialPool(() => options.onProgress?.(pool.done, pool.planned));
  const evaluate: Evaluate = async (candidates, count, on = scenario) => {
    const trials = await pool.run(
      candidates.flatMap((settings) =>
        Array.from(
          { length: count },
          (_, i) => ({ scenario: on, settings, frames, buffers, seed: link.seed + i }),
        )
      ),
    );
    return candidates.map((settings, i) =>
      summarise(settings, trials.slice(i * count, (i + 1) * count), frames, cleanDelay)
    );
  };

  let candidates = options.candidates;
  let screened = 0;
  if (!candidates) {
    const spacing = wireTime(camera.packetSize - IP_UDP_BYTES, camera.linkMbps) +
      camera.packetDelayTicks / TICKS_PER_MS;
    const reorderDelay = link.reorder > 0 ? link.reorderDelay : 0;
    const grid = searchCandidates(camera.answerDelay + 2 * link.delay, spacing, reorderDelay);
    screened = grid.length;
    candidates = finalists(await evaluate(grid, 1));
  }
  const all = new Map([...Object.values(REFERENCES), ...candidates].map((c) => [label(c), c]));
  const results = (await evaluate([...all.values()], seeds)).sort(byMerit);
  const resultOf = (candidate: Candidate): SettingResult =>
    results.find((result) => result.label === label(candidate))!;
  const references = {
    off: resultOf(REFERENCES.off),
    filter: resultOf(REFERENCES.filter),
    performance: resultOf(REFERENCES.performance),
    adaptive: resultOf(REFERENCES.adaptive),
  };
  const contenders = [...new Set([references.performance, ...candidates.map(resultOf)])];
  markFront(contenders);
  const best = recommend(contenders);
  const differs = beats(best, references.performance);
  const recommendation = differs ? best : references.performance;
  const limit = await findLimit(scenario, results[0], evaluate);
  const partial = { frames, seeds, screened, results, recommendation, references, differs, limit };
  return { ...partial, verdict: verdictOf(partial) };
}

/** The best few, and the cheapest of those that lose no more frames than the best. */
function finalists(screened: SettingResult[]): Candidate[] {
  markFront(screened);
  const ranked = screened.toSorted(byMerit);
  const front = ranked.filter((r) => r.onFront && r.wholeShare >= ranked[0].wholeShare - 0.02);
  return [...new Set([...ranked.slice(0, 3), recommend(screened), ...front, ...ranked])]
    .slice(0, FINALISTS).map(({ settings }) => settings);
}

/** Lifts one limit at a time, and sees whether the frames come. */
async function findLimit(
  { camera, link }: Scenario,
  best: SettingResult,
  evaluate: Evaluate,
): Promise<Tuning["limit"]> {
  if (best.wholeShare >= GOOD_ENOUGH) return null;
  if (cameraOptions(camera).packetSize > (link.mtu ?? Infinity)) return "packet-size";
  for (
    const [limit, lifted] of [
      ["reserve", { reserve: undefined }],
      ["memory", { reserve: undefined, memoryFrames: 1000 }],
    ] as const
  ) {
    const [trial] = await evaluate([REFERENCES.adaptive], 1, {
      camera: { ...camera, ...lifted },
      link,
    });
    if (1 - trial.wholeShare <= (1 - best.wholeShare) / 2) return limit;
  }
  return "link";
}

const LIMITS: Record<NonNullable<Tuning["limit"]>, string> = {
  "reserve": "the camera's bandwidth reserve is the limit. Raise GevSCBWR and GevSCBWRA.",
  "memory":
    "the camera forgets frames before requests reach it. Lower the frame rate, or shorten the path.",
  "packet-size": "the packets are larger than the path carries. Lower the packet size.",
  "link": "the link itself is the limit. Mend its loss, or lower the data rate.",
};

function verdictOf(tuning: Omit<Tuning, "verdict">): string[] {
  const { recommendation, references: { adaptive, off }, differs, limit } = tuning;
  const lines = [
    differs
      ? `Recommended: ${recommendation.label}`
      : "Nothing differs from the performance driver's defaults beyond noise: keep them.",
  ];
  if (off.wholeShare === 1) lines.push("This link loses no frame even with resend off.");
  else if (recommendation !== adaptive) {
    lines.push(
      beats(recommendation, adaptive)
        ? "On this link that also beats the adaptive driver."
        : "In gigerx, the default adaptive driver does as well or better with no settings.",
    );
  }
  if (limit) lines.push(`No setting can save all frames: ${LIMITS[limit]}`);
  return lines;
}
