// Infers a camera's memory and bandwidth reserve from the requests that it served and refused.
//
// Both limits end in the same refusal, so they are told apart by when it comes. A short memory
// refuses every request for a frame beyond some age, however few were made. A used-up reserve
// refuses by the count of resends, also for the newest frame.

import { mean, median } from "../output/statistics.ts";
import type { LoggedRequest, ResendLog } from "./resend_log.ts";

export interface Reserve {
  resends: number;
  accumulation: number;
}

/** `likely` and `most` are undefined if the camera never reached the limit in the capture. */
export interface Range<Value> {
  least: Value;
  likely?: Value;
  most?: Value;
}

export interface CameraLimits {
  /** In frames, the one being sent included. */
  memory: Range<number>;
  reserve: Range<Reserve>;
  /** Which of the limits show as silence, not as a refusal. */
  silentWhenGone: boolean;
  silentWithoutReserve: boolean;
  /** The share of requests with no answer, where that is beyond chance and no limit explains it. */
  unansweredShare?: number;
  /** The camera refused requests in a way that fits no memory and no reserve. */
  unexplainedRefusals: boolean;
}

/** A request, placed by the frame that the camera was at when the answer came or was due. */
interface Outcome extends LoggedRequest {
  period: number;
  /** In frames: below 1 until the next frame begins. */
  age: number;
  silent: boolean;
}

/** The share of requests beyond a camera's memory that may still seem served, by timing errors. */
const SERVED_BEYOND_MEMORY = 0.02;
/** The gain in log likelihood at which a memory limit is believed: odds of 20 to 1. */
const MEMORY_EVIDENCE = 3;
/** A refusal this close to the memory's end, in frames, is no sign of a reserve. */
const MEMORY_BLUR = 0.25;
/** GevSCBWRA values to try. */
const ACCUMULATIONS = [0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 32, 50, 100];
/** Basler's default GevSCBWRA, preferred among values that fit equally well. */
const USUAL_ACCUMULATION = 10;
/** The least reserve considered has this much room over the mean need. Below it no setting helps. */
const LEAST_HEADROOM = 1.25;

/** How much of the time from `fromMs` to `toMs` has passed at `atMs`, from 0 to 1. */
function shareOfSpan(atMs: number, fromMs: number, toMs: number): number {
  return atMs >= toMs ? 1 : Math.max(0, (atMs - fromMs) / (toMs - fromMs));
}

function placeRequests({ frames, requests }: ResendLog, answerDelay: number): Outcome[] {
  const sendingShare = median(
    frames.slice(1).map((next, i) => shareOfSpan(frames[i].endMs, frames[i].startMs, next.startMs)),
  );
  return requests.flatMap((request): Outcome[] => {
    const atMs = request.answeredAtMs || request.askedAtMs + answerDelay;
    let period = request.frame;
    while (frames[period + 1]?.startMs <= atMs) period++;
    // After the last frame the camera may have been stopped, which ends its resends too.
    if (period === frames.length - 1) return [];
    // Memory is overwritten by data, not by time. So age follows the camera's progress through the
    // frame, and a pause does not add to it.
    const { startMs, endMs } = frames[period];
    const fraction = sendingShare * shareOfSpan(atMs, startMs, endMs) +
      (1 - sendingShare) * shareOfSpan(atMs, endMs, frames[period + 1].startMs);
    const age = period - request.frame + Math.min(0.99, fraction);
    return [{ ...request, period, age, silent: request.served + request.refused === 0 }];
  }).sort((a, b) => a.age - b.age);
}

/** The log likelihood of so many failures, if each request fails with the same best-fitting chance. */
function likelihood(failures: number, count: number): number {
  const term = (part: number): number => part > 0 ? part * Math.log(part / count) : 0;
  return term(failures) + term(count - failures);
}

/** How many of the outcomes, sorted by age, lie within the camera's memory. */
function countWithinMemory(outcomes: Outcome[]): number {
  const allFailures = outcomes.filter(({ served }) => served === 0).length;
  let best = {
    count: outcomes.length,
    score: likelihood(allFailures, outcomes.length) + MEMORY_EVIDENCE,
  };
  let failures = 0;
  for (const [count, { age, served }] of outcomes.entries()) {
    const olderFailures = allFailures - failures;
    // Less than one frame of memory is rare, and a small reserve also refuses late in a frame.
    const plausible = age >= 1 || olderFailures >= 10 && failures <= count / 10 &&
        outcomes.length - count === olderFailures;
    const score = likelihood(failures, count) + olderFailures * Math.log(1 - SERVED_BEYOND_MEMORY) +
      (outcomes.length - count - olderFailures) * Math.log(SERVED_BEYOND_MEMORY);
    if (served === 0 && plausible && score > best.score) best = { count, score };
    if (served === 0) failures++;
  }
  return best.count;
}

function memoryRange(within: Outcome[], beyond: Outcome[]): Range<number> {
  const tenths = (age: number, round: (value: number) => number): number =>
    Math.max(1, round(age * 10) / 10);
  const least = tenths(within.findLast(({ served }) => served > 0)?.age ?? 0, Math.floor);
  if (beyond.length === 0) return { least };
  const most = tenths(beyond[0].age, Math.ceil);
  // Most cameras keep whole frames.
  const likely = Math.ceil(least) <= most
    ? Math.ceil(least)
    : tenths((least + most) / 2, Math.round);
  return { least, likely, most };
}

/** What the camera resent in one frame period, and whether it then refused. */
interface Period {
  resent: number;
  refused: boolean;
}

function periodsOf(count: number, outcomes: Outcome[], silenceRefuses: boolean): Period[] {
  const periods = Array.from({ length: count }, (): Period => ({ resent: 0, refused: false }));
  for (const { period, packets, served, refused, silent } of outcomes) {
    const ignored = silenceRefuses && served < packets;
    if (refused > 0 || ignored) periods[period].refused = true;
    // An answer that the link lost used the reserve too. Silence may also be a lost request.
    if (refused > 0 || ignored) periods[period].resent += served;
    else periods[period].resent += silent ? packets / 2 : packets;
  }
  return periods;
}

/** By how many packets a camera with this reserve would have differed from the captured one. */
function misfit(periods: Period[], { resends, accumulation }: Reserve, startsFull = true): number {
  let pool = resends * accumulation;
  let poolIsKnown = startsFull;
  let packets = 0;
  for (const { resent, refused } of periods) {
    const left = pool + resends - resent;
    if (left < 0 || refused && poolIsKnown) packets += Math.abs(left);
    poolIsKnown ||= refused;
    pool = refused ? 0 : Math.min(resends * accumulation, Math.max(0, left));
  }
  return packets;
}

/** The reserves that explain the refusals, and whether even the best of them explains little. */
function fitReserve(
  periods: Period[],
  startsFull: boolean,
): { range: Range<Reserve>; poor: boolean } {
  const peak = Math.max(1, ...periods.map(({ resent }) => resent));
  const fits: (Reserve & { error: number })[] = [];
  for (let resends = 0; resends <= peak; resends += Math.max(1, Math.floor(resends / 32))) {
    for (const accumulation of ACCUMULATIONS) {
      const error = misfit(periods, { resends, accumulation }, startsFull);
      fits.push({ resends, accumulation, error });
    }
  }
  const unusual = ({ accumulation }: Reserve): number =>
    Math.abs(accumulation - USUAL_ACCUMULATION);
  const [best] = fits.sort((a, b) => a.error - b.error || unusual(a) - unusual(b));
  const tolerance = 1 + 0.1 * best.error + 0.1 * best.resends;
  const close = fits.filter(({ error }) => error <= best.error + tolerance)
    .sort((a, b) => a.resends - b.resends || a.accumulation - b.accumulation);
  const [least, likely, most] = [close[0], best, close.at(-1)!]
    .map(({ resends, accumulation }): Reserve => ({ resends, accumulation }));
  const refusing = periods.filter(({ refused }) => refused).length;
  const poor = best.error > 2 + refusing * Math.max(1, best.resends) / 3;
  return { range: { least, likely, most }, poor };
}

/** The smallest reserve that has room over the mean loss, and allows what the camera did resend. */
function leastReserve(periods: Period[], lostPerFrame: number): Reserve {
  const resent = periods.map(({ resent }) => resent);
  const resends = Math.max(1, Math.ceil(LEAST_HEADROOM * Math.max(lostPerFrame, mean(resent))));
  const accumulation = ACCUMULATIONS.slice(1)
    .find((accumulation) => misfit(periods, { resends, accumulation }) < 1);
  return accumulation
    ? { resends, accumulation }
    : { resends: Math.ceil(Math.max(...resent)), accumulation: 1 };
}

function countSilent(outcomes: Outcome[]): number {
  return outcomes.filter(({ silent }) => silent).length;
}

/** More requests drew no answer than the link's loss, in both directions, explains. */
function isTooSilent(outcomes: Outcome[], loss: number): boolean {
  const byChance = outcomes.length * (1 - (1 - loss) ** 2);
  return countSilent(outcomes) > 1.5 * byChance + 3 * Math.sqrt(byChance) + 2;
}

/** Several of the `old` requests failed in a period in which the camera went on to serve others. */
function failedWithReserveLeft(old: Outcome[], recent: Outcome[]): boolean {
  const lastServedAt = new Map<number, number>();
  for (const { period, served, askedAtMs } of recent) {
    if (served > 0) lastServedAt.set(period, Math.max(askedAtMs, lastServedAt.get(period) ?? 0));
  }
  const proofs = old.filter(({ period, served, askedAtMs }) =>
    served === 0 && askedAtMs < (lastServedAt.get(period) ?? -Infinity)
  );
  return proofs.length >= Math.max(2, old.length / 5);
}

/** The outcomes beyond the camera's memory, and those that are clearly within it. */
function splitAtMemory(outcomes: Outcome[], loss: number): { young: Outcome[]; beyond: Outcome[] } {
  // A few refusals, all for frames as old as the oldest that was served, are no sign of a reserve.
  const oldestServed = outcomes.findLast(({ served }) => served > 0)?.age ?? 0;
  const firstRefusal = outcomes.findIndex(({ refused }) => refused > 0);
  const onlyOldRefused = outcomes[firstRefusal]?.age >= Math.max(1, oldestServed - MEMORY_BLUR);
  const split = Math.min(countWithinMemory(outcomes), onlyOldRefused ? firstRefusal : Infinity);
  const beyond = outcomes.slice(split);
  const endAge = beyond[0]?.age ?? Infinity;
  const blurFrom = Math.max(Math.floor(endAge), endAge - MEMORY_BLUR);
  const young = outcomes.slice(0, split).filter(({ age, served }) => served > 0 || age < blurFrom);
  // If a reserve runs out too, it alone may explain why the oldest requests failed.
  const youngFail = young.some(({ refused }) => refused > 0) || isTooSilent(young, loss);
  // It cannot if many old ones failed while most young ones were served.
  const youngServed = young.filter(({ served }) => served > 0).length;
  const onlyAgeExplains = beyond.length >= 20 && youngServed > 0.7 * young.length;
  return youngFail && !onlyAgeExplains && !failedWithReserveLeft(beyond, young)
    ? { young: outcomes, beyond: [] }
    : { young, beyond };
}

/** `loss` is the share of packets that the link loses, which explains some of the silence. */
export function inferLimits(log: ResendLog, answerDelay: number, loss: number): CameraLimits {
  const outcomes = placeRequests(log, answerDelay);
  const { young, beyond } = splitAtMemory(outcomes, loss);
  const memory = memoryRange(young, beyond);
  const tooSilent = isTooSilent(young, loss);
  const silentWithoutReserve = tooSilent && silenceComesLast(young);
  const periods = periodsOf(log.frames.length, young, silentWithoutReserve);
  const ranOut = silentWithoutReserve || young.some(({ refused }) => refused > 0);
  const fit = ranOut ? fitReserve(periods, log.sawFirstFrame) : undefined;
  const lostPerFrame = mean(log.frames.map(({ missing }) => missing));
  return {
    memory,
    reserve: fit?.range ?? { least: leastReserve(periods, lostPerFrame) },
    silentWhenGone: countSilent(beyond) > beyond.length / 2,
    silentWithoutReserve,
    unansweredShare: tooSilent && !silentWithoutReserve
      ? countSilent(young) / young.length
      : undefined,
    unexplainedRefusals: fit?.poor ?? false,
  };
}

/** A used-up reserve stays so until the period ends, whereas lost requests fall anywhere in it. */
function silenceComesLast(outcomes: Outcome[]): boolean {
  const inOrder = outcomes.toSorted((a, b) => a.askedAtMs - b.askedAtMs);
  const afterSilence = inOrder.filter(({ period }, i) =>
    inOrder[i - 1]?.silent && inOrder[i - 1].period === period
  );
  const silentShare = (some: Outcome[]): number => countSilent(some) / some.length;
  return silentShare(afterSilence) > (1 + silentShare(outcomes)) / 2;
}
