// What the trials of one setting add up to, and how two settings compare.

import { mean, percentile, sum } from "../output/statistics.ts";
import { type Candidate, label } from "./candidates.ts";
import type { Trial } from "./trial.ts";

/** One setting, over all seeds. Delays are in ms beyond a clean link's, and null with no whole frame. */
export interface SettingResult {
  label: string;
  settings: Candidate;
  wholeShare: number;
  addedDelayP50: number | null;
  addedDelayP99: number | null;
  requestsPerFrame: number;
  resendsPerFrame: number;
  needlessResendsPerFrame: number;
  /** Resent packets as a share of the stream's own. */
  extraBandwidth: number;
  /** Each seed's figures, in order. */
  seeds: { wholeShare: number; addedDelayP99: number | null }[];
  /** The whole share at each end of the range. Empty if there is no range, or it was not tried. */
  wholeShareAtEnds: number[];
  /** No other setting saves as many frames with less delay and no more traffic. */
  onFront: boolean;
}

/** Smaller differences than these do not matter, however certain. */
const WHOLE_FLOOR = 0.001;
const DELAY_FLOOR = 0.5;
/** The same for the share of whole frames at an end of the range, which fewer trials measure. */
const END_FLOOR = 0.005;
/** Frames lost on the likely link count this many times as much as those at an end of the range. */
const LIKELY_WEIGHT = 5;
/** While the reserve is uncertain, a wasteful setting must save 2 % more frames to be chosen. */
const FRUGAL_MARGIN = LIKELY_WEIGHT * 0.02;

export function summarise(
  settings: Candidate,
  trials: Trial[],
  frames: number,
  cleanDelay: number,
): SettingResult {
  const total = (field: Exclude<keyof Trial, "delays">): number => sum(trials.map((t) => t[field]));
  const added = (delays: number[], share: number): number | null =>
    delays.length === 0 ? null : round(Math.max(0, percentile(delays, share) - cleanDelay));
  const delays = trials.flatMap((trial) => trial.delays);
  return {
    label: label(settings),
    settings,
    wholeShare: total("whole") / (frames * trials.length),
    addedDelayP50: added(delays, 0.5),
    addedDelayP99: added(delays, 0.99),
    requestsPerFrame: round(total("requests") / (frames * trials.length)),
    resendsPerFrame: round(total("packetsResent") / (frames * trials.length)),
    needlessResendsPerFrame: round(total("needless") / (frames * trials.length)),
    extraBandwidth: total("packetsResent") / total("packets"),
    seeds: trials.map(({ whole, delays }) => ({
      wholeShare: whole / frames,
      addedDelayP99: added(delays, 0.99),
    })),
    wholeShareAtEnds: [],
    onFront: false,
  };
}

function round(value: number): number {
  return Number(value.toFixed(3));
}

function delayOf(result: { addedDelayP99: number | null }): number {
  return result.addedDelayP99 ?? 1e9;
}

/**
 * Whether the mean of the differences is above the floor and two standard errors. Two settings
 * meet the same losses under one seed, so they are compared seed by seed.
 */
function isBeyondNoise(differences: number[], floor: number): boolean {
  const average = mean(differences);
  const squares = sum(differences.map((difference) => (difference - average) ** 2));
  const error = Math.sqrt(squares / Math.max(1, differences.length - 1) / differences.length);
  return average > floor && average > 2 * error;
}

export function savesMore(a: SettingResult, b: SettingResult, floor = WHOLE_FLOOR): boolean {
  return isBeyondNoise(a.seeds.map((seed, i) => seed.wholeShare - b.seeds[i].wholeShare), floor);
}

export function isSooner(a: SettingResult, b: SettingResult, floor = DELAY_FLOOR): boolean {
  return isBeyondNoise(a.seeds.map((seed, i) => delayOf(b.seeds[i]) - delayOf(seed)), floor);
}

/** Better beyond noise: in frames saved, or else in delay. */
export function beats(a: SettingResult, b: SettingResult): boolean {
  return savesMore(a, b) || a.wholeShare >= b.wholeShare && isSooner(a, b);
}

export function byMerit(a: SettingResult, b: SettingResult): number {
  return b.wholeShare - a.wholeShare || delayOf(a) - delayOf(b) || cost(a) - cost(b);
}

function cost(result: SettingResult): number {
  return result.requestsPerFrame + result.needlessResendsPerFrame;
}

/** It has the camera resend half as much again as is needed, which a small reserve cannot bear. */
export function isWasteful(result: SettingResult): boolean {
  const neededPerFrame = result.resendsPerFrame - result.needlessResendsPerFrame;
  return result.needlessResendsPerFrame > 0.1 + neededPerFrame / 2;
}

/** The ends of the range, by index, at which `result` loses frames that `other` saves. */
export function worseEnds(result: SettingResult, other: SettingResult): number[] {
  return other.wholeShareAtEnds.flatMap((share, end) =>
    // Where both lose many frames, which ones they lose is partly chance.
    share - result.wholeShareAtEnds[end] > END_FLOOR + (1 - share) / 10 ? [end] : []
  );
}

/** The settings that stay closest to the best, on the likely link and at every end of the range. */
export function mostRobust(results: SettingResult[], margin = END_FLOOR): SettingResult[] {
  const bestAtEnds = results[0].wholeShareAtEnds.map((_, end) =>
    Math.max(...results.map(({ wholeShareAtEnds }) => wholeShareAtEnds[end]))
  );
  const shortfalls = results.map(({ wholeShare, wholeShareAtEnds }) =>
    Math.max(0, ...bestAtEnds.map((best, end) => best - wholeShareAtEnds[end])) -
    LIKELY_WEIGHT * wholeShare
  );
  const least = Math.min(...shortfalls);
  return results.filter((_, i) => shortfalls[i] <= least + margin);
}

/**
 * Of the settings that save the most frames, the simplest that is quick and asks little of the
 * camera. A shorter delay never justifies a wasteful setting.
 */
export function recommend(results: SettingResult[]): SettingResult {
  const hasRange = results[0].wholeShareAtEnds.length > 0;
  const near = mostRobust(results, hasRange ? FRUGAL_MARGIN : END_FLOOR);
  const frugal = near.filter((result) => !isWasteful(result));
  const ranked = mostRobust(frugal.length > 0 ? frugal : near).sort(byMerit);
  const equals = ranked.filter((result) =>
    delayOf(result) <= delayOf(ranked[0]) * 1.1 + DELAY_FLOOR
  );
  const least = Math.min(...equals.map(cost));
  const changes = ({ settings }: SettingResult): number => Object.keys(settings).length;
  return equals.filter((result) => cost(result) <= least * 1.1)
    .sort((a, b) => changes(a) - changes(b) || byMerit(a, b))[0];
}

export function markFront(results: SettingResult[]): void {
  const scores = (r: SettingResult): number[] => [-r.wholeShare, delayOf(r), cost(r)];
  const kept: number[][] = [];
  // In order of merit, nothing can be dominated by what comes after it.
  for (const result of results.toSorted(byMerit)) {
    const own = scores(result);
    result.onFront = !kept.some((other) => other.every((score, i) => score <= own[i]));
    if (result.onFront) kept.push(own);
  }
}
