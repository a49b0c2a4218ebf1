import { decodeDescription } from "../../transport/genicam/description.ts";
import {
  type FeatureEntry,
  type FeatureInfo,
  type Features,
  type FeatureValue,
  formatValue,
  isFeatureFault,
} from "../../transport/genicam/features.ts";
import { MAX_DESCRIPTION_BYTES } from "../../transport/genicam/limits.ts";
import { NodeMap } from "../../transport/genicam/node_map.ts";
import { note, print, printJson, progress, table } from "../output/terminal.ts";
import { CAMERA_HELP } from "./shared/camera_argument.ts";
import { addCameraFlags, type CameraFlags, openCamera } from "./shared/camera_flags.ts";
import { addCommand, type Command } from "./shared/command.ts";
import { jsonValue, readInput } from "./shared/feature_io.ts";

type Flags = CameraFlags & { xml?: string; filter?: string; all?: boolean; json?: boolean };
type Row = FeatureEntry & Partial<FeatureInfo> & { value?: FeatureValue; error?: string };

function matchingFeatures(features: Features, filter = ""): FeatureEntry[] {
  return features.list().filter(({ name, category = "" }) =>
    `${name} ${category}`.toLowerCase().includes(filter.toLowerCase())
  );
}

async function readRow(features: Features, entry: FeatureEntry): Promise<Row> {
  const row: Row = { ...entry };
  try {
    Object.assign(row, await features.describe(row.name));
    // A raw register can be a whole table, or a file buffer that reading would advance.
    if (row.access?.includes("R") && row.type !== "Command" && row.type !== "Register") {
      row.value = jsonValue(await features.get(row.name));
    }
  } catch (error) {
    if (!isFeatureFault(error)) throw error;
    row.error = error.message;
  }
  return row;
}

async function readCamera(address: string | undefined, flags: Flags): Promise<Row[]> {
  await using camera = await openCamera(address, flags, { accessMode: "Monitor" });
  const entries = matchingFeatures(camera, flags.filter);
  const rows = [];
  for (const entry of entries) {
    progress(() => `Reading feature ${rows.length + 1} of ${entries.length}`);
    rows.push(await readRow(camera, entry));
  }
  return rows.filter((row: Row) => flags.all || row.access !== "NI");
}

function readFile(xml: string, filter: string | undefined): Row[] {
  return matchingFeatures(
    NodeMap.parse(decodeDescription(readInput(xml, MAX_DESCRIPTION_BYTES))),
    filter,
  );
}

function describeValue({ value, unit, error, entries, min, max, inc, access }: Row): string {
  if (error) return error;
  const range = min === undefined || max === undefined || access === "RO"
    ? undefined
    : `${min} to ${max}${inc === undefined || inc === 1 ? "" : `, step ${inc}`}`;
  const allowed = entries && access !== "RO" ? entries.join(", ") : range;
  const shown = value === undefined ? "" : formatValue(value) + (unit ? ` ${unit}` : "");
  return allowed ? `${shown}  (${allowed})` : shown;
}

function printRows(rows: Row[]): void {
  const lines = table([
    ["", "", ""],
    ...rows.map((row) => [row.name, row.type, row.locked ? "locked" : row.access ?? ""]),
  ]).slice(1);
  const width = lines.reduce((widest, line) => Math.max(widest, line.length), 0);
  rows.forEach((row, at) => {
    if (at === 0 || row.category !== rows[at - 1].category) print(row.category ?? "(no category)");
    print(`  ${lines[at].padEnd(width)}  ${describeValue(row)}`.trimEnd());
  });
}

export function registerFeatures(program: Command): void {
  addCameraFlags(addCommand(
    program,
    "features",
    "List a camera's features with their values, or those in a description file.",
    "features 192.0.2.10 --filter exposure",
    "features --xml camera.xml",
  ))
    .argument("[camera]", CAMERA_HELP)
    .option("--filter <text>", "only features with this text in their name or category")
    .option("--all", "also list features that this camera model does not implement")
    .action(async (address: string | undefined, flags: Flags): Promise<void> => {
      const features = address === undefined && flags.xml !== undefined
        ? readFile(flags.xml, flags.filter)
        : await readCamera(address, flags);
      if (flags.json) printJson({ features });
      else if (features.length > 0) printRows(features);
      else note("No features found. Try another --filter, or --all.");
    });
}
