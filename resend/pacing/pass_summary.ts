import type { FirstPass } from "./first_pass.ts";
import { areEvenlySpaced, findCluster, type OverflowEvidence } from "./loss_pattern.ts";

/** What a frame's first pass shows of the path. Times are in ms, and NaN if unknown. */
export interface PassSummary {
  sequence: number;
  startedAt: number;
  packets: number;
  lost: number;
  gaps: number;
  /** The packets that arrived after the first gap. */
  arrivedAfterLoss: number;
  /** This frame's loss has the pattern of a full queue. */
  suspect: boolean;
  /** With the frames before it, that is beyond doubt. */
  overflowed: boolean;
  /** Its gaps are evenly spaced. */
  even: boolean;
  /** The queue is this host's socket buffer. */
  byHost: boolean;
  /** For a suspect frame: about how many packets the queue took before it dropped one. */
  queuePackets: number;
  /** The time between arrivals, resends included. While a queue is full, that is its hop's pace. */
  arrivalSpacing: number;
  /** If a hop set that pace: the least spacing at which it carries a whole frame. */
  hopSpacing: number;
  /** The time between packets as they left, if resends take their turn with the others. */
  sentSpacing: number;
  /** The same if resends are sent in between, and delay nothing. */
  idSpacing: number;
  /** The share of the arrivals that were resends for other frames. */
  foreignShare: number;
}

/** A gap this long shows, by having no silence to match, that the reader was behind. */
const LONG_GAP = 8;

/**
 * For a socket that does not count its drops. Loss on the path leaves a silence as long as the gap.
 * Loss in the socket's buffer does not, since the packets on both sides were waiting there.
 */
function lostWhileBehind({ gaps }: FirstPass, spacing: number): number {
  return gaps.filter(({ lost, silence }) => lost >= LONG_GAP && silence < lost * spacing / 4)
    .reduce((sum, gap) => sum + gap.lost, 0);
}

/**
 * Judges a finished pass, and adds it to the stream's evidence. `hostDrops` is asked only after a
 * loss: it gives the socket's drops since it was last asked, or undefined if it cannot count them.
 */
export function summarisePass(
  pass: FirstPass,
  { sequence, end: packets }: { sequence: number; end: number },
  evidence: OverflowEvidence,
  hostDrops: () => number | undefined,
): PassSummary {
  const duration = pass.lastAt - pass.firstAt || NaN;
  const arrivals = pass.lastCount - pass.firstCount;
  const lost = Math.max(0, packets - pass.arrived - pass.reordered);
  const summary: PassSummary = {
    sequence,
    startedAt: pass.firstAt,
    packets,
    lost,
    gaps: lost > 0 ? pass.gaps.length : 0,
    arrivedAfterLoss: pass.arrived - (pass.gaps[0]?.after ?? pass.arrived),
    suspect: false,
    overflowed: false,
    even: areEvenlySpaced(pass.gaps),
    byHost: false,
    queuePackets: NaN,
    arrivalSpacing: duration / arrivals,
    // The leader, the trailer and the last data packet are short. A hop passes them in less time.
    hopSpacing: duration / Math.max(1, arrivals - 1.5) * Math.max(0.5, 1 - 2.5 / packets),
    sentSpacing: duration / arrivals * (1 - lost / packets),
    idSpacing: duration / (pass.lastId - pass.firstId),
    foreignShare: Math.max(0, arrivals - pass.arrived - pass.resentWithin) / (arrivals || 1),
  };
  if (summary.gaps === 0) {
    evidence.add(packets);
    return summary;
  }
  const cluster = findCluster(pass.gaps, pass.arrived);
  summary.byHost = (hostDrops() ?? lostWhileBehind(pass, summary.idSpacing)) >= lost / 2;
  const own = evidence.weigh({
    packets,
    lost,
    gaps: summary.gaps,
    cluster,
    byHost: summary.byHost,
  });
  // Packets that are merely out of order make gaps too.
  summary.suspect = own > 0 && lost > pass.reordered;
  summary.overflowed = evidence.add(packets, lost, summary.suspect ? own : Math.min(own, 0));
  if (summary.suspect && cluster.reachesEnd) {
    const share = cluster.lost / (cluster.lost + cluster.arrived);
    summary.queuePackets = cluster.before * share;
    // The packets in the queue arrive late, so the whole pass overstates the camera's spacing.
    const coversMost = cluster.arrived > pass.arrived / 4;
    if (coversMost && !summary.byHost) summary.sentSpacing = summary.arrivalSpacing * (1 - share);
  }
  return summary;
}

/** A pass with its place among the frames around it: all that the pacer is told of a frame. */
export interface PacingSample extends PassSummary {
  /** From the start of one frame to that of the next. */
  interval: number;
  /** How much of that interval was left after the earlier frame's first pass. */
  idle: number;
  /** The packets that came in that time, which are resends but for the next leader. */
  packetsWhileIdle: number;
  /** The data in a full packet. */
  packetBytes: number;
  /** The rate of the camera's clock, going by the timestamps of those two frames. */
  ticksPerMs: number;
  /** How many frames have failed so far. */
  framesFailed: number;
}

/**
 * How much of the sample's interval no packet took up, if the camera sends with this spacing. A
 * slow hop shifts the short packets against the full ones, so the least is one spacing lower.
 */
export function unusedTime(sample: PacingSample, spacing: number): { least: number; most: number } {
  const each = Math.max(spacing, sample.arrivalSpacing || 0);
  const most = sample.idle - sample.packetsWhileIdle * each;
  return { least: most - each, most };
}
