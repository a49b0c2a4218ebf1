// The ends of the range that a capture leaves open. A recommendation is tried at each of them.

import type { SimulatedCameraOptions } from "../simulator/camera_options.ts";
import type { CameraLimits } from "./camera_limits.ts";
import type { TrialScenario } from "./trial.ts";

export interface RangeEnd {
  name: "least memory" | "least reserve" | "most of both";
  scenario: TrialScenario;
}

/** The answer delay, in ms, that the hard ends assume if the capture timed no answer. */
export const SLOWEST_UNSEEN_ANSWER = 10;
/** A short capture misses rare pauses, so the hard ends add one this long, in ms, now and then. */
const UNSEEN_PAUSE = 15;
const FRAMES_PER_UNSEEN_PAUSE = 50;

/** Answers a quarter slower, seen half a millisecond later by a busy host, and with more pauses. */
function withWorseTiming({ camera, link, unevenness }: TrialScenario): TrialScenario {
  const slower = (ms: number): number => 1.25 * ms + 0.5;
  const { answerDelays = [], pauses = [] } = unevenness ?? {};
  const answerDelay = answerDelays.length > 0 ? slower(camera.answerDelay!) : SLOWEST_UNSEEN_ANSWER;
  const morePauses = Array.from(
    { length: Math.max(pauses.length, FRAMES_PER_UNSEEN_PAUSE) },
    (_, i) => Math.max(pauses[i] ?? 0, i % FRAMES_PER_UNSEEN_PAUSE === 0 ? UNSEEN_PAUSE : 0),
  );
  return {
    camera: { ...camera, answerDelay },
    link,
    unevenness: { answerDelays: answerDelays.map(slower), pauses: morePauses },
  };
}

function changed(
  { camera, link, unevenness }: TrialScenario,
  change: Partial<SimulatedCameraOptions>,
  lossFactor = 1,
): TrialScenario {
  const scaled = (share = 0): number => Math.min(0.95, share * lossFactor);
  return {
    camera: { ...camera, ...change },
    link: { ...link, loss: scaled(link.loss), burstLoss: scaled(link.burstLoss) },
    unevenness,
  };
}

/** `lossRuns` is how many runs of lost packets the capture holds. */
export function rangeEnds(
  likely: TrialScenario,
  { memory, reserve }: CameraLimits,
  lossRuns: number,
): RangeEnd[] {
  const worse = withWorseTiming(likely);
  // Against a reserve that runs out, the sampling error of the loss rate decides many frames.
  const lossError = reserve.likely ? Math.min(0.5, 1.5 / Math.sqrt(lossRuns)) : 0;
  const ends: RangeEnd[] = [
    { name: "least memory", scenario: changed(worse, { memoryFrames: memory.least }) },
    { name: "least reserve", scenario: changed(worse, { reserve: reserve.least }, 1 + lossError) },
  ];
  if (memory.most || reserve.most) {
    const most = { memoryFrames: memory.most ?? likely.camera.memoryFrames, reserve: reserve.most };
    ends.push({ name: "most of both", scenario: changed(likely, most, 1 - lossError) });
  }
  return ends;
}
