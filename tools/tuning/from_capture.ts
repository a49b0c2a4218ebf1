import { GigeError } from "../../transport/common/errors.ts";
import { IP_UDP_BYTES } from "../../transport/protocol/gvsp.ts";
import type { Report, StreamReport } from "../diagnosis/mod.ts";
import { type CameraOptions, cameraOptions, TICKS_PER_MS } from "../simulator/camera_options.ts";
import { wireTime } from "../simulator/camera_stream.ts";
import { SENSOR_SIZE } from "../simulator/camera_xml.ts";
import type { LinkOptions } from "../simulator/link.ts";
import type { Scenario } from "../simulator/presets.ts";
import { TEST_IMAGE_FORMATS } from "../simulator/test_image.ts";

/** A guess that a flag can replace. */
export interface Assumption {
  /** The option that it stands in for, if there is one. */
  option?: keyof CameraOptions;
  text: string;
}

/** Fewer runs of loss than this say little about a link. */
const FEW_RUNS = 20;

function chooseStream({ streams }: Report, number: number | undefined): StreamReport {
  const stream = number === undefined
    ? streams.toSorted((a, b) => b.packets.missing - a.packets.missing)[0]
    : streams[number - 1];
  if (stream?.payloadBytes) return stream;
  const cause = streams.length === 0
    ? "The capture holds no camera stream"
    : stream
    ? "The capture holds too little of that stream to tell its frame size"
    : `The capture has no stream ${number}`;
  throw new GigeError("bad-input", `${cause}. "gigerx diagnose" shows what it holds.`);
}

function geometryOf(
  { width, height, pixelFormat, payloadBytes }: StreamReport,
): Scenario["camera"] {
  const known = TEST_IMAGE_FORMATS.some((name) => name === pixelFormat);
  if (width && height && pixelFormat && known && Math.max(width, height) <= SENSOR_SIZE) {
    return { width, height, pixelFormat };
  }
  // Only the number of bytes matters to resend.
  const side = Math.min(SENSOR_SIZE, Math.ceil(Math.sqrt(payloadBytes!)));
  return { width: side, height: Math.min(SENSOR_SIZE, Math.ceil(payloadBytes! / side)) };
}

function lossOf({ loss, reordering, packets, frames }: StreamReport): Partial<LinkOptions> {
  const rate = Math.min(loss.rate ?? 0, 0.95);
  const burstLength = loss.bursts?.mean ?? 1;
  // Independent losses also fall side by side now and then.
  const bursty = burstLength > 1.5 / (1 - rate);
  const beyondChance = (share: number | null): number =>
    (share ?? 0) * frames.total > 2 * rate * frames.total + 1 ? share! - rate : 0;
  const [leaderLoss, tailLoss] = [beyondChance(loss.leaderRate), beyondChance(loss.tailRate)];
  const rest = Math.max(0, rate - (leaderLoss + 3 * tailLoss) * frames.total / packets.expected);
  return {
    ...bursty ? { burstLoss: rest, burstLength } : { loss: rest },
    leaderLoss,
    tailLoss,
    reorder: reordering.rate ?? 0,
    reorderDelay: reordering.delayMs?.p99 ?? 0,
  };
}

/** The camera and link that a capture shows, and what had to be assumed. */
export function scenarioFromCapture(
  report: Report,
  streamNumber?: number,
): { scenario: Scenario; assumptions: Assumption[] } {
  const stream = chooseStream(report, streamNumber);
  const assumptions: Assumption[] = [];
  const defaults = cameraOptions();
  const measured = <Name extends "fps" | "packetSize" | "answerDelay">(
    option: Name,
    value: number | null | undefined,
    what: string,
  ): number => {
    if (!value) assumptions.push({ option, text: `${what} ${defaults[option]}` });
    return value || defaults[option];
  };
  const size = measured("packetSize", stream.packetSize, "a packet size of");
  const packetSize = Math.min(16384, Math.max(220, size));
  const atGigabit = wireTime(packetSize - IP_UDP_BYTES, 1000);
  const spacing = stream.packetSpacingMs || atGigabit;
  if (!stream.packetSpacingMs) {
    assumptions.push({ option: "packetDelayTicks", text: "gigabit pace" });
  }
  const camera: Scenario["camera"] = {
    ...geometryOf(stream),
    packetSize,
    extendedIds: stream.idMode === "extended",
    fps: Math.max(0.25, measured("fps", stream.frameRate, "a frame rate of")),
    answerDelay: measured(
      "answerDelay",
      stream.resend.answerDelayMs?.p50,
      "an answer delay, in ms, of",
    ),
    linkMbps: 1000 * Math.max(1, atGigabit / spacing),
    packetDelayTicks: Math.round(Math.max(0, spacing - atGigabit) * TICKS_PER_MS),
  };
  assumptions.push({
    option: "memoryFrames",
    text: `the camera keeps ${defaults.memoryFrames} frames`,
  });
  if (stream.resend.unavailableShare) {
    const resends = Math.round(
      (stream.packets.recovered - stream.packets.reordered) / stream.frames.total,
    );
    camera.reserve = { resends, accumulation: 1 };
    const text = `its refusals mean a reserve of ${resends} resends a frame, as many as it served`;
    assumptions.push({ option: "reserve", text });
  } else {assumptions.push({
      option: "reserve",
      text: "its reserve has no limit, as it refused nothing",
    });}
  const runs = stream.loss.bursts?.count ?? 0;
  if (runs > 0) {
    assumptions.push({ text: "requests and resends are lost as often as other packets" });
  }
  if (runs < FEW_RUNS) {
    assumptions.push({
      text: `${runs} runs of loss are typical; a longer capture would tell better`,
    });
  }
  if (report.streams.length > 1) {
    assumptions.push({ text: `stream ${report.streams.indexOf(stream) + 1} is alone on the link` });
  }
  return { scenario: { camera, link: lossOf(stream) }, assumptions };
}
