// One setting on one link with one seed, through the real receiver core on a virtual clock.

import type { ResendSettings } from "../../resend/parameters.ts";
import type { Scenario } from "../simulator/presets.ts";
import { simulate } from "../simulator/simulation.ts";

export interface TrialInput {
  scenario: Scenario;
  settings: Partial<ResendSettings>;
  frames: number;
  buffers: number;
  seed: number;
}

export interface Trial {
  whole: number;
  /** For each whole frame, the ms from its start to its delivery. */
  delays: number[];
  requests: number;
  packetsRequested: number;
  packets: number;
  packetsLostFirstPass: number;
  packetsResent: number;
  /** Resent packets that arrived and filled no hole. */
  needless: number;
}

export function runTrial({ scenario, settings, frames, buffers, seed }: TrialInput): Trial {
  const delays: number[] = [];
  const { receiver: { counters }, camera: { stream: { tally } }, link } = simulate({
    // A real stream goes on, so the last frame that counts has frames after it.
    camera: { ...scenario.camera, frames: frames + 1 },
    link: { ...scenario.link, seed },
    resend: settings,
    buffers,
    pixels: false,
    onFrame: ({ report, block, at }) => {
      if (!report.reason && block && block.index < frames) delays.push(at - block.startedAt);
    },
  });
  const filled = link.tally.firstPassLost - counters.packetsLost;
  return {
    whole: delays.length,
    delays,
    requests: counters.resendRequests,
    packetsRequested: counters.packetsRequested,
    packets: tally.packets,
    packetsLostFirstPass: link.tally.firstPassLost,
    packetsResent: tally.packetsResent,
    needless: Math.max(0, tally.packetsResent - link.tally.resendsLost - Math.max(0, filled)),
  };
}
