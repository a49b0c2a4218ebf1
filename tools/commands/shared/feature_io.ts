// What the feature commands share: their input files, arguments and output.

import type { Camera } from "../../../mod.ts";
import type { Difference } from "../../../receiver/settings/assignments.ts";
import { DEFAULT_COMMAND_TIMEOUT_MS } from "../../../transport/genicam/commands.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { type FeatureValue, formatValue } from "../../../transport/genicam/features.ts";
import { note, print, printJson } from "../../output/terminal.ts";
import { integerIn, Option } from "./command.ts";

/** Reads at most one byte past `limit`, so that the parser can refuse an endless file too. */
export function readInput(path: string, limit: number): Uint8Array {
  try {
    using file = Deno.openSync(path);
    const bytes = new Uint8Array(limit + 1);
    let size = 0;
    for (let count; (count = file.readSync(bytes.subarray(size)));) size += count;
    return bytes.subarray(0, size);
  } catch (error) {
    if (!(error instanceof Error) || error.name === "NotCapable") throw error;
    const cause = error.message.replace(/ \(os error.*/s, "");
    throw new GigeError("bad-input", `Cannot read ${path}: ${cause}. Check the path.`);
  }
}

/** NAME=VALUE, or a bare NAME. */
export function splitAssignment(argument: string): { name: string; value?: string } {
  const at = argument.indexOf("=");
  return at < 0
    ? { name: argument }
    : { name: argument.slice(0, at), value: argument.slice(at + 1) };
}

/** JSON has no bytes, NaN or infinity, so those become text. */
export function jsonValue(value: FeatureValue | undefined): FeatureValue | undefined {
  const fits = !(value instanceof Uint8Array) && (typeof value !== "number" || isFinite(value));
  return fits ? value : formatValue(value);
}

export interface Reading {
  name: string;
  value?: FeatureValue;
  executed?: true;
}

/** JSON has the `differences` field only when there are some. */
export function printReadings(
  readings: Reading[],
  json = false,
  differences: Difference[] = [],
): void {
  if (json) {
    printJson({
      features: readings.map((item) => ({ ...item, value: jsonValue(item.value) })),
      ...differences.length > 0 && {
        differences: differences.map((item) => ({ ...item, actual: jsonValue(item.actual) })),
      },
    });
    return;
  }
  for (const { name, value, executed } of readings) {
    if (value !== undefined) print(`${name} = ${formatValue(value)}`);
    else print(`${name} ${executed ? "executed" : "written"}`);
  }
}

export function commandTimeoutOption(): Option {
  return new Option("--command-timeout <ms>", "how long a command such as UserSetLoad may take")
    .argParser(integerIn(0, 3_600_000)).default(DEFAULT_COMMAND_TIMEOUT_MS);
}

/** Applies `--set NAME=VALUE` and `--set COMMAND` as `gigerx set` does, with warnings. */
export async function applySetFlags(camera: Camera, flags: string[]): Promise<void> {
  const assignments = [];
  for (const { name, value } of flags.map(splitAssignment)) {
    if (value === undefined && (await camera.describe(name)).type !== "Command") {
      throw new GigeError("feature-refused", `${name} is not a command. Write ${name}=VALUE.`);
    }
    assignments.push({ name, value: value ?? true });
  }
  const { differences, error } = await camera.setFeatures(assignments);
  for (const { reason } of differences) note(`warning: ${reason}`);
  if (error) throw error;
}
