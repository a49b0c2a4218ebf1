// What the feature commands share: their input files, arguments and output.

import { GigeError } from "../../../transport/common/errors.ts";
import { type FeatureValue, formatValue } from "../../../transport/genicam/features.ts";
import { print, printJson } from "../../output/terminal.ts";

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

export function printReadings(readings: Reading[], json = false): void {
  if (json) {
    printJson({ features: readings.map((item) => ({ ...item, value: jsonValue(item.value) })) });
    return;
  }
  for (const { name, value, executed } of readings) {
    if (value !== undefined) print(`${name} = ${formatValue(value)}`);
    else print(`${name} ${executed ? "executed" : "written"}`);
  }
}
