// Builds the simulated camera and link from a capture, and says what had to be assumed.

import { GigeError } from "../../transport/common/errors.ts";
import { IP_UDP_BYTES } from "../../transport/protocol/gvsp.ts";
import type { Report, StreamReport } from "../diagnosis/mod.ts";
import {
  cameraOptions,
  type SimulatedCameraOptions,
  TICKS_PER_MS,
} from "../simulator/camera_options.ts";
import { wireTime } from "../simulator/camera_stream.ts";
import { SENSOR_SIZE } from "../simulator/camera_xml.ts";
import type { Scenario } from "../simulator/presets.ts";
import { TEST_IMAGE_FORMATS } from "../simulator/test_image.ts";
import { type CameraLimits, inferLimits, type Range, type Reserve } from "./camera_limits.ts";
import { linkOf, unevennessOf } from "./link_statistics.ts";
import { type RangeEnd, rangeEnds, SLOWEST_UNSEEN_ANSWER } from "./range.ts";
import type { ResendLog } from "./resend_log.ts";
import type { TrialScenario } from "./trial.ts";

/** A statement about the link, which a flag may replace. */
export interface Remark {
  /** The option that it is about, if there is one. */
  option?: keyof SimulatedCameraOptions;
  text: string;
}

export interface CapturedLink {
  /** The most likely camera and link. */
  scenario: TrialScenario;
  ends: RangeEnd[];
  assumptions: Remark[];
  /** The camera's limits that the capture shows. */
  observations: Remark[];
  /** Why the prediction may be wrong. */
  warnings: string[];
}

/** Fewer runs of loss than this say little about a link. */
const FEW_RUNS = 20;
/** With this many requests and no answer to any, the camera is taken not to resend. */
const ENOUGH_UNANSWERED = 5;
/** The findings that the simulated link can reproduce, or that have no bearing on resends. */
const MODELLED_FINDINGS = /^(random-loss|burst-loss|reordering|frames-skipped|no-resend|resend-)/;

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

/** The camera's frames and timing. What the capture lacks is added to `assumptions`. */
function cameraOf(stream: StreamReport, assumptions: Remark[]): Scenario["camera"] {
  const defaults = cameraOptions();
  const measured = (
    option: "fps" | "packetSize" | "answerDelay",
    value: number | null | undefined,
    text: string,
  ): number => {
    if (!value) assumptions.push({ option, text });
    return value || defaults[option];
  };
  const size = measured("packetSize", stream.packetSize, `a packet size of ${defaults.packetSize}`);
  const packetSize = Math.min(16384, Math.max(220, size));
  const atGigabit = wireTime(packetSize - IP_UDP_BYTES, 1000);
  const spacing = stream.packetSpacingMs || atGigabit;
  if (!stream.packetSpacingMs) {
    assumptions.push({ option: "packetDelayTicks", text: "gigabit pace" });
  }
  return {
    ...geometryOf(stream),
    packetSize,
    extendedIds: stream.idMode === "extended",
    fps: Math.max(0.25, measured("fps", stream.frameRate, `a frame rate of ${defaults.fps}`)),
    answerDelay: measured(
      "answerDelay",
      stream.resend.answerDelayMs?.p50,
      `answers take ${defaults.answerDelay} to ${SLOWEST_UNSEEN_ANSWER} ms, as none was timed`,
    ),
    linkMbps: 1000 * Math.max(1, atGigabit / spacing),
    packetDelayTicks: Math.round(Math.max(0, spacing - atGigabit) * TICKS_PER_MS),
  };
}

export function reserveText({ resends, accumulation }: Reserve): string {
  return `${resends}x${accumulation}`;
}

function rangeText<Value>({ least, most }: Range<Value>, text: (value: Value) => string): string {
  if (most === undefined) return `${text(least)} or more`;
  return [...new Set([text(least), text(most)])].join(" to ");
}

function describeLimits(
  { memory, reserve, unexplainedRefusals }: CameraLimits,
  { assumptions, observations, warnings }: CapturedLink,
): void {
  const frames = rangeText(memory, String);
  const keeps = `the camera keeps ${frames} frame${frames === "1" ? "" : "s"}`;
  const reserveIs = `its reserve is ${rangeText(reserve, reserveText)}`;
  assumptions.push(
    { option: "memoryFrames", text: keeps },
    { option: "reserve", text: reserve.likely ? reserveIs : `${reserveIs}, as it never ran out` },
  );
  if (memory.likely) {
    const text = `The capture shows a short memory: ${keeps}, and resends nothing of older ones.`;
    observations.push({ option: "memoryFrames", text });
  }
  if (unexplainedRefusals) {
    warnings.push(
      "The camera's refusals fit neither a short memory nor a used-up reserve well, so the " +
        "figures are rough. Try the advice on the camera before you rely on it.",
    );
  } else if (reserve.likely) {
    const text = "The capture shows a used-up reserve: the camera stops resending once it has " +
      `spent about ${reserveText(reserve.likely)} (resends a frame x accumulation).`;
    observations.push({ option: "reserve", text });
  }
}

function warningsOf({ findings, streams }: Report, stream: StreamReport): string[] {
  const codes = findings.filter((finding) =>
    finding.severity !== "info" && finding.streams.includes(streams.indexOf(stream)) &&
    !MODELLED_FINDINGS.test(finding.code)
  ).map(({ code }) => code);
  return codes.length === 0 ? [] : [
    `"gigerx diagnose" finds ${codes.join(" and ")} in this capture. The simulated link has no ` +
    "such fault, so the figures may be far off. Follow that advice first, then capture again.",
  ];
}

/** `logs` has an entry for each of the report's streams. */
export function scenarioFromCapture(
  report: Report,
  streamNumber?: number,
  logs: ResendLog[] = [],
): CapturedLink {
  const stream = chooseStream(report, streamNumber);
  const index = report.streams.indexOf(stream);
  const assumptions: Remark[] = [];
  const camera = cameraOf(stream, assumptions);
  const link = linkOf(stream);
  const log = logs[index] ?? {
    frames: [{ startMs: 0, endMs: 0, missing: 0, flowMs: 0, flowPackets: 0 }],
    requests: [],
    sawFirstFrame: false,
    marksResends: false,
  };
  const loss = Math.min(0.95, stream.loss.rate ?? 0);
  const noResend = stream.camera?.supportsResend === false ||
    stream.resend.unansweredShare === 1 && stream.resendRequests >= ENOUGH_UNANSWERED;
  const limits = inferLimits(noResend ? { ...log, requests: [] } : log, camera.answerDelay!, loss);
  const { memory, reserve, silentWhenGone, silentWithoutReserve, unansweredShare } = limits;
  const { marksResends } = log;
  camera.memoryFrames = memory.likely ??
    Math.max(cameraOptions().memoryFrames, Math.ceil(memory.least));
  if (reserve.likely) camera.reserve = reserve.likely;
  camera.quirks = { noResend, marksResends, silentWhenGone, silentWithoutReserve };
  if (unansweredShare) link.requestLoss = Math.max(0, 1 - (1 - unansweredShare) / (1 - loss));

  const scenario = { camera, link, unevenness: unevennessOf(stream, log) };
  const runs = stream.loss.bursts?.count ?? 0;
  const captured: CapturedLink = {
    scenario,
    ends: rangeEnds(scenario, limits, runs),
    assumptions,
    observations: [],
    warnings: warningsOf(report, stream),
  };
  describeLimits(limits, captured);
  if (unansweredShare) {
    const percent = Math.round(100 * unansweredShare);
    assumptions.push({
      text: `the ${percent} % of requests that drew no answer were lost at random`,
    });
  } else if (runs > 0) {
    assumptions.push({ text: "requests and resends are lost as often as other packets" });
  }
  if (runs < FEW_RUNS) {
    assumptions.push({
      text: `${runs} runs of loss are typical; a longer capture would tell better`,
    });
  }
  if (report.streams.length > 1) {
    assumptions.push({ text: `stream ${index + 1} is alone on the link` });
  }
  return captured;
}
