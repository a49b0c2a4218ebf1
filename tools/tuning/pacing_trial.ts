// Automatic pacing on a simulated link that has a slower hop: the live pacer, on the virtual clock.

import type { PacingInfo } from "../../resend/pacing/pacer.ts";
import { cameraOptions } from "../simulator/camera_options.ts";
import type { Scenario } from "../simulator/presets.ts";
import { simulate } from "../simulator/simulation.ts";
import type { SettingResult } from "./result.ts";

export interface PacingResult extends PacingInfo {
  /** With the default driver, over the first frames of a stream. */
  wholeShare: number;
  /** The frame rate that it kept. */
  fps: number;
  /** It saves clearly more frames than any resend setting, or about as many without its resends. */
  advised: boolean;
}

/** Enough for the frames lost while the delay is found to weigh little. */
const FRAMES = 100;
const WORTHWHILE_SHARE = 0.02;
/** The share of those frames that finding the delay may cost. */
const STARTING_SHARE = 0.05;
/** A setting that resends more than this share of the stream is only fighting the queue. */
const HEAVY_RESENDS = 0.25;

/** Null if the link has no queue. `best` is what resend settings achieve without it. */
export function tryPacing(
  { camera, link }: Scenario,
  buffers: number,
  best: SettingResult,
): PacingResult | null {
  if (link.hopMbps === undefined) return null;
  const starts: number[] = [];
  const { pacing, receiver } = simulate({
    camera: { ...camera, frames: FRAMES },
    link,
    buffers,
    pacing: {},
    pixels: false,
    onFrame: ({ block }) => void (block && starts.push(block.startedAt)),
  });
  const wholeShare = receiver.counters.framesComplete / FRAMES;
  const fps = (starts.length - 1) * 1000 / (starts.at(-1)! - starts[0]);
  const neededGain = best.extraBandwidth > HEAVY_RESENDS ? -STARTING_SHARE : WORTHWHILE_SHARE;
  return {
    ...pacing!.info,
    wholeShare,
    fps: Number(Math.min(fps || 0, cameraOptions(camera).fps).toPrecision(3)),
    advised: pacing!.info.state !== "unpaced" && wholeShare > best.wholeShare + neededGain,
  };
}

export function pacingLines(result: PacingResult, best: SettingResult): string[] {
  const { advised, wholeShare, fps, interPacketDelay, state } = result;
  const percent = (share: number): string => `${Math.round(100 * share)} %`;
  const outcome = `${percent(wholeShare)} of the first ${FRAMES} frames whole at ${fps} fps`;
  const found = `It finds GevSCPD=${interPacketDelay}, in ticks of 8 ns.`;
  return [
    ...advised
      ? [
        "Recommended: automatic pacing (--inter-packet-delay auto), with the default driver.",
        `Expect ${outcome}. ${found}`,
        `Resends alone give at best ${percent(best.wholeShare)}, and add ` +
        `${percent(best.extraBandwidth)} to the traffic.`,
      ]
      : [`Automatic pacing gives ${outcome}. ${state === "unpaced" ? "It sets no delay." : found}`],
    ...state === "limited" ? ["The link cannot carry the camera's frame rate."] : [],
  ];
}
