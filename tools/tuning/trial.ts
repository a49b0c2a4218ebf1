// One setting on one link with one seed, through the real receiver core on a virtual clock.

import type { ResendSettings } from "../../resend/parameters.ts";
import { IP_UDP_BYTES } from "../../transport/protocol/gvsp.ts";
import { type SimulatedCameraOptions, TICKS_PER_MS } from "../simulator/camera_options.ts";
import { wireTime } from "../simulator/camera_stream.ts";
import type { Scenario } from "../simulator/presets.ts";
import { Random } from "../simulator/random.ts";
import { Simulation } from "../simulator/simulation.ts";
import type { Station } from "../simulator/station.ts";

/** Samples of a real camera's timing, in ms. One of each kind is drawn for every frame period. */
export interface Unevenness {
  answerDelays: number[];
  /** How long the stream stops in the middle of a frame; 0 for most frames. */
  pauses: number[];
}

export interface TrialScenario extends Scenario {
  unevenness?: Unevenness;
}

export interface TrialInput {
  scenario: TrialScenario;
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

/** The link draws from the streams below this one. */
const TIMING_RANDOM_STREAM = 8;

function scheduleUnevenness(
  simulation: Simulation,
  { camera: { options, stream }, link }: Station,
  { answerDelays, pauses }: Unevenness,
): void {
  const random = new Random(link.options.seed, TIMING_RANDOM_STREAM);
  const draw = (samples: number[]): number | undefined => samples[random.below(samples.length)];
  const period = 1000 / options.fps;
  const frameMs = stream.sensor.payloadSize / options.packetSize * packetSpacing(options);
  for (let frame = 0; frame < options.frames!; frame++) {
    const answerDelay = draw(answerDelays) ?? options.answerDelay;
    const pause = draw(pauses);
    const pauseAt = frame * period + random.next() * Math.min(period, frameMs);
    simulation.at(frame * period, () => stream.answerDelay = answerDelay);
    if (pause) simulation.at(pauseAt, (now) => stream.pauseUntil(now + pause));
  }
}

/** The time from one full packet of a frame to the next, in ms. */
export function packetSpacing(
  { packetSize, linkMbps, packetDelayTicks }: SimulatedCameraOptions,
): number {
  return wireTime(packetSize - IP_UDP_BYTES, linkMbps) + packetDelayTicks / TICKS_PER_MS;
}

export function runTrial({ scenario, settings, frames, buffers, seed }: TrialInput): Trial {
  const delays: number[] = [];
  const simulation = new Simulation();
  const station = simulation.add({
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
  if (scenario.unevenness) scheduleUnevenness(simulation, station, scenario.unevenness);
  simulation.run();
  station.receiver.closeAll(simulation.now);
  const { receiver: { counters }, camera: { stream: { tally } }, link } = station;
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
