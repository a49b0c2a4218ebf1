// A captured stream's losses and timing, in the terms of the simulated link.

import type { Distribution, StreamReport } from "../diagnosis/mod.ts";
import { sum } from "../output/statistics.ts";
import type { LinkOptions } from "../simulator/link.ts";
import type { ResendLog } from "./resend_log.ts";
import type { Unevenness } from "./trial.ts";

/** Runs of at least this many lost packets seldom come about by chance. */
const LONG_RUN = 3;
const ANSWER_SAMPLES = 100;
/** A frame that takes less than this much longer than usual, in ms, did not pause. */
const SHORTEST_PAUSE = 1;

/** Splits a loss rate into single losses and bursts, since a link may have both. */
function lossPattern(rate: number, runs: Distribution | null): Partial<LinkOptions> {
  if (!runs) return { loss: rate };
  const long = runs.buckets.filter(({ min }) => min >= LONG_RUN);
  const longRuns = sum(long.map(({ count }) => count));
  const longPackets = sum(long.map(({ min, max, count }) => count * (min + max) / 2));
  const longShare = longPackets / (runs.count * runs.mean);
  // Independent losses also fall side by side now and then.
  const bursty = runs.mean > 1.5 / (1 - rate);
  if (!bursty && longShare < 0.1 + 6 * rate ** 2) return { loss: rate };
  // A burst's length is geometric, so the long ones tell the mean, and how many were short.
  const burstLength = longPackets / longRuns - (LONG_RUN - 1);
  const bursts = longRuns / (1 - 1 / burstLength) ** (LONG_RUN - 1);
  const burstShare = bursts * burstLength / (runs.count * runs.mean);
  if (burstLength >= LONG_RUN && burstShare < 0.9) {
    return { loss: rate * (1 - burstShare), burstLoss: rate * burstShare, burstLength };
  }
  return bursty ? { burstLoss: rate, burstLength: runs.mean } : { loss: rate };
}

export function linkOf({ loss, reordering, packets, frames }: StreamReport): Partial<LinkOptions> {
  const rate = Math.min(loss.rate ?? 0, 0.95);
  const beyondChance = (share: number | null): number => {
    const byChance = rate * frames.total;
    return (share ?? 0) * frames.total > byChance + 3 * Math.sqrt(byChance) + 1 ? share! - rate : 0;
  };
  const [leaderLoss, tailLoss] = [beyondChance(loss.leaderRate), beyondChance(loss.tailRate)];
  const atEdges = (leaderLoss + 3 * tailLoss) * frames.total / Math.max(1, packets.expected);
  return {
    ...lossPattern(Math.max(0, rate - atEdges), loss.bursts),
    leaderLoss,
    tailLoss,
    reorder: reordering.rate ?? 0,
    reorderDelay: reordering.delayMs?.p99 ?? 0,
  };
}

/** Evenly spaced quantiles. */
function samplesOf({ buckets, count }: Distribution): number[] {
  const samples: number[] = [];
  let seen = 0;
  for (const bucket of buckets) {
    seen += bucket.count;
    while (samples.length + 0.5 <= seen / count * ANSWER_SAMPLES) {
      samples.push((bucket.min + bucket.max) / 2);
    }
  }
  return samples;
}

export function unevennessOf(stream: StreamReport, log: ResendLog | undefined): Unevenness {
  const { packetSpacingMs, resend: { answerDelayMs } } = stream;
  const pauses = (log?.frames ?? []).map(({ flowMs, flowPackets, missing }) => {
    // Resends share the line with the frame, and lengthen it without any pause.
    const excess = flowMs - (flowPackets + missing) * (packetSpacingMs ?? 0);
    return excess >= SHORTEST_PAUSE ? excess : 0;
  });
  return { answerDelays: answerDelayMs ? samplesOf(answerDelayMs) : [], pauses };
}
