// A stream's counters and its failed frames, as features.

import type { Statistics } from "../../../receiver/core/statistics.ts";
import { type Feature, featureName, integer, selected, text } from "../features/feature.ts";
import type { FailedFrame, StreamRecord } from "./stream_record.ts";

/** Every counter of the receiver: those with pylon's names first. */
export function counterFeatures(record: StreamRecord): Feature[] {
  const names = (Object.keys(record.statistics) as (keyof Statistics)[])
    .filter((name) => typeof record.statistics[name] === "number");
  const isPylons = (name: string): number => Number(name.startsWith("Statistic_"));
  return names.sort((a, b) => isPylons(b) - isPylons(a))
    .map((name) => integer(featureName(name), () => Math.round(Number(record.statistics[name]))));
}

const NO_FAILURE = { blockId: 0n, reason: "", message: "" };

export function failureFeatures(record: StreamRecord): Feature[] {
  const failures = (): FailedFrame[] => record.failures.length > 0 ? record.failures : [NO_FAILURE];
  return [
    text(
      "Statistic_Last_Failed_Buffer_Status_Text",
      () => failures()[0].message,
      "why the latest failed frame failed",
    ),
    integer(
      "FailedFrameCount",
      () => record.failures.length,
      "how many failed frames FailedFrameSelector has; 0 selects the latest",
    ),
    ...selected("FailedFrameSelector", failures, (failure) => [
      integer("FailedFrameID", () => BigInt.asIntN(64, failure().blockId)),
      text("FailedFrameReason", () => failure().reason),
      text("FailedFrameMessage", () => failure().message),
    ]),
  ];
}
