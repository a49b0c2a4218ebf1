// Checks a number against a node's limits, and words the refusal.

import { GigeError } from "../common/errors.ts";
import { quoted } from "../common/text.ts";
import { type FeatureValue, formatValue } from "./features.ts";
import { parseLiteral } from "./kinds.ts";
import { parseUserNumber } from "./numbers.ts";
import type { Range } from "./read.ts";
import type { Node } from "./xml.ts";

export function invalidValueError(
  value: FeatureValue,
  wanted: string,
  problem = "is not valid",
): GigeError {
  const shown = typeof value === "object" ? "a byte array" : formatValue(value);
  return new GigeError(
    "feature-refused",
    `${typeof value === "string" ? quoted(shown) : shown} ${problem}. Give ${wanted}.`,
  );
}

function rangeText(kind: string, { min, max, inc }: Range): string {
  return kind + (min === undefined ? "" : ` from ${min}`) +
    (max === undefined ? "" : ` ${min === undefined ? "up to" : "to"} ${max}`) +
    (typeof inc === "bigint" && inc > 1n ? ` in steps of ${inc}` : "");
}

export function checkInteger(node: Node, value: FeatureValue, range: Range): bigint {
  const listed = node.field("ValidValueSet")?.split(";").map((text) => text.trim()).filter(Boolean);
  const wanted = listed ? `one of ${listed.join(", ")}` : rangeText("a whole number", range);
  const number = parseUserNumber(value);
  if (typeof number !== "bigint" && !Number.isSafeInteger(number)) {
    throw invalidValueError(value, wanted);
  }
  const integer = BigInt(number!);
  const { min = -(2n ** 63n), max = 2n ** 63n - 1n, inc = 1n } = range;
  if (integer < min || integer > max) throw invalidValueError(integer, wanted, "is out of range");
  const valid = listed
    ? listed.some((text) => parseLiteral(text) == integer)
    : inc <= 1 || (integer - BigInt(range.min ?? 0)) % BigInt(inc) === 0n;
  if (!valid) throw invalidValueError(integer, wanted);
  return integer;
}

export function checkFloat(value: FeatureValue, range: Range): number {
  const number = Number(parseUserNumber(value));
  if (!Number.isFinite(number)) throw invalidValueError(value, rangeText("a number", range));
  const { min = -Infinity, max = Infinity } = range;
  if (number >= min && number <= max) return number;
  // A limit that was printed with six digits or more may have been rounded outwards.
  const limit = Number(number < min ? min : max);
  for (let digits = 6; digits < 17; digits++) {
    if (Number(limit.toPrecision(digits)) === number) return limit;
  }
  throw invalidValueError(number, rangeText("a number", range), "is out of range");
}
