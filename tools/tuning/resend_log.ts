// Reads from a capture what `diagnose` does not report: the fate of each resend request, and when.

import type { CaptureSource } from "../capture/byte_source.ts";
import { Analyzer } from "../diagnosis/analyzer.ts";
import { analyze } from "../diagnosis/diagnose.ts";
import type { ObservedFrame } from "../diagnosis/observed_frame.ts";
import type { FrameReport, Report } from "../diagnosis/report.ts";

/** One request for packets that were really missing. */
export interface LoggedRequest {
  /** An index into `ResendLog.frames`. */
  frame: number;
  askedAtMs: number;
  /** NaN if its first packet drew no answer. */
  answeredAtMs: number;
  /** The packets asked for, and how many of them the camera sent and refused. */
  packets: number;
  served: number;
  refused: number;
}

export interface LoggedFrame {
  /** When its first pass began and ended. */
  startMs: number;
  endMs: number;
  missing: number;
  /** From the first to the last payload packet of the first pass: the time, and the packet ids. */
  flowMs: number;
  flowPackets: number;
}

/** The start of one stream, up to a limit that keeps the memory small for any capture. */
export interface ResendLog {
  frames: LoggedFrame[];
  requests: LoggedRequest[];
  /** The capture holds the acquisition's first frame, at which the camera's reserve is full. */
  sawFirstFrame: boolean;
  marksResends: boolean;
}

const MAX_FRAMES_PER_STREAM = 10_000;
const MAX_ENTRIES = 300_000;

function requestsOf(frame: ObservedFrame, index: number, lastId: number): LoggedRequest[] {
  const requests = frame.requests.map(({ first, last, atMs, answeredAtMs, answers, refusals }) => ({
    first,
    last: Math.min(last, lastId),
    atMs,
    answer: { answeredAtMs, served: answers - refusals, refused: refusals },
  }));
  // The analyzer credits an answer to the oldest request for the packet. If a repeat went out
  // before the answer and drew none of its own, it was the first request that went unanswered.
  for (const [position, request] of requests.entries()) {
    const repeat = requests.slice(position + 1, position + 64).findLast((later) =>
      later.first === request.first && later.atMs < request.answer.answeredAtMs &&
      later.answer.served + later.answer.refused === 0
    );
    if (repeat) [repeat.answer, request.answer] = [request.answer, repeat.answer];
  }
  // A camera may also refuse or ignore a request for packets that it has not sent yet.
  return requests.filter(({ first, last, answer }) =>
    answer.served > 0 || first <= last && frame.inTurn.count(first, last) <= last - first
  ).map(({ first, last, atMs, answer }) => ({
    frame: index,
    askedAtMs: atMs,
    packets: Math.max(answer.served + answer.refused, last - first + 1),
    ...answer,
  }));
}

/** Diagnoses a capture, and logs each of its streams in the same pass. */
export async function readResendLogs(
  source: CaptureSource,
  onProgress: (bytesRead: number) => void = (): void => {},
): Promise<{ report: Report; logs: ResendLog[] }> {
  const logs: ResendLog[] = [];
  let entries = 0;
  const add = (report: FrameReport, frame: ObservedFrame, marksResends: boolean): void => {
    const log = logs[report.stream] ??= {
      frames: [],
      requests: [],
      sawFirstFrame: report.blockId === 1n || !frame.mayLackHead,
      marksResends,
    };
    log.marksResends ||= marksResends;
    if (log.frames.length >= MAX_FRAMES_PER_STREAM || entries >= MAX_ENTRIES) return;
    const arrived = report.status !== "skipped";
    const requests = arrived ? requestsOf(frame, log.frames.length, report.packets - 1) : [];
    entries += 1 + requests.length;
    log.requests.push(...requests);
    log.frames.push({
      startMs: report.startMs,
      endMs: frame.inTurnAtMs,
      missing: report.missing,
      flowMs: frame.lastPayloadMs - frame.firstPayloadMs,
      flowPackets: frame.lastPayloadId - frame.firstPayloadId,
    });
  };
  const analyzer = new Analyzer({
    onFrame: (report, frame, stream): void => add(report, frame, stream.shape.marksResends),
  });
  return { report: await analyze(source, analyzer, onProgress), logs };
}
