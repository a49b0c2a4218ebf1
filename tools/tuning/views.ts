// A tuning as terminal lines, as CSV, and as a settings file.

import { displayName, usesParameter } from "../../receiver/settings/options.ts";
import { formatSettings } from "../../receiver/settings/settings_file.ts";
import {
  RESEND_DEFAULTS,
  RESEND_PARAMETERS,
  type ResendSettings,
} from "../../resend/parameters.ts";
import { csvRow } from "../output/csv.ts";
import { cameraOptions } from "../simulator/camera_options.ts";
import { Link, USUAL_QUEUE_KB } from "../simulator/link.ts";
import type { Scenario } from "../simulator/presets.ts";
import { table } from "../output/terminal.ts";
import { wrapOnTerminal } from "../output/text_width.ts";
import { reserveText } from "./from_capture.ts";
import type { SettingResult } from "./result.ts";
import type { Tuning } from "./tune.ts";

const NAMES = Object.keys(RESEND_PARAMETERS) as (keyof ResendSettings)[];
/** Up to this many settings are all shown; of more, only the front. */
const MAX_ROWS = 20;

const figure = (value: number): string => String(Number(value.toPrecision(3)));

export function describeScenario(scenario: Scenario): string {
  const camera = cameraOptions(scenario.camera);
  const link = new Link(scenario.link).options;
  const share = (value: number, what: string): string | false =>
    value > 0 && `${figure(value * 100)} % ${what}`;
  const faults = [
    share(link.loss, "loss"),
    share(link.burstLoss, `loss in bursts of ${figure(link.burstLength)}`),
    share(link.leaderLoss, "of leaders lost"),
    share(link.tailLoss, "of tails lost"),
    share(link.reorder, `reordered by up to ${figure(link.reorderDelay)} ms`),
    share(link.duplicate, "duplicated"),
    link.hopMbps !== undefined &&
    `a hop of ${figure(link.hopMbps)} Mbit/s with a queue of ${
      link.hopQueueKb ?? USUAL_QUEUE_KB
    } KB`,
    link.delay > 0 && `${figure(link.delay)} ms each way`,
  ].filter(Boolean);
  const { reserve } = camera;
  return `${camera.width}x${camera.height} ${camera.pixelFormat} at ${figure(camera.fps)} fps, ` +
    `${camera.packetSize}-byte packets; ${faults.join(", ") || "no loss"}; answers in ` +
    `${figure(camera.answerDelay)} ms${reserve ? `, reserve ${reserveText(reserve)}` : ""}`;
}

/** The lowest and the highest of a figure over the seeds. */
function seedRange(
  result: SettingResult,
  pick: (seed: SettingResult["seeds"][0]) => number | null,
): number[] {
  const values = result.seeds.map(pick).filter((value) => value !== null);
  return values.length > 0 ? [Math.min(...values), Math.max(...values)] : [];
}

function worstPercent({ wholeShare, wholeShareAtEnds }: SettingResult): number | null {
  return wholeShareAtEnds.length > 0 ? 100 * Math.min(wholeShare, ...wholeShareAtEnds) : null;
}

/** The rows worth a look, under a row of headings. */
export function tableRows(tuning: Tuning): string[][] {
  const { results, bestSetting, setNothing, references } = tuning;
  const advised = setNothing ? references.adaptive : bestSetting;
  const hasRange = references.adaptive.wholeShareAtEnds.length > 0;
  const always = [bestSetting, ...Object.values(references)];
  const everything = tuning.screened === 0 && results.length <= MAX_ROWS;
  const front = results.filter(({ onFront }) => onFront).slice(
    0,
    tuning.screened ? 4 : MAX_ROWS,
  );
  const shown = results.filter((r) => everything || front.includes(r) || always.includes(r));
  const fixed = (value: number | null): string => value?.toFixed(1) ?? "-";
  const range = (values: number[]): string => [...new Set(values.map(fixed))].join("-") || "-";
  return [
    [
      "",
      "Whole %",
      "by seed",
      ...hasRange ? ["At worst"] : [],
      "p50 ms",
      "p99 ms",
      "by seed",
      "Requests",
      "Needless",
      "Extra %",
      "Setting",
    ],
    ...shown.map((result) => [
      result === advised ? ">" : result === bestSetting ? "+" : result.onFront ? "*" : " ",
      fixed(result.wholeShare * 100),
      range(seedRange(result, (seed) => seed.wholeShare * 100)),
      ...hasRange ? [fixed(worstPercent(result))] : [],
      fixed(result.addedDelayP50),
      fixed(result.addedDelayP99),
      range(seedRange(result, (seed) => seed.addedDelayP99)),
      fixed(result.requestsPerFrame),
      fixed(result.needlessResendsPerFrame),
      fixed(result.extraBandwidth * 100),
      result.label,
    ]),
  ];
}

export function legend({ frames, seeds, screened, setNothing, references }: Tuning): string[] {
  const runnerUp = setNothing ? ` + best ${screened > 0 ? "for pylon" : "of the sweep"},` : "";
  return [
    `> advised,${runnerUp} * on the trade-off front. Delay is beyond a clean link's; counts are per frame.`,
    ...references.adaptive.wholeShareAtEnds.length > 0
      ? ["At worst: whole frames at the hardest end of what the capture leaves open."]
      : [],
    `${frames} frames x ${seeds} seeds per setting${
      screened ? `, the best of ${screened} searched` : ""
    }.`,
  ];
}

export function tuningLines(tuning: Tuning): string[] {
  const fitted = (lines: string[]): string[] =>
    lines.flatMap((line) => wrapOnTerminal("", line, 2));
  if (tuning.pacing?.advised) return fitted(tuning.verdict);
  return [...fitted(tuning.verdict), "", ...table(tableRows(tuning)), ...fitted(legend(tuning))];
}

/** Every parameter that the setting's driver uses, so that a change of defaults cannot alter it. */
function fullSettings({ settings }: SettingResult): Partial<ResendSettings> {
  const all = { ...RESEND_DEFAULTS, ...settings };
  const used = NAMES.filter((name) => usesParameter(all.driver, name));
  return Object.fromEntries(used.map((name) => [name, all[name]]));
}

export function settingsFile({ recommendation, pacing }: Tuning): string {
  // The two switches that pylon lacks are written only when they were turned off.
  const entries = Object.entries(fullSettings(recommendation))
    .filter(([name, value]) => !/^(threshold|timeout)Resend$/.test(name) || value === false);
  return formatSettings({
    ...Object.fromEntries(entries),
    ...pacing?.advised && { interPacketDelay: "auto" },
  });
}

export function tuningCsv({ results, recommendation }: Tuning): string {
  const headings = [
    ...NAMES.map((name) => displayName(name, RESEND_PARAMETERS[name])),
    ...["recommended", "on_front", "whole_share", "whole_share_min", "whole_share_max"],
    ...["added_delay_p50_ms", "added_delay_p99_ms", "requests_per_frame"],
    ...["needless_resends_per_frame", "extra_bandwidth"],
  ];
  return [
    headings,
    ...results.map((result) => [
      ...NAMES.map((name) => fullSettings(result)[name]),
      result === recommendation,
      result.onFront,
      result.wholeShare,
      ...seedRange(result, (seed) => seed.wholeShare),
      result.addedDelayP50,
      result.addedDelayP99,
      result.requestsPerFrame,
      result.needlessResendsPerFrame,
      result.extraBandwidth,
    ]),
  ].map(csvRow).join("");
}
