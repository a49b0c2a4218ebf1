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

type Request = Omit<LoggedRequest, "frame" | "packets"> & { first: number; last: number };

/**
 * The analyzer credits an answer to the oldest request for the packet. But if a packet was asked for
 * several times and answered once, the answer more likely belongs to the last request before it.
 */
function creditLatestRequests(requests: Request[], { late }: ObservedFrame): void {
  const isSilent = ({ served, refused }: Request): boolean => served + refused === 0;
  if (!requests.some(isSilent)) return;
  const fills = [...late ?? []];
  const latestFor = (id: number, atMs: number): Request | undefined =>
    requests.findLast(({ first, last, askedAtMs }) =>
      first <= id && id <= last && askedAtMs < atMs
    );
  if (
    requests.every(({ refused }) => refused === 0) && fills.every(([, fill]) => fill.copies === 1)
  ) {
    // Every answer is a fill with a known time, so each can be credited afresh.
    for (const request of requests) Object.assign(request, { served: 0, answeredAtMs: NaN });
    for (const [id, { atMs }] of fills) {
      const latest = latestFor(id, atMs);
      if (!latest) continue;
      latest.served++;
      latest.answeredAtMs ||= atMs;
    }
    return;
  }
  for (const request of requests) {
    const { first, answeredAtMs, served, refused } = request;
    // Where the link lost a part of an answer, the refusal of that part answers the later repeat.
    const repeat = served > 0 && refused > 0 &&
      requests.findLast((later) =>
        isSilent(later) && later.askedAtMs > answeredAtMs && later.first >= first &&
        later.first <= request.last
      );
    if (repeat) {
      [repeat.refused, request.refused] = [refused, 0];
      continue;
    }
    const latest = latestFor(first, answeredAtMs);
    if (!latest || !isSilent(latest)) continue;
    Object.assign(latest, { answeredAtMs, served, refused });
    Object.assign(request, { answeredAtMs: NaN, served: 0, refused: 0 });
  }
}

function requestsOf(frame: ObservedFrame, index: number, lastId: number): LoggedRequest[] {
  const requests = frame.requests.map((request): Request => ({
    first: request.first,
    last: Math.min(request.last, lastId),
    askedAtMs: request.atMs,
    answeredAtMs: request.answeredAtMs,
    served: request.answers - request.refusals,
    refused: request.refusals,
  }));
  creditLatestRequests(requests, frame);
  // A camera may also refuse or ignore a request for packets that it has not sent yet.
  return requests.filter(({ first, last, served }) =>
    served > 0 || first <= last && frame.inTurn.count(first, last) <= last - first
  ).map(({ first, last, ...request }) => ({
    ...request,
    frame: index,
    packets: Math.max(request.served + request.refused, last - first + 1),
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
