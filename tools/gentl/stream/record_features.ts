// A stream's counters and its failed frames, as features.

import type { Statistics } from "../../../receiver/core/statistics.ts";
import { type Feature, featureName, integer, selected, text } from "../features/feature.ts";
import type { StreamRecord } from "./stream_record.ts";

/** Every counter of the receiver: those with pylon's names first. */
export function counterFeatures(record: StreamRecord): Feature[] {
  const names = (Object.keys(record.statistics) as (keyof Statistics)[])
    .filter((name) => typeof record.statistics[name] === "number");
  const isPylons = (name: string): number => Number(name.startsWith("Statistic_"));
  return names.sort((a, b) => isPylons(b) - isPylons(a))
    .map((name) => integer(featureName(name), () => Math.round(Number(record.statistics[name]))));
}

export function failureFeatures(record: StreamRecord): Feature[] {
  return [
    text(
      "Statistic_Last_Failed_Buffer_Status_Text",
      () => record.failures.at(0)?.message ?? "",
      "why the latest failed frame failed",
    ),
    integer(
      "FailedFrameCount",
      () => record.failures.length,
      "how many failed frames FailedFrameSelector has; 0 selects the latest",
    ),
    ...selected("FailedFrameSelector", () => record.failures, (failure) => [
      integer("FailedFrameID", () => BigInt.asIntN(64, failure().blockId)),
      text("FailedFrameReason", () => failure().reason),
      text("FailedFrameMessage", () => failure().message),
    ]),
  ];
}
