// Whether a feature holds the value that was written to it.

import type { Call } from "./call.ts";
import { readCurrentEntry } from "./enumerations.ts";
import { type FeatureValue, formatValue, skipFault } from "./features.ts";
import { entriesWithValue, entryName, typeOf } from "./kinds.ts";
import { parseUserNumber } from "./numbers.ts";
import { readRange } from "./read.ts";
import { parseBoolean, parseBytes, readValue, writeValue } from "./values.ts";
import type { Node } from "./xml.ts";

/** Files print floats with six significant digits or more. Digits past twelve are only noise. */
function agreesToPrintedDigits(actual: number, wanted: number): boolean {
  let digits = 6;
  while (digits < 12 && Number(wanted.toPrecision(digits)) !== wanted) digits++;
  const lastDigit = 10 ** (Math.floor(Math.log10(Math.abs(wanted))) + 1 - digits);
  return Math.abs(actual - wanted) <= lastDigit * 0.500001;
}

/** What the feature would read if the camera kept this write exactly. */
async function predictReadBack(call: Call, node: Node, value: number): Promise<FeatureValue> {
  const dryRun = call.startDryRun();
  await writeValue(dryRun, node, value);
  return await readValue(dryRun, node);
}

/** Whether `actual` is only `wanted` rounded to a step that the description defines. */
async function isNearestStep(
  call: Call,
  node: Node,
  actual: number,
  wanted: number,
): Promise<boolean> {
  const { inc } = typeOf(node) === "Float" ? await readRange(call, node) : {};
  if (inc !== undefined && Math.abs(actual - wanted) <= Number(inc) * 0.500001) return true;
  if (await predictReadBack(call, node, wanted) !== actual) return false;
  // A formula can also clamp. Then a value much further out gives the same result again.
  const distance = Math.max(Math.abs(wanted), 4 * Math.abs(wanted - actual), 1);
  const furtherOut = wanted + Math.sign(wanted - actual) * distance;
  return await predictReadBack(call, node, furtherOut).catch(skipFault) !== actual;
}

async function holdsEntry(call: Call, node: Node, wanted: FeatureValue): Promise<boolean> {
  const current = await readCurrentEntry(call, node);
  const isCalled = (name: string) => (entry: Node): boolean =>
    entryName(node, entry).toLowerCase() === name.toLowerCase();
  const named = node.fields("EnumEntry").filter(isCalled(String(wanted).trim()));
  const number = parseUserNumber(wanted);
  const entries = named.length === 0 && Number.isInteger(Number(number))
    ? entriesWithValue(node, number!)
    : named;
  // An entry such as ExposureAuto's Once is meant to give way to another by itself.
  return entries.some((entry) =>
    entry.field("Value") === current.field("Value") || entry.field("IsSelfClearing") === "Yes" ||
    isCalled("Once")(entry)
  );
}

/** `actual` is the feature's value, and `wanted` is anything that `set` takes. */
export async function holdsValue(
  call: Call,
  node: Node,
  actual: FeatureValue,
  wanted: FeatureValue,
): Promise<boolean> {
  const type = typeOf(node);
  if (type === "Enumeration") return await holdsEntry(call, node, wanted);
  if (type === "Boolean") return actual === parseBoolean(wanted);
  if (type === "Register") return formatValue(actual) === formatValue(parseBytes(wanted) ?? "");
  if (type === "String") return actual === String(wanted);
  const number = parseUserNumber(wanted);
  if (number === undefined) return false;
  if (actual == number) return true;
  if (type === "Float" && agreesToPrintedDigits(Number(actual), Number(number))) return true;
  return await isNearestStep(call, node, Number(actual), Number(number)).catch(skipFault) ?? false;
}
