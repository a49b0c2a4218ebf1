// Cameras that send at the same time through one port.

import { formatIp } from "../../../transport/protocol/address.ts";
import { type CameraDemand, planBandwidth } from "../../planning/mod.ts";
import { Load } from "../link_load.ts";
import { NEAR_PACKETS } from "../stream_tally.ts";
import { many } from "../../output/terminal.ts";
import { duration, percent, short } from "../wording.ts";
import { type Draft, Rank, type Subject } from "./subject.ts";

function total(subjects: Subject[], amount: (subject: Subject) => number): number {
  return subjects.reduce((sum, subject) => sum + amount(subject), 0);
}

function demandOf({ report }: Subject): CameraDemand | undefined {
  const { payloadBytes, frameRate, packetSize } = report;
  if (!payloadBytes || payloadBytes > 2 ** 32 || (packetSize ?? 1500) < 64) return undefined;
  if (!frameRate || frameRate < 0.001 || frameRate > 1e6) return undefined;
  const ticks = report.camera?.tickFrequency;
  return {
    payloadBytes,
    frameRate,
    packetSize: Math.min(0xFFFF, packetSize ?? 1500),
    extendedIds: report.idMode === "extended",
    tickFrequency: ticks && ticks <= 1e12 ? ticks : undefined,
  };
}

function remedy(subjects: Subject[], linkMbps: number): string {
  const demands = subjects.map(demandOf);
  if (demands.length > 16 || !demands.every((demand) => demand !== undefined)) {
    return "Run `gigerx plan` with these cameras' addresses to get delays that fit.";
  }
  const plan = planBandwidth(demands, { linkMbps, pacing: "fast" });
  const ips = subjects.map(({ stream }) => formatIp(stream.source.ip));
  const names = new Set(ips).size < ips.length ? subjects.map((s) => s.report.source) : ips;
  if (!plan.fits) {
    const rates = plan.cameras.map((camera, i) => `${names[i]} to ${camera.maxFrameRate} fps`);
    return `No delay makes this fit in ${linkMbps} Mbit/s. Slow ${rates.join(", ")}, then run ` +
      "`gigerx plan` for the delays.";
  }
  const values = plan.cameras.map((camera, i) =>
    `${names[i]} GevSCPD=${camera.interPacketDelayTicks} ` +
    `GevSCFTD=${camera.frameTransmissionDelayTicks}`
  );
  const slowest = plan.cameras.reduce((a, b) => a.latencyMs >= b.latencyMs ? a : b);
  const assumed = demands.some(({ tickFrequency }) => !tickFrequency) ? " (in 8 ns ticks)" : "";
  return `Set ${values.join("; ")}${assumed}. A frame then takes up to ` +
    `${duration(slowest.latencyMs)} instead of ${duration(slowest.unpacedLatencyMs)}. ` +
    "`gigerx plan ADDRESS... --pacing fast --apply` writes such values.";
}

/** A full queue drops packets in clusters. Sparse single ones have another cause, full link or not. */
function isIndependent(subjects: Subject[], runs: number): boolean {
  const lossy = subjects.filter(({ tally }) => tally.dropped.count > 0);
  const dropped = total(lossy, ({ tally }) => tally.dropped.count);
  const rate = dropped / total(lossy, ({ tally }) => tally.expected);
  const nearShare = total(lossy, ({ tally }) => tally.nearRuns) / runs;
  const byChance = 1 - (1 - rate) ** NEAR_PACKETS;
  return rate < 0.12 && dropped / runs < 1.5 && nearShare < byChance + 0.15;
}

/** `subjects` share a link. */
export function congestion(sharing: Subject[]): Draft | undefined {
  const subjects = sharing.filter(({ tally }) =>
    tally.packetsByLoad[Load.overlapping] + tally.packetsByLoad[Load.saturated] > 0
  );
  const runsAt = (load: number): number => total(subjects, (s) => s.tally.runsByLoad[load]);
  const packetsAt = (load: number): number => total(subjects, (s) => s.tally.packetsByLoad[load]);
  const overlapRuns = runsAt(Load.overlapping) + runsAt(Load.saturated);
  const runs = overlapRuns + runsAt(Load.alone);
  if (subjects.length < 2 || runs < 2 || overlapRuns < 0.8 * runs) return undefined;
  const overlapPackets = packetsAt(Load.overlapping) + packetsAt(Load.saturated);
  const overlapShare = overlapPackets / (overlapPackets + packetsAt(Load.alone));
  // Loss that ignored the overlaps would fall into them in proportion to their packets.
  const expected = runs * overlapShare;
  const deviation = Math.sqrt(expected * (1 - overlapShare));
  const prefersOverlaps = overlapRuns > expected + 3 * deviation + 1;
  const full = runsAt(Load.saturated) >= 0.6 * runs;
  if (!prefersOverlaps && (!full || isIndependent(subjects, runs))) return undefined;

  const { link } = subjects[0].stream;
  const linkMbps = full ? link.speedMbps : 1000;
  const packets = total(subjects, ({ tally }) => tally.dropped.count);
  const spoilt = total(subjects, ({ report }) => report.frames.incomplete + report.frames.skipped);
  const average = total(subjects, ({ report }) => report.megabitsPerSecond ?? 0);
  return {
    code: "congestion",
    severity: spoilt > 0 ? "error" : "warning",
    rank: Rank.cause,
    packets,
    streams: subjects.map(({ stream }) => stream.index),
    message: `${many(packets, "packet")} went missing while ${subjects.length} cameras were ` +
      `sending at once${spoilt > 0 ? `, which spoilt ${many(spoilt, "frame")}` : ""}. Their ` +
      "bursts overflow the queue of a port that they share.",
    evidence: [
      `${percent(overlapRuns / runs)} of ${many(runs, "hole")} fall in the overlaps, which hold ` +
      `${percent(overlapShare)} of the packets`,
      full
        ? `the link was full, at ${linkMbps} Mbit/s, though it averages ${short(average)} Mbit/s`
        : "the capture does not show the link's speed; the values below assume 1000 Mbit/s",
    ],
    packetNumbers: subjects.flatMap(({ tally }) => tally.dropped.packetNumbers)
      .sort((a, b) => a - b).slice(0, 5),
    next: remedy(subjects, linkMbps),
  };
}
