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
  needlessResendsPerFrame: number;
  /** Resent packets as a share of the stream's own. */
  extraBandwidth: number;
  /** Each seed's figures, in order. */
  seeds: { wholeShare: number; addedDelayP99: number | null }[];
  /** No other setting saves as many frames with less delay and no more traffic. */
  onFront: boolean;
}

/** Smaller differences than these do not matter, however certain. */
const WHOLE_FLOOR = 0.001;
const DELAY_FLOOR = 0.5;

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
    needlessResendsPerFrame: round(total("needless") / (frames * trials.length)),
    extraBandwidth: total("packetsResent") / total("packets"),
    seeds: trials.map(({ whole, delays }) => ({
      wholeShare: whole / frames,
      addedDelayP99: added(delays, 0.99),
    })),
    onFront: false,
  };
}

function round(value: number): number {
  return Number(value.toFixed(3));
}

function delayOf(result: { addedDelayP99: number | null }): number {
  return result.addedDelayP99 ?? 1e9;
}

/** Whether paired differences are above the floor and two standard errors. Seeds share losses. */
function isReal(differences: number[], floor: number): boolean {
  const average = mean(differences);
  const squares = sum(differences.map((difference) => (difference - average) ** 2));
  const error = Math.sqrt(squares / Math.max(1, differences.length - 1) / differences.length);
  return average > floor && average > 2 * error;
}

function savesMore(a: SettingResult, b: SettingResult): boolean {
  return isReal(a.seeds.map((seed, i) => seed.wholeShare - b.seeds[i].wholeShare), WHOLE_FLOOR);
}

function isSooner(a: SettingResult, b: SettingResult): boolean {
  return isReal(a.seeds.map((seed, i) => delayOf(b.seeds[i]) - delayOf(seed)), DELAY_FLOOR);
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

/** Of the settings that are as good as the best, the simplest that asks little of the camera. */
export function recommend(results: SettingResult[]): SettingResult {
  const [best] = results.toSorted(byMerit);
  const equals = results.filter((result) =>
    result.wholeShare >= best.wholeShare - WHOLE_FLOOR &&
    delayOf(result) <= delayOf(best) * 1.1 + DELAY_FLOOR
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
