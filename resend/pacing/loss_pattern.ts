// Tells the loss of a full queue from loss that a slower camera would suffer just the same.
//
// A queue loses nothing while it fills, and then drops again and again for as long as the camera
// goes on. So its gaps crowd together in one part of the frame, mostly the end. Random loss puts
// gaps anywhere, and a burst is a single gap however long it is. The evidence of a frame is the
// log-likelihood ratio of "gaps are likelier in one part" against "gaps are equally likely
// everywhere". It is added up over the frames, less what chance alone gives.

import type { Gap } from "./first_pass.ts";

/** The sum of evidence at which a queue is taken to overflow. */
const CONVINCING = 12;
/** Random loss seldom gives a frame a higher ratio than this. */
const CHANCE_RATIO = 5.5;
/** What a frame counts for if a burst of interference could look the same. Two are convincing. */
const DOUBTFUL = 7;
/** What a frame without a pattern takes off the sum. */
const FADING = 2;
const MIN_CLUSTER_GAPS = 3;
const MIN_EVEN_GAPS = 16;
/** A cluster is long if it covers this share of the frame, or this many packets. */
const LONG_CLUSTER_SHARE = 0.25;
const LONG_CLUSTER_PACKETS = 150;
/** No working cable loses this share of a frame, in this many gaps. */
const HEAVY_SHARE = 0.35;
const HEAVY_GAPS = 8;
/** With this share lost, half as many gaps will do. */
const MOST_SHARE = 0.6;
/** The stream's usual loss is averaged over about this many packets. */
const USUAL_PACKETS = 1000;
const LEAST_USUAL_SHARE = 0.01;
/** The average starts as if this many packets had come, so that the first frames do not set it. */
const ASSUMED_PACKETS = 50;
/** The log-likelihood ratio against that loss which a frame often has by chance. */
const CHANCE_SURPRISE = 3;

/** The part of a frame in which the gaps crowd together. */
export interface Cluster {
  ratio: number;
  gaps: number;
  /** The packets that arrived before it, that arrived within it, and that it lost. */
  before: number;
  arrived: number;
  lost: number;
  reachesEnd: boolean;
}

/** The log-likelihood of `gaps` after `packets` packets, at the rate that fits them best. */
function likelihood(gaps: number, packets: number): number {
  if (gaps <= 0 || gaps >= packets) return 0;
  return gaps * Math.log(gaps / packets) + (packets - gaps) * Math.log(1 - gaps / packets);
}

/** `gaps` must not be empty. `arrived` counts the packets of the first pass. */
export function findCluster(gaps: readonly Gap[], arrived: number): Cluster {
  const total = gaps.length;
  const ratioOf = (first: number, last: number, end: number): number => {
    const inside = last - first + 1;
    const length = end - gaps[first].after + 1;
    if (inside / length <= total / (arrived + 1)) return 0;
    return likelihood(inside, length) + likelihood(total - inside, arrived + 1 - length) -
      likelihood(total, arrived + 1);
  };
  const best = (from: number, to: number, ratio: (index: number) => number): number => {
    let [chosen, highest] = [from, -1];
    for (let index = from; index <= to; index++) {
      const value = ratio(index);
      if (value > highest) [chosen, highest] = [index, value];
    }
    return chosen;
  };
  const first = best(0, total - 1, (index) => ratioOf(index, total - 1, arrived));
  const last = best(first, total - 1, (index) => ratioOf(first, index, gaps[index].after));
  const usualDistance = (gaps[last].after - gaps[first].after) / Math.max(1, last - first);
  const reachesEnd = arrived - gaps[last].after <= 4 * usualDistance + 3;
  const members = gaps.slice(first, reachesEnd ? total : last + 1);
  const end = reachesEnd ? arrived : gaps[last].after;
  return {
    ratio: ratioOf(first, first + members.length - 1, end),
    gaps: members.length,
    before: gaps[first].after,
    arrived: end - gaps[first].after,
    lost: members.reduce((sum, gap) => sum + gap.lost, 0),
    reachesEnd,
  };
}

/**
 * Whether the gaps are spaced more evenly than chance allows. A queue that never empties drops like
 * that, with no clean start to tell it by.
 */
export function areEvenlySpaced(gaps: readonly Gap[]): boolean {
  if (gaps.length < MIN_EVEN_GAPS) return false;
  const distances = gaps.slice(1).map((gap, index) => gap.after - gaps[index].after);
  const mean = (gaps.at(-1)!.after - gaps[0].after) / distances.length;
  const variance = distances.reduce((sum, one) => sum + (one - mean) ** 2, 0) / distances.length;
  // Random loss gives a variance of mean * (mean - 1).
  return variance < mean * (mean - 1) / 4 + 0.01;
}

/** One frame's loss. */
export interface FrameLoss {
  packets: number;
  lost: number;
  gaps: number;
  cluster: Cluster;
  /** This host's own socket buffer dropped most of it. */
  byHost: boolean;
}

/**
 * How strongly one frame speaks for a full queue. Zero or less if it does not. `usualShare` is what
 * the stream loses at other times.
 */
function evidenceOf(loss: FrameLoss, usualShare: number): number {
  const { packets, lost, cluster, byHost } = loss;
  if (byHost) return CONVINCING;
  const span = cluster.arrived + cluster.lost;
  const isLong = span >= Math.min(LONG_CLUSTER_SHARE * packets, LONG_CLUSTER_PACKETS);
  let byPattern = -FADING;
  if (cluster.gaps >= MIN_CLUSTER_GAPS && (isLong || cluster.reachesEnd)) {
    const limit = isLong && cluster.reachesEnd ? CONVINCING : DOUBTFUL;
    byPattern = Math.min(cluster.ratio - CHANCE_RATIO, limit);
  }
  // A frame of few packets loses a large share of them by chance alone.
  const usual = lost * Math.log(usualShare) + (packets - lost) * Math.log(1 - usualShare);
  const surprise = likelihood(lost, packets) - usual - CHANCE_SURPRISE;
  return Math.max(-FADING, byPattern, Math.min(evidenceOfAmount(loss), surprise));
}

function evidenceOfAmount({ packets, lost, gaps, cluster }: FrameLoss): number {
  if (lost < HEAVY_SHARE * packets) return -FADING;
  const losesMost = lost >= MOST_SHARE * packets;
  if (gaps >= (losesMost ? HEAVY_GAPS / 2 : HEAVY_GAPS)) return CONVINCING;
  // A camera that is far faster than the hop gets next to nothing through once the queue is full.
  if (!cluster.reachesEnd || cluster.lost < HEAVY_SHARE * packets) return -FADING;
  return losesMost && gaps > 1 ? DOUBTFUL : CONVINCING / 3;
}

/** Adds up the evidence of a stream's frames. */
export class OverflowEvidence {
  #sum = 0;
  /** The latest packets of frames that did not overflow, and how many were lost. */
  #usualPackets = 0;
  #usualLost = 0;

  /** Whether one of the last two frames overflowed. */
  get isConvincing(): boolean {
    return this.#sum >= CONVINCING - FADING;
  }

  /** How strongly this frame speaks for a full queue. Zero or less if it does not. */
  weigh(loss: FrameLoss): number {
    const share = this.#usualLost / (this.#usualPackets + ASSUMED_PACKETS);
    // No working cable loses a heavy share, so that never counts as usual.
    const isUsual = share > LEAST_USUAL_SHARE && share < HEAVY_SHARE;
    return evidenceOf(loss, isUsual ? share : LEAST_USUAL_SHARE);
  }

  /** Takes each frame, with its evidence if it lost packets. True if it overflowed. */
  add(packets: number, lost = 0, evidence: number = -FADING): boolean {
    this.#sum = Math.max(0, Math.min(this.#sum + evidence, CONVINCING));
    if (this.#sum < CONVINCING) {
      const kept = Math.exp(-packets / USUAL_PACKETS);
      this.#usualPackets = this.#usualPackets * kept + packets;
      this.#usualLost = this.#usualLost * kept + lost;
    }
    return evidence > 0 && this.#sum >= CONVINCING;
  }
}
