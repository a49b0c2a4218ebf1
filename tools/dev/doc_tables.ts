// Rewrites the docs' tables that come from declarations, between <!-- table: NAME --> marks.

import { describeValues, displayName } from "../../receiver/settings/options.ts";
import { CAMERA_PARAMETERS, STREAM_PARAMETERS } from "../../receiver/settings/parameters.ts";
import { CHUNKS_UNREADABLE, CRC_MISMATCH } from "../../receiver/stream/failure.ts";
import { type Parameter, RESEND_PARAMETERS } from "../../resend/parameters.ts";
import { NEEDED } from "../permissions.ts";
import { declaredMembers } from "./declared_members.ts";

function parameterRows(entries: [string, Parameter][]): string[][] {
  return [
    ["Option", "In pylon and in files", "Values", "Default", "Meaning"],
    ...entries.map(([name, parameter]) => [
      `\`${name}\``,
      displayName(name, parameter) + (parameter.pylon ? "" : " (ours)"),
      describeValues(parameter),
      String(parameter.otherwise ?? parameter.default),
      parameter.help + (parameter.drivers ? ` (${parameter.drivers.join(", ")})` : ""),
    ]),
  ];
}

function permissionRows(): string[][] {
  const groups = Map.groupBy(Object.keys(NEEDED), (name) => NEEDED[name].toSorted().join(", "));
  return [
    ["Commands", "Deno permissions"],
    ...Array.from(
      groups,
      ([needs, names]) => [names.map((name) => `\`${name}\``).join(", "), needs],
    ),
  ];
}

function memberRows(heading: string, path: string, ...declarations: string[]): string[][] {
  const members = declarations.flatMap((declaration) => declaredMembers(path, declaration));
  return [[heading, "Means"], ...members.map(({ name, comment }) => [`\`${name}\``, comment])];
}

const TABLES: Record<string, string[][]> = {
  resend: parameterRows(Object.entries(RESEND_PARAMETERS)),
  stream: parameterRows(
    Object.entries(STREAM_PARAMETERS).filter(([name]) => !(name in RESEND_PARAMETERS)),
  ),
  camera: parameterRows(Object.entries(CAMERA_PARAMETERS)),
  permissions: permissionRows(),
  errors: memberRows("`code`", "transport/common/errors.ts", "ErrorCode"),
  reasons: memberRows("`reason`", "receiver/core/frame_report.ts", "FAILURE_REASONS"),
  chunkReasons: [
    ["Reason", "Means"],
    ...[CRC_MISMATCH, CHUNKS_UNREADABLE].map(({ reason, message }) => [`\`${reason}\``, message]),
  ],
  outcomes: memberRows("`resend`", "receiver/core/frame_report.ts", "RESEND_OUTCOMES"),
  counters: memberRows("Counter", "receiver/core/statistics.ts", "Counters", "Statistics"),
};

/** Aligned as `deno fmt` aligns it. */
function markdown(rows: string[][]): string {
  const widths = rows[0].map((_, i) => Math.max(...rows.map((row) => row[i].length)));
  const line = (row: string[]): string =>
    `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`;
  return rows.toSpliced(1, 0, widths.map((width) => "-".repeat(width))).map(line).join("\n");
}

export function withFreshTables(page: string): string {
  return page.replace(
    /(<!-- table: (\w+) -->)[^]*?(<!-- end -->)/g,
    (_, start, name, end) => `${start}\n\n${markdown(TABLES[name])}\n\n${end}`,
  );
}

if (import.meta.main) {
  for (const { name } of Deno.readDirSync("docs")) {
    const path = `docs/${name}`;
    if (name.endsWith(".md")) {
      Deno.writeTextFileSync(path, withFreshTables(Deno.readTextFileSync(path)));
    }
  }
}
