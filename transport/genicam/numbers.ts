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

/** Halves go away from zero. */
export function round(value: number): number {
  return Math.sign(value) * Math.round(Math.abs(value));
}

export function toInteger(value: Numeric, how: (value: number) => number = round): bigint {
  if (typeof value === "bigint") return value;
  if (Number.isFinite(value)) return BigInt(how(value));
  throw new GigeError(
    "feature-refused",
    `its formula gives ${value} where a whole number is needed. Check the settings that it depends on.`,
  );
}

export function wrap64(value: bigint): bigint {
  return BigInt.asIntN(64, value);
}

/** An integer as callers get it. */
export function narrow(value: Numeric): Numeric {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
