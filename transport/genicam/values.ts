// Between a caller's values and the graph's numbers and bytes. All checks come before any write.

import { fieldText } from "../common/bytes.ts";
import { GigeError } from "../common/errors.ts";
import { quoted } from "../common/text.ts";
import { readState } from "./access.ts";
import type { Call } from "./call.ts";
import { type FeatureValue, formatValue, skipFault } from "./features.ts";
import { entryName, integerField, literal, missing, typeOf } from "./kinds.ts";
import { narrow, type Numeric, parseNumber, toInteger } from "./numbers.ts";
import { type Range, readEither, readNumber, readRange, readRaw } from "./read.ts";
import { writeNumber, writeRaw } from "./write.ts";
import type { Node } from "./xml.ts";

function refusal(value: FeatureValue, wanted: string, problem = "is not valid"): GigeError {
  const shown = typeof value === "object" ? "a byte array" : formatValue(value);
  return new GigeError(
    "feature-refused",
    `${typeof value === "string" ? quoted(shown) : shown} ${problem}. Give ${wanted}.`,
  );
}

function entryFor(node: Node, value: Numeric): Node[] {
  const integer = toInteger(value);
  // A signed register gives 0x80000000 as a negative number.
  const forms = [integer, BigInt.asUintN(64, integer)];
  if (integer < 0 && integer >= -(2 ** 31)) forms.push(BigInt.asUintN(32, integer));
  return node.all("EnumEntry").filter((entry) => {
    const own = parseNumber(entry.field("Value") ?? "");
    return forms.some((form) => form == own);
  });
}

async function isOffered(call: Call, entry: Node): Promise<boolean> {
  return (await readState(call, entry).catch(skipFault))?.access === "RO";
}

export async function availableEntries(call: Call, node: Node): Promise<string[]> {
  const names = [];
  for (const entry of node.all("EnumEntry")) {
    if (await isOffered(call, entry)) names.push(entryName(node, entry));
  }
  return names;
}

async function readEntry(call: Call, node: Node): Promise<string> {
  const value = await readNumber(call, node);
  const entries = entryFor(node, value);
  // Entries for different models can share a number.
  for (const entry of entries.length > 1 ? entries : []) {
    if (await isOffered(call, entry)) return entryName(node, entry);
  }
  if (entries.length > 0) return entryName(node, entries[0]);
  throw new GigeError(
    "feature-refused",
    `it holds ${value}, which is none of its entries. Set it to one of them.`,
  );
}

async function commandValue(call: Call, node: Node): Promise<Numeric> {
  return await readEither(call, node, "CommandValue") ?? missing(node, "CommandValue");
}

export async function readValue(call: Call, node: Node): Promise<FeatureValue> {
  switch (typeOf(node)) {
    case "String":
      return fieldText(Uint8Array.from(await readRaw(call, node)));
    case "Register":
      return Uint8Array.from(await readRaw(call, node));
    case "Enumeration":
      return await readEntry(call, node);
    case "Boolean":
      return await readNumber(call, node) != 0;
    case "Command":
      return await readNumber(call, node) != await commandValue(call, node);
    default:
      return narrow(await readNumber(call, node));
  }
}

/** Also reads IP and MAC addresses, which is how settings files spell those integers. */
function toNumber(value: FeatureValue): Numeric | undefined {
  if (typeof value === "number" || typeof value === "bigint") return value;
  if (typeof value !== "string") return undefined;
  const text = value.trim();
  if (/^[\da-f]{2}([:-][\da-f]{2}){5}$/i.test(text)) return BigInt("0x" + text.replace(/\W/g, ""));
  if (!/^\d{1,3}(\.\d{1,3}){3}$/.test(text)) return parseNumber(text);
  const parts = text.split(".").map(BigInt);
  return parts.every((part) => part < 256) ? parts.reduce((a, b) => a << 8n | b) : undefined;
}

function rangeText(kind: string, { min, max, inc }: Range): string {
  return kind + (min === undefined ? "" : ` from ${min}`) +
    (max === undefined ? "" : ` ${min === undefined ? "up to" : "to"} ${max}`) +
    (typeof inc === "bigint" && inc > 1n ? ` in steps of ${inc}` : "");
}

function checkInteger(node: Node, value: FeatureValue, range: Range): bigint {
  const listed = node.field("ValidValueSet")?.split(";").map((text) => text.trim()).filter(Boolean);
  const wanted = listed ? `one of ${listed.join(", ")}` : rangeText("a whole number", range);
  const number = toNumber(value);
  if (typeof number !== "bigint" && !Number.isSafeInteger(number)) throw refusal(value, wanted);
  const integer = BigInt(number!);
  const { min = -(2n ** 63n), max = 2n ** 63n - 1n, inc = 1n } = range;
  if (integer < min || integer > max) throw refusal(integer, wanted, "is out of range");
  const valid = listed
    ? listed.some((text) => literal(text) == integer)
    : inc <= 1 || (integer - BigInt(range.min ?? 0)) % BigInt(inc) === 0n;
  if (!valid) throw refusal(integer, wanted);
  return integer;
}

function checkFloat(value: FeatureValue, range: Range): number {
  const number = Number(toNumber(value));
  if (!Number.isFinite(number)) throw refusal(value, rangeText("a number", range));
  const { min = -Infinity, max = Infinity } = range;
  if (number >= min && number <= max) return number;
  // A limit that was printed with six digits or more may have been rounded outwards.
  const limit = Number(number < min ? min : max);
  for (let digits = 6; digits < 17; digits++) {
    if (Number(limit.toPrecision(digits)) === number) return limit;
  }
  throw refusal(number, rangeText("a number", range), "is out of range");
}

function checkBoolean(value: FeatureValue): bigint {
  const text = typeof value === "object" ? "" : String(value).trim();
  if (/^(true|1|on|yes)$/i.test(text)) return 1n;
  if (/^(false|0|off|no)$/i.test(text)) return 0n;
  throw refusal(value, "true or false");
}

/** An entry by its name, by its name in another letter case, or by its number. */
async function checkEntry(call: Call, node: Node, value: FeatureValue): Promise<bigint> {
  const text = typeof value === "string" ? value.trim() : "";
  const number = toNumber(value);
  const named = (fold: (text: string) => string): Node[] =>
    node.all("EnumEntry").filter((entry) => fold(entryName(node, entry)) === fold(text));
  const matches = [
    named(String),
    named((text) => text.toLowerCase()),
    Number.isInteger(Number(number)) ? entryFor(node, number!) : [],
  ].find((entries) => entries.length > 0) ?? [];
  for (const entry of matches) {
    if ((await readState(call, entry)).access === "RO") return integerField(entry, "Value");
  }
  const offered = await availableEntries(call, node);
  throw refusal(
    value,
    offered.length > 0 ? `one of ${offered.join(", ")}` : "none: no entry is available now",
    matches.length > 0 ? "is not available now" : "is not one of its entries",
  );
}

function checkBytes(value: FeatureValue): Uint8Array {
  if (value instanceof Uint8Array) return value;
  const digits = typeof value === "string" ? value.trim().replace(/^0x/i, "") : "?";
  if (digits.length % 2 !== 0 || /[^\da-f]/i.test(digits)) {
    throw refusal(value, "bytes in hexadecimal, such as 0x00ff");
  }
  const byte = (_: unknown, at: number): number => parseInt(digits.slice(at * 2, at * 2 + 2), 16);
  return Uint8Array.from({ length: digits.length / 2 }, byte);
}

export async function writeValue(call: Call, node: Node, value: FeatureValue): Promise<void> {
  switch (typeOf(node)) {
    case "Integer":
      return writeNumber(call, node, checkInteger(node, value, await readRange(call, node)));
    case "Float":
      return writeNumber(call, node, checkFloat(value, await readRange(call, node)));
    case "Boolean":
      return writeNumber(call, node, checkBoolean(value));
    case "Enumeration":
      return writeNumber(call, node, await checkEntry(call, node, value));
    case "Register":
      return writeRaw(call, node, checkBytes(value));
    case "String":
      if (typeof value === "object" || String(value).includes("\0")) throw refusal(value, "text");
      return writeRaw(call, node, new TextEncoder().encode(String(value)));
    case "Command":
      if (!/^(true|1|execute|)$/i.test(String(value).trim())) {
        throw refusal(value, "1 to execute it", "is not valid for a command");
      }
      return executeCommand(call, node);
  }
}

export async function executeCommand(call: Call, node: Node): Promise<void> {
  await writeNumber(call, node, await commandValue(call, node));
  const report = node.field("pError");
  if (report === undefined || await readNumber(call, call.node(report)) == 0) return;
  const reason = formatValue(await readValue(call, call.node(report)));
  throw new GigeError("feature-refused", `the camera reports ${reason}. See its manual.`);
}
