// The two kinds of number in a description, and conversions between them and text.

import { GigeError } from "../common/errors.ts";

/** A bigint is a GenICam integer and a number is a float, even when it is whole. */
export type Numeric = bigint | number;

/** Decimal, hexadecimal or floating text; undefined for anything else. */
export function parseNumber(text: string): Numeric | undefined {
  if (text.length > 400) return undefined;
  const integer = /^([+-]?)(0x[\da-f]+|\d+)$/i.exec(text);
  if (integer) return integer[1] === "-" ? -BigInt(integer[2]) : BigInt(integer[2]);
  if (/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text)) return Number(text);
  if (/^[+-]?inf(inity)?$/i.test(text)) return text[0] === "-" ? -Infinity : Infinity;
}

/** Rounds to the nearest whole number, with halves going away from zero. */
export function round(value: number): number {
  return Math.sign(value) * Math.round(Math.abs(value));
}

export function toInteger(value: Numeric, rounding: (value: number) => number = round): bigint {
  if (typeof value === "bigint") return value;
  if (Number.isFinite(value)) return BigInt(rounding(value));
  throw new GigeError(
    "feature-refused",
    `its formula gives ${value} where a whole number is needed. Check the settings that it depends on.`,
  );
}

/** Overflows as a signed 64-bit integer does. */
export function wrap64(value: bigint): bigint {
  return BigInt.asIntN(64, value);
}

/** Callers get a `number` where that is exact, and a bigint otherwise. */
export function toCallerNumber(value: Numeric): Numeric {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** A caller's number or its text. Settings files also spell integers as IP and MAC addresses. */
export function parseUserNumber(value: unknown): Numeric | undefined {
  if (typeof value === "number" || typeof value === "bigint") return value;
  if (typeof value !== "string") return undefined;
  const text = value.trim();
  if (/^[\da-f]{2}([:-][\da-f]{2}){5}$/i.test(text)) return BigInt("0x" + text.replace(/\W/g, ""));
  if (!/^\d{1,3}(\.\d{1,3}){3}$/.test(text)) return parseNumber(text);
  const parts = text.split(".").map(BigInt);
  return parts.every((part) => part < 256) ? parts.reduce((a, b) => a << 8n | b) : undefined;
}
