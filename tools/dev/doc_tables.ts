// Rewrites the docs' tables that come from declarations, between <!-- table: NAME --> marks.

import { describeValues, displayName } from "../../receiver/settings/options.ts";
import { CAMERA_PARAMETERS, STREAM_PARAMETERS } from "../../receiver/settings/parameters.ts";
import { type Parameter, RESEND_PARAMETERS } from "../../resend/parameters.ts";
import { NEEDED } from "../permissions.ts";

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

const TABLES: Record<string, string[][]> = {
  resend: parameterRows(Object.entries(RESEND_PARAMETERS)),
  stream: parameterRows(
    Object.entries(STREAM_PARAMETERS).filter(([name]) => !(name in RESEND_PARAMETERS)),
  ),
  camera: parameterRows(Object.entries(CAMERA_PARAMETERS)),
  permissions: permissionRows(),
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
