// A queue that overflows: behind cameras that send at the same time, or before a link that is
// slower than one camera.

import { count, many } from "../../output/terminal.ts";
import { Load, usualSpeedNear } from "../link_load.ts";
import { percent, short } from "../wording.ts";
import { pacingAdvice } from "./pacing_advice.ts";
import { isIndependent, type QueueSigns, queueSigns, showsFullQueue } from "./queue_signs.ts";
import { type Draft, Rank, type Subject, totalOf } from "./subject.ts";

/** A measured rate that is no usual link speed may be a little high, so plans stay below it. */
const MEASURED_RATE_MARGIN = 0.97;

function signsText({ spared, leavesNoPause, runs }: QueueSigns): string[] {
  const { share, holes, chance } = spared;
  const start = `the first ${percent(share)} of a frame, while the queue is still filling`;
  return [
    chance < 0.02 &&
    (holes === 0
      ? `none of ${many(runs, "hole")} begins in ${start}`
      : `only ${count(holes)} of ${
        many(runs, "hole")
      } begin in ${start}; those may have another cause`),
    leavesNoPause && "the holes leave no pause, so the link was sending all the while",
  ].filter((line) => line !== false);
}

function draft(subjects: Subject[], signs: QueueSigns, cause: string, evidence: string[]): Draft {
  const packets = totalOf(subjects, ({ tally }) => tally.dropped.count);
  const spoilt = totalOf(
    subjects,
    ({ report }) => report.frames.incomplete + report.frames.skipped,
  );
  const average = totalOf(subjects, ({ report }) => report.megabitsPerSecond ?? 0);
  const isMeasured = signs.mbps >= 2 && signs.mbps <= 1e5;
  const linkMbps = isMeasured
    ? usualSpeedNear(signs.mbps) ?? Math.floor(signs.mbps * MEASURED_RATE_MARGIN)
    : subjects[0].stream.link.speedMbps ?? 1000;
  const when = subjects.length > 1 ? ` from ${subjects.length} cameras` : "";
  return {
    code: "congestion",
    severity: spoilt > 0 ? "error" : "warning",
    rank: Rank.cause,
    packets,
    streams: subjects.map(({ stream }) => stream.index),
    message: `${many(packets, "packet")} (${percent(signs.lossShare)}) went missing${when}` +
      `${spoilt > 0 ? `, which spoilt ${many(spoilt, "frame")}` : ""}. ${cause}`,
    evidence: [
      ...evidence,
      ...signsText(signs),
      isMeasured
        ? `at the holes the link was full, at ${short(signs.mbps)} Mbit/s; it averages ` +
          `${short(average)} Mbit/s`
        : `the capture does not show the link's speed; the values below assume ${linkMbps} Mbit/s`,
    ],
    packetNumbers: subjects.flatMap(({ tally }) => tally.dropped.packetNumbers)
      .sort((a, b) => a - b).slice(0, 5),
    next: `${pacingAdvice(subjects, linkMbps)} Or let gigerx find the delay while it ` +
      "receives, with --inter-packet-delay auto.",
  };
}

/** `sharing` are streams to one destination. */
export function sharedQueue(sharing: Subject[]): Draft | undefined {
  const subjects = sharing.filter(({ tally }) =>
    tally.packetsByLoad[Load.overlapping] + tally.packetsByLoad[Load.saturated] > 0
  );
  const runsAt = (load: number): number => totalOf(subjects, (s) => s.tally.runsByLoad[load]);
  const packetsAt = (load: number): number => totalOf(subjects, (s) => s.tally.packetsByLoad[load]);
  const overlapRuns = runsAt(Load.overlapping) + runsAt(Load.saturated);
  const runs = overlapRuns + runsAt(Load.alone);
  if (subjects.length < 2 || runs < 2) return undefined;
  const signs = queueSigns(subjects);
  const overlapPackets = packetsAt(Load.overlapping) + packetsAt(Load.saturated);
  const overlapShare = overlapPackets / (overlapPackets + packetsAt(Load.alone));
  // Loss that ignored the overlaps would fall into them in proportion to their packets.
  const expected = runs * overlapShare;
  const deviation = Math.sqrt(expected * (1 - overlapShare));
  const prefersOverlaps = overlapRuns > expected + 3 * deviation + 1;
  const isFull = (runsAt(Load.saturated) >= 0.6 * runs || signs.leavesNoPause) &&
    !isIndependent(subjects, runs);
  const byOverlaps = overlapRuns >= 0.8 * runs && (prefersOverlaps || isFull);
  if (!byOverlaps && !showsFullQueue(subjects, signs)) return undefined;
  return draft(subjects, signs, "They send at once, which overflows a port that they share.", [
    `${percent(overlapRuns / runs)} of ${many(runs, "hole")} fall in the overlaps, which hold ` +
    `${percent(overlapShare)} of the packets`,
  ]);
}

/** For streams to one destination that do not overflow a queue by overlapping. */
export function ownQueues(sharing: Subject[]): Draft[] {
  const rates = new Map(sharing.map((subject) => [subject, queueSigns([subject]).mbps]));
  const groups: Subject[][] = [];
  const grouped = new Set<Subject>();
  for (const subject of sharing) {
    if (grouped.has(subject) || !showsFullQueue([subject], queueSigns([subject]))) continue;
    // Streams that lose packets at the same rate probably share the link, and need one plan.
    const sharesLink = (other: Subject): boolean =>
      other === subject || Math.abs(rates.get(other)! / rates.get(subject)! - 1) < 0.1;
    groups.push(sharing.filter((other) => !grouped.has(other) && sharesLink(other)));
    for (const member of groups.at(-1)!) grouped.add(member);
  }
  return groups.map((subjects) => {
    const signs = queueSigns(subjects);
    const cause = signs.leavesNoPause
      ? `${subjects.length > 1 ? "Each" : "The"} camera sends faster than a link on the way ` +
        "carries, and the queue before it overflows."
      : "A queue fills during each frame: in a switch before a slower link, or in the host's adapter.";
    return draft(subjects, signs, cause, []);
  });
}
