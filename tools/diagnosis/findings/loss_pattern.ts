// Describes the loss that no specific fault accounts for: at random, or in bursts.

import { count, many } from "../../output/terminal.ts";
import { Histogram } from "../histogram.ts";
import { duration, percent, short } from "../wording.ts";
import { queueSigns } from "./queue_signs.ts";
import { cameraAddress, controlAddress, type Draft, outcomeText, Rank } from "./subject.ts";
import type { Subject } from "./subject.ts";

/** Fewer runs than this show no pattern. */
const FEW_RUNS = 5;

/** The dropped packets that other findings account for. */
export interface Explained {
  packets: number;
  /** Those of them that the capture dropped, which the receiver did not lose. */
  byCapture: number;
}

function placeInFrame(subject: Subject): string | undefined {
  const { tally, report } = subject;
  const { runs, spared } = queueSigns([subject]);
  if ((report.packetsPerFrame ?? 0) < 20 || runs < 4) return undefined;
  if (tally.droppedLeaders + tally.droppedTails >= 0.7 * runs) {
    return `the loss is at the frames' edges: ${many(tally.droppedLeaders, "leader")} and ` +
      many(tally.droppedTails, "tail");
  }
  return spared.chance < 0.01
    ? "the loss is late in the frames, as when a buffer fills during each one"
    : undefined;
}

/** The command that at least halves the camera's pace, if a frame would still fit its period. */
function halfPace(subject: Subject): string | undefined {
  const { packetSpacingMs, packetsPerFrame, frameRate, camera } = subject.report;
  const busyShare = (packetSpacingMs ?? Infinity) * (packetsPerFrame ?? 0) * (frameRate ?? 0) /
    1000;
  if (!(busyShare < 0.3)) return undefined;
  // The present delay is not shown. It may be all of the spacing, so the new one is twice that.
  const ticks = Math.ceil(2 * packetSpacingMs! / 1000 * (camera?.tickFrequency ?? 125e6));
  const unit = camera?.tickFrequency ? "" : " (in ticks of 8 ns)";
  return `\`gigerx set ${controlAddress(subject)} GevSCPD=${ticks}\`${unit}`;
}

function burstAdvice(subject: Subject, runs: Histogram): string {
  const { capture: { advice, adapter }, report } = subject;
  const outageMs = runs.quantile(0.9) * (report.packetSpacingMs ?? 0.012);
  const pace = halfPace(subject);
  return `${advice.showAdapterErrors(adapter)} Damaged packets mean interference, for about ` +
    `${duration(outageMs)} at a time: reroute or swap the cable. Discarded ones mean that the ` +
    `adapter's ring is too small. ${advice.enlargeAdapterRing(adapter)}` +
    (pace
      ? ` If neither count rises, a switch's queue is left: slow the camera with ${pace}.`
      : "");
}

function cableAdvice(subject: Subject, rate: number): string {
  const { advice, adapter } = subject.capture;
  const reserve = Math.min(50, Math.ceil(rate * 200 + 2));
  return `Swap the cable to ${cameraAddress(subject)}. ${advice.showAdapterErrors(adapter)} ` +
    `Until then, keep GevSCBWR at ${reserve} % or more.`;
}

/** The ends of some frames came only after a request, and nothing else is wrong. */
function lateEnds(subject: Subject): Draft {
  const { runs, packets } = subject.tally.doubtfulTails;
  return {
    code: "burst-loss",
    severity: "info",
    rank: Rank.minor,
    packets,
    message: `The end of ${many(runs, "frame")} came only after the receiver had asked for it. ` +
      "Either the camera paused, or the link lost those packets: this camera marks no resends.",
    evidence: [`${many(packets, "packet")} in all, and no hole within any frame`],
    packetNumbers: subject.tally.dropped.packetNumbers,
    next: "No frame was lost. A longer capture shows whether holes within frames come too.",
  };
}

export function lossPattern(subject: Subject, explained: Explained): Draft | undefined {
  const { tally, capture: { origin } } = subject;
  const { doubtfulTails } = tally;
  const byCapture = explained.byCapture > 0;
  // A capture that drops packets drops resends too, so only holes that were asked for are sure.
  const unexplained = tally.dropped.count - explained.packets;
  const packets = byCapture
    ? Math.min(unexplained, tally.askedPackets - doubtfulTails.packets)
    : unexplained;
  const isRemainder = packets < (byCapture ? 0.5 : 0.1) * explained.packets;
  if (packets <= 0 || isRemainder && tally.askedRuns.count < 3) return undefined;
  const onlyTails = packets === doubtfulTails.packets && tally.lost === 0;
  if (onlyTails && (doubtfulTails.runs < 4 || doubtfulTails.slowRuns >= doubtfulTails.runs / 2)) {
    return lateEnds(subject);
  }
  const runs = new Histogram().merge(tally.askedRuns);
  if (!byCapture || runs.count === 0) runs.merge(tally.unaskedRuns);
  const rate = packets / tally.expected;
  // The shortest run that independent loss at this rate would hardly ever make.
  const unlikely = Math.max(3, 1 + Math.ceil(Math.log(0.01) / Math.log(Math.min(rate, 0.6))));
  const bursty = runs.between(unlikely, Infinity).sum > runs.sum / 3;
  const place = placeInFrame(subject);
  const mayBeQueue = runs.count < FEW_RUNS || place?.includes("buffer");
  const cause = bursty
    ? "A buffer that overflows, or interference, does this."
    : mayBeQueue
    ? "A bad cable does this, and so does a queue that barely overflows: there are too few to tell."
    : "A bad cable, connector or port does this.";
  const mayBeSocket = origin.byReceiver && origin.socketDrops === null;
  const mayBeCapture = tally.requests === 0 && tally.lost > 0 && subject.capture.dropped === null;
  return {
    code: bursty ? "burst-loss" : "random-loss",
    severity: tally.lost > explained.byCapture && !byCapture ? "error" : "warning",
    rank: packets >= explained.packets ? Rank.pattern : Rank.minor,
    packets,
    message: `${many(packets, "packet")} (${percent(rate)}) went missing ` +
      (bursty ? "in bursts" : "at random") +
      (explained.packets > 0 ? " as well. " : `; ${outcomeText(subject)}. `) + cause +
      (onlyTails ? " So does a camera that pauses within its frames." : "") +
      (mayBeCapture ? " Without requests, drops by the capture itself look the same." : "") +
      (mayBeSocket ? " In this capture, a full socket buffer would look the same." : ""),
    evidence: [
      `${many(runs.count, "run")} of missing packets, ${short(runs.sum / runs.count)} long on ` +
      `average and ${count(runs.distribution()?.max ?? 0)} at most`,
      ...place ? [place] : [],
    ],
    packetNumbers: (byCapture ? tally.requestedPackets : tally.dropped).packetNumbers,
    next: (mayBeCapture ? "Go on only if the application reports loss too. " : "") +
      (mayBeSocket ? `${subject.capture.advice.showSocketDrops()} ` : "") +
      (bursty ? burstAdvice(subject, runs) : cableAdvice(subject, rate)),
  };
}
