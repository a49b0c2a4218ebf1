import type { SimulatedCameraOptions } from "./camera_options.ts";
import type { LinkOptions } from "./link.ts";

/** A camera behind a link. */
export interface Scenario {
  camera: Partial<SimulatedCameraOptions>;
  link: Partial<LinkOptions>;
}

function preset(about: string, link: Scenario["link"], camera: Scenario["camera"] = {}): Preset {
  return { about, link, camera: { width: 1920, height: 1080, fps: 40, ...camera } };
}

interface Preset extends Scenario {
  about: string;
}

/** Named links, all with 1920x1080 Mono8 at 40 fps in 1500-byte packets unless they say otherwise. */
export const PRESETS: Record<string, Preset> = {
  "clean": preset("no loss", {}),
  "lossy": preset("1 % loss", { loss: 0.01 }),
  "very-lossy": preset("10 % loss, 30 fps", { loss: 0.1 }, { fps: 30 }),
  "bursts": preset("2 % in bursts of about 200", { burstLoss: 0.02, burstLength: 200 }),
  "edges": preset("lost tails and leaders", { tailLoss: 0.3, leaderLoss: 0.3 }),
  "short-memory": preset("3 %, camera keeps 1 frame", { loss: 0.03 }, { memoryFrames: 1 }),
  "small-reserve": preset(
    "2 % in bursts of 30, reserve 70 x 10",
    { burstLoss: 0.02, burstLength: 30 },
    { reserve: { resends: 70, accumulation: 10 } },
  ),
  "slow-answer": preset(
    "1 %, 8 ms to answer, reserve 30 x 10",
    { loss: 0.01 },
    { answerDelay: 8, reserve: { resends: 30, accumulation: 10 } },
  ),
  "reordering": preset(
    "1 %, and 5 % reordered by up to 2 ms, reserve 40 x 10",
    { loss: 0.01, reorder: 0.05, reorderDelay: 2 },
    { reserve: { resends: 40, accumulation: 10 } },
  ),
  "distant": preset("2 %, 10 ms each way", { loss: 0.02, delay: 10 }, { memoryFrames: 8 }),
  "slow-link": preset(
    "2 %, 100 Mbit/s, 640x480 at 25 fps",
    { loss: 0.02 },
    { width: 640, height: 480, fps: 25, linkMbps: 100 },
  ),
  "small-frames": preset(
    "3 %, 64x64 at 500 fps",
    { loss: 0.03 },
    { width: 64, height: 64, fps: 500, memoryFrames: 32 },
  ),
};
