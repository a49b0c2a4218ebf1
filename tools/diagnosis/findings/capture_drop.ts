// Packets that the receiver had and the capture lacks. The receiver is the witness: it asks for
// what it misses, so a hole that it never asks for is likely not one of its own.

import { count, many } from "../../output/terminal.ts";
import { Histogram } from "../histogram.ts";
import type { UnaskedLoss } from "../stream_tally.ts";
import { queueSigns } from "./queue_signs.ts";
import { cameraAddress, type Draft, Rank, skippedPackets, type Subject } from "./subject.ts";

/** Captures drop in runs. Without any request, runs this long on average point to the capture. */
const LONG_RUN = 12;
/** A frame that ends this shortly before a receiver's pause may not have been looked at. */
const BEFORE_PAUSE_MS = 50;

/** The lost packets that were never asked for, apart from those while the receiver stood still. */
export interface Unasked extends Omit<UnaskedLoss, "atMs" | "packetNumber"> {
  total: number;
  /** These were left out of the counts above. */
  whilePaused: number;
  packetNumbers: number[];
  /** Whether the receiver sent a request after the first of them. */
  asksLater: boolean;
}

export function unaskedPackets({ tally, device, stream }: Subject): Unasked {
  const pauses = device?.heartbeat.realGaps ?? [];
  const sums = { passedOver: 0, overlooked: 0, abandoned: 0, total: 0, whilePaused: 0 };
  const packetNumbers: number[] = [];
  let firstMs = Infinity;
  for (const { atMs, packetNumber, passedOver, overlooked, abandoned } of tally.unaskedLosses) {
    const packets = passedOver + overlooked + abandoned;
    const inPause = pauses.some(({ fromMs, lengthMs }) =>
      atMs >= fromMs - BEFORE_PAUSE_MS && atMs <= fromMs + lengthMs + BEFORE_PAUSE_MS
    );
    sums[inPause ? "whilePaused" : "total"] += packets;
    if (inPause) continue;
    sums.passedOver += passedOver;
    sums.overlooked += overlooked;
    sums.abandoned += abandoned;
    firstMs = Math.min(firstMs, atMs);
    if (packetNumbers.length < 5) packetNumbers.push(packetNumber);
  }
  return { ...sums, packetNumbers, asksLater: stream.lastRequestMs > firstMs };
}

/** The part of a stream's loss that is laid to the capture. */
export interface CaptureLoss {
  packets: number;
  /** The skipped frames are the capture's too. */
  coversSkipped: boolean;
  /** The other cause that would look the same, if the file cannot rule it out. */
  otherwise?: string;
}

const NONE: CaptureLoss = { packets: 0, coversSkipped: false };

function byDropCounter(subject: Subject, unasked: Unasked, counter: number): CaptureLoss {
  const { tally } = subject;
  const holes = tally.requests === 0 ? tally.lost - unasked.whilePaused : unasked.total;
  const coversSkipped = tally.skipped.count > 0 && counter >= (holes + skippedPackets(subject)) / 2;
  if (counter >= holes / 2) return { packets: holes, coversSkipped };
  const sure = tally.requests === 0 ? 0 : unasked.passedOver + unasked.overlooked;
  return { packets: sure, coversSkipped };
}

/** No request tells what the receiver had, so only the shape of the holes is left to go by. */
function byRunLength(subject: Subject, unasked: Unasked, isProven: boolean): CaptureLoss {
  const { tally, report } = subject;
  const runs = new Histogram().merge(tally.askedRuns).merge(tally.unaskedRuns);
  const looksLikeQueue = tally.holesWithoutPause > 2 * tally.holesWithPause + 2;
  const cannotAsk = report.camera?.supportsResend === false || tally.markedResends > 0;
  if (isProven) return { packets: unasked.total, coversSkipped: tally.skipPlaces <= 2 };
  // A small capture buffer fills during each frame, and its drops leave a pause.
  const looksLikeCapture = runs.sum >= LONG_RUN * runs.count ||
    queueSigns([subject]).spared.chance < 0.01;
  if (unasked.total === 0 || !looksLikeCapture || looksLikeQueue || cannotAsk) return NONE;
  return {
    packets: unasked.total,
    coversSkipped: tally.skippedInBursts > 0 || tally.skipPlaces <= runs.count,
    otherwise: "the link lost them and the receiver does not ask for resends",
  };
}

function byRequests({ tally }: Subject, unasked: Unasked, isProven: boolean): CaptureLoss {
  const witnessed = unasked.passedOver + unasked.overlooked;
  // Long holes that nobody asked for may be frames given up. Not if the link shows no long bursts.
  const linkHasBursts = tally.askedRuns.between(8, Infinity).sum > tally.askedRuns.sum / 3;
  const packets = linkHasBursts && !isProven ? witnessed : unasked.total;
  // A receiver leaves some holes alone when its requests fail, or when it sees more than we do.
  const failed = tally.unanswered.count + tally.unavailable.count;
  const requestsFail = failed >= 2 && failed > tally.judgedRequests / 4 &&
    tally.askedPackets > tally.doubtfulTails.packets;
  const isSmall = packets < Math.max(tally.held.count, 0.1 * tally.dropped.count);
  if (packets === 0 || !isProven && (requestsFail || isSmall)) return NONE;
  const otherwise = isProven || unasked.passedOver > 0
    ? undefined
    : witnessed < packets / 2
    ? "the receiver gave up on frames with such long holes"
    : unasked.asksLater
    ? undefined
    : "the receiver had stalled or stopped by then";
  const coversSkipped = isProven && tally.skipPlaces <= 2 ||
    tally.skippedInBursts > 0 && !linkHasBursts;
  return { packets, coversSkipped, otherwise };
}

export function captureLoss(subject: Subject): CaptureLoss {
  const { tally, capture, device } = subject;
  const unasked = unaskedPackets(subject);
  if (capture.dropped) return byDropCounter(subject, unasked, capture.dropped);
  // A count of zero clears the capturing program, but not a switch that mirrors a port to it.
  const isCleared = capture.dropped === 0 && !capture.isMirrored && unasked.passedOver === 0;
  if (isCleared || capture.origin.byReceiver || tally.unreadableRequests > 0) return NONE;
  const isProven = (device?.unseenCommands.count ?? 0) > 0;
  const judge = tally.requestedPackets.count === 0 ? byRunLength : byRequests;
  const loss = judge(subject, unasked, isProven);
  // While the host's own link is down, its requests and commands are not recorded either.
  const mayBeOutage = loss.coversSkipped && tally.skipped.count > 0 && unasked.passedOver === 0;
  if (mayBeOutage) loss.otherwise ??= "the host's own link was down";
  return loss;
}

export function captureDrop(subject: Subject, loss: CaptureLoss): Draft | undefined {
  const { tally, capture, device } = subject;
  const skipped = loss.coversSkipped ? tally.skipped.count : 0;
  if (loss.packets + skipped === 0) return undefined;
  const packets = loss.packets + (skipped > 0 ? skippedPackets(subject) : 0);
  const lacking = [
    loss.packets > 0 && many(loss.packets, "packet"),
    skipped > 0 && many(skipped, "whole frame"),
  ].filter(Boolean).join(" and ");
  const unseen = device?.unseenCommands.count ?? 0;
  const byMirror = capture.isMirrored || capture.dropped === 0;
  return {
    code: "capture-drop",
    severity: "warning",
    rank: packets >= tally.dropped.count / 2 ? Rank.cause : Rank.minor,
    packets,
    message: `The capture lacks ${lacking} that the receiver never asked for. ` +
      (loss.otherwise
        ? `Either the capture dropped them, or ${loss.otherwise}: this file cannot tell which.`
        : "The capture most likely dropped them, so the counts of lost packets are too high."),
    evidence: [
      tally.requests > 0
        ? `the receiver sent ${many(tally.requests, "request")}, none of them for these packets`
        : "the receiver sent no request",
      ...capture.dropped === null
        ? []
        : [`the file records ${count(capture.dropped)} dropped while capturing`],
      ...unseen > 0 ? [`${many(unseen, "command")} of the host itself went unrecorded too`] : [],
    ],
    packetNumbers: [...unaskedPackets(subject).packetNumbers, ...tally.skipped.packetNumbers]
      .slice(0, 5),
    next: (byMirror ? "A mirror port drops uncounted, so capture on the receiving host. " : "") +
      capture.advice.captureHeaders(cameraAddress(subject), capture.adapter) +
      " That keeps only headers, in a large buffer, and records its own drops.",
  };
}
