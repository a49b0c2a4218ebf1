// Decides what to advise once the trials are done, and puts it in words.

import type { RangeEnd } from "./range.ts";
import {
  beats,
  isSooner,
  isWasteful,
  recommend,
  savesMore,
  type SettingResult,
  worseEnds,
} from "./result.ts";

export type References = Record<"off" | "filter" | "performance" | "adaptive", SettingResult>;
export type Limit = "link" | "reserve" | "memory" | "packet-size" | "no-resend";

export interface Choice {
  /** No setting is worth having in gigerx, whose default driver does as well. */
  setNothing: boolean;
  /** `bestSetting`, unless a search found none that saves as many frames as the default driver. */
  recommendation: SettingResult;
  /** The best of the settings compared. After a search it is one that pylon takes too. */
  bestSetting: SettingResult;
  /** False if `bestSetting` is no better than the performance driver's defaults beyond noise. */
  differs: boolean;
}

interface Outcome extends Choice {
  screened: number;
  references: References;
  limit: Limit | null;
}

/** A setting may lose this share of frames more than the default driver and still be as good. */
const AS_GOOD = 0.002;
/** The model is not exact, so smaller gains than these do not justify leaving the default driver. */
const WORTHWHILE_FRAMES = { ofAll: 0.015, ofLost: 1 / 3 };
const WORTHWHILE_DELAY = { share: 0.5, ms: 5 };
/** A prediction whose range is wider than this share is explained. */
const WIDE_RANGE = 0.03;

/** It may lose frames that the default driver saves, on the likely link or within the range. */
function isRiskier(setting: SettingResult, adaptive: SettingResult): boolean {
  const hasRange = setting.wholeShareAtEnds.length > 0;
  return adaptive.wholeShare - setting.wholeShare > AS_GOOD ||
    worseEnds(setting, adaptive).length > 0 || hasRange && isWasteful(setting);
}

/** It loses frames on the likely link, or many at an end of the range. */
function mayLoseFrames({ wholeShare, wholeShareAtEnds }: SettingResult): boolean {
  return wholeShare < 1 - AS_GOOD || wholeShareAtEnds.some((share) => share < 1 - WIDE_RANGE);
}

function savesClearlyMore(setting: SettingResult, adaptive: SettingResult): boolean {
  const { ofAll, ofLost } = WORTHWHILE_FRAMES;
  return savesMore(setting, adaptive, Math.max(ofAll, ofLost * (1 - adaptive.wholeShare)));
}

function isWorthSetting(setting: SettingResult, adaptive: SettingResult): boolean {
  if (isRiskier(setting, adaptive)) return false;
  if (savesClearlyMore(setting, adaptive)) return true;
  const gain = Math.max(
    WORTHWHILE_DELAY.ms,
    WORTHWHILE_DELAY.share * (adaptive.addedDelayP99 ?? 0),
  );
  return setting.wholeShare >= Math.max(adaptive.wholeShare, 1 - AS_GOOD) && !isWasteful(setting) &&
    isSooner(setting, adaptive, gain);
}

/** `searched` is false for a sweep, whose recommendation is always one of the settings named. */
export function choose(
  contenders: SettingResult[],
  { performance, adaptive }: References,
  searched: boolean,
): Choice {
  const best = recommend(contenders);
  const differs = beats(best, performance) || worseEnds(performance, best).length > 0 ||
    isWasteful(performance) && !isWasteful(best);
  const bestSetting = differs ? best : performance;
  const setNothing = !isWorthSetting(bestSetting, adaptive);
  // Where frames are lost anyway, a tie in the model says too little of the real link.
  const isSafe = !isRiskier(bestSetting, adaptive) && !mayLoseFrames(bestSetting);
  const recommendation = searched && setNothing && !isSafe ? adaptive : bestSetting;
  return { setNothing, recommendation, bestSetting, differs };
}

const LIMITS: Record<Limit, string> = {
  "reserve": "the camera's bandwidth reserve is the limit. Raise GevSCBWR and GevSCBWRA.",
  "memory": "the camera's memory is the limit: it forgets frames before requests reach it. " +
    "Lower the frame rate, or shorten the path.",
  "packet-size": "the packets are larger than the path carries. Lower the packet size.",
  "no-resend": "the camera does not resend, or no request reaches it. Mend the link's loss, and " +
    "check that no firewall drops UDP to the camera's port 3956.",
  "link": "the link itself is the limit. Mend its loss, or lower the data rate.",
};

const AT_END: Record<RangeEnd["name"], string> = {
  "least memory": "with the shortest memory and slowest answers that the capture allows",
  "least reserve": "with the smallest reserve and slowest answers that the capture allows",
  "most of both": "with the longest memory and largest reserve that the capture allows",
};

function percent(share: number): string {
  return `${Number((100 * share).toFixed(1))} %`;
}

function expectation({ wholeShare, wholeShareAtEnds }: SettingResult, ends: RangeEnd[]): string {
  const far = ends.flatMap(({ name }, end) =>
    Math.abs(wholeShareAtEnds[end] - wholeShare) > WIDE_RANGE
      ? [`${percent(wholeShareAtEnds[end])} ${AT_END[name]}`]
      : []
  );
  const expect = `Expect ${percent(wholeShare)} whole frames`;
  return far.length === 0 ? `${expect}.` : `${expect}. It may be ${far.join("; ")}. A longer ` +
    "capture narrows that, as do --memory-frames and --reserve.";
}

/** What speaks against the best setting. */
function cautions(setting: SettingResult, adaptive: SettingResult, ends: RangeEnd[]): string[] {
  const lines: string[] = [];
  const [end] = worseEnds(setting, adaptive);
  const loses = "Warning: that setting loses more frames than gigerx's default driver";
  const shares = (own: number, other: number): string =>
    `${percent(own)} whole against ${percent(other)}.`;
  if (adaptive.wholeShare - setting.wholeShare > AS_GOOD) {
    lines.push(`${loses}: ${shares(setting.wholeShare, adaptive.wholeShare)}`);
  } else if (end !== undefined) {
    const atEnd = shares(setting.wholeShareAtEnds[end], adaptive.wholeShareAtEnds[end]);
    lines.push(`${loses} ${AT_END[ends[end].name]}: ${atEnd}`);
  }
  if (ends.length > 0 && lines.length === 0 && mayLoseFrames(setting)) {
    lines.push(
      "Warning: where frames are lost, small differences in a camera decide which. That setting " +
        "may lose more than gigerx's default driver on the real link, so compare them there.",
    );
  }
  if (isWasteful(setting)) {
    lines.push(
      `Warning: it draws ${setting.needlessResendsPerFrame.toFixed(1)} needless resends a frame, ` +
        "which can use up the camera's reserve and lose frames.",
    );
  }
  return lines;
}

export function verdictOf(
  { setNothing, bestSetting, differs, screened, references: { adaptive, off }, limit }: Outcome,
  known: { ends?: RangeEnd[]; observations?: string[]; warnings?: string[] },
): string[] {
  const { ends = [], observations = [], warnings = [] } = known;
  const lines = setNothing
    ? [
      "Set nothing: no setting tried is clearly better than gigerx's default, the adaptive driver.",
      expectation(adaptive, ends),
    ]
    : [
      `Recommended: ${bestSetting.label}`,
      savesClearlyMore(bestSetting, adaptive)
        ? `It saves more frames than the adaptive driver, which delivers ${
          percent(adaptive.wholeShare)
        }.`
        : "It saves as many frames as the adaptive driver, and delivers them sooner.",
      expectation(bestSetting, ends),
    ];
  if (off.wholeShare === 1) lines.push("This link loses no frame even with resend off.");
  lines.push(...observations);
  if (limit) lines.push(`No setting can save all frames: ${LIMITS[limit]}`);
  if (setNothing) {
    lines.push(
      differs
        ? `${screened > 0 ? "With pylon, use" : "The best of the sweep is"}: ${bestSetting.label}`
        : "With pylon, keep the performance driver's defaults: nothing differs beyond noise.",
    );
  }
  const caveats = warnings.map((text) => `Warning: ${text}`);
  return [...lines, ...cautions(bestSetting, adaptive, ends), ...caveats];
}
