// Finds a frame rate that this host can send and receive at once. Without that, a slow host would
// lose packets of its own, and the demo would show them as the link's.

import { Camera } from "../../../mod.ts";
import { TICKS_PER_MS } from "../../simulator/camera_options.ts";
import { type CameraOptions, Emulator } from "../../simulator/mod.ts";

export const SIZE = { width: 640, height: 480 };
export const USUAL_FPS = 60;
const SLOWEST_FPS = 2;
export const FRAME_TIMEOUT_MS = 30_000;

const PACKETS_PER_FRAME = Math.ceil(SIZE.width * SIZE.height / 1464) + 2;
/** A slowed camera spreads each frame over this share of its period, so that no burst overflows. */
const SPREAD = 0.6;
/** A trial runs this much faster than the demo will, which leaves time for resends. */
const HEADROOM = 2;
const TRIAL_SECONDS = 0.25;
const FEWEST_TRIAL_FRAMES = 6;
const ALLOWED_SLOWDOWN = 1.3;

/** The demo's camera at `fps`. A slowed one also pauses between packets. */
export function cameraAt(fps: number, slowed: boolean): Partial<CameraOptions> {
  const spacing = slowed ? 1000 / fps * SPREAD / PACKETS_PER_FRAME : 0;
  return { ...SIZE, fps, memoryFrames: 32, packetDelayTicks: Math.round(spacing * TICKS_PER_MS) };
}

/** Whether, over a link without loss, every frame arrives whole and at about this rate. */
async function keepsUp(fps: number, slowed: boolean): Promise<boolean> {
  const frames = Math.max(FEWEST_TRIAL_FRAMES, Math.ceil(fps * TRIAL_SECONDS));
  await using emulator = await Emulator.start({ camera: cameraAt(fps, slowed) });
  await using camera = await Camera.open(emulator.address);
  // The runs that follow show the same warnings.
  camera.on("warning", () => {});
  await using stream = await camera.stream({ enableResend: false, maxNumBuffer: 32 });
  let firstAt: number | undefined;
  for (let taken = 0; taken <= frames; taken++) {
    using frame = await stream.retrieve(FRAME_TIMEOUT_MS);
    firstAt ??= performance.now();
    const isLate = performance.now() - firstAt > frames / fps * 1000 * ALLOWED_SLOWDOWN;
    if (!frame.ok || isLate) return false;
  }
  return true;
}

/** Halves the rate `from` until this host has time to spare. */
export async function findPace(from: number, trial = keepsUp): Promise<number> {
  let fps = from;
  while (fps > SLOWEST_FPS && !await trial(fps * HEADROOM, fps < USUAL_FPS)) {
    fps = Math.max(SLOWEST_FPS, Math.floor(fps / 2));
  }
  return fps;
}
