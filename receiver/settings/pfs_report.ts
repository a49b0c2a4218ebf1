// What has become of each line during a load, and the report that is made from it.

import type { FeatureValue } from "../../transport/genicam/features.ts";
import type { PfsSetting, SkippedSection } from "./pfs_parse.ts";
import type { ReadBack, Write } from "./read_back.ts";

export interface PfsReport {
  /** Lines that took effect, selector lines included. */
  applied: number;
  /**
   * Lines that the camera refused or does not hold. `actual` is its value, where that differs.
   * Line 0 means that the camera refused the settings as a whole at the end of the load.
   */
  failed: { line: number; name: string; reason: string; actual?: FeatureValue }[];
  /** Lines that were written but could not be read back. Present only if there are any. */
  unverified?: { line: number; name: string; reason: string }[];
  /** Sections that hold a stored set and not the current settings. Present only if there are any. */
  skipped?: SkippedSection[];
}

/** A line of the file, and what has become of it so far. */
export interface Line extends Write {
  setting: PfsSetting;
  kind: "setting" | "selector" | "command";
  /** Why the latest attempt to write it failed. */
  refusal?: string;
  readBack?: ReadBack;
  /** A later line sets the same instance of the feature, so this value cannot be read back. */
  replacedBy?: Line;
  /** For a command: it reached the camera, and must never be sent again. */
  sent?: boolean;
  /** For a storing command: the lines that had not taken effect when it ran. */
  storedWithout?: Line[];
}

export function hasFailed(line: Line): boolean {
  return line.refusal !== undefined || line.readBack?.outcome === "differs";
}

function failureOf(line: Line): { reason: string; actual?: FeatureValue } | undefined {
  if (line.refusal !== undefined) return { reason: line.refusal };
  if (line.readBack?.outcome === "differs") {
    const { reason, actual } = line.readBack;
    return actual === undefined ? { reason } : { reason, actual };
  }
  const late = line.storedWithout?.find((earlier) => !hasFailed(earlier));
  return late && {
    reason: `${line.name} ran before line ${late.setting.line} (${late.name}) could take effect, ` +
      "so it stored another value. Move it to the end of the file.",
  };
}

export function reportOn(lines: Line[]): PfsReport {
  const report: PfsReport = { applied: 0, failed: [] };
  for (const line of lines) {
    const where = { line: line.setting.line, name: line.name }, failure = failureOf(line);
    if (failure) report.failed.push({ ...where, ...failure });
    else report.applied++;
    if (line.readBack?.outcome !== "unreadable") continue;
    (report.unverified ??= []).push({ ...where, reason: line.readBack.reason });
  }
  return report;
}

/** Everything in a file that did not simply take effect. Line 0 stands for the whole file. */
export function pfsProblems(report: PfsReport): { line: number; reason: string }[] {
  const skipped = (report.skipped ?? []).map(({ line, name }) => ({
    line,
    reason: `Skipped the section [${name}]: only [All] holds the current settings.`,
  }));
  const unverified = (report.unverified ?? []).map(({ line, reason }) => ({
    line,
    reason: `Written, but not verified. ${reason}`,
  }));
  return [...report.failed, ...unverified, ...skipped];
}
