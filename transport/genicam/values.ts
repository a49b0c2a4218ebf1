// Converts between a caller's values and the graph's numbers and bytes.

import { fieldText } from "../common/bytes.ts";
import { readState } from "./access.ts";
import type { Call } from "./call.ts";
import { isCommandDone, sendCommand } from "./commands.ts";
import { availableEntryNames, readCurrentEntry } from "./enumerations.ts";
import type { FeatureValue } from "./features.ts";
import { entriesWithValue, entryName, integerField, typeOf } from "./kinds.ts";
import { parseUserNumber, toCallerNumber } from "./numbers.ts";
import { checkFloat, checkInteger, invalidValueError } from "./range_checks.ts";
import { readNodeBytes, readNumber, readRange } from "./read.ts";
import { writeNodeBytes, writeNumber } from "./write.ts";
import type { Node } from "./xml.ts";

export async function readValue(call: Call, node: Node): Promise<FeatureValue> {
  switch (typeOf(node)) {
    case "String":
      return fieldText(Uint8Array.from(await readNodeBytes(call, node)));
    case "Register":
      return Uint8Array.from(await readNodeBytes(call, node));
    case "Enumeration":
      return entryName(node, await readCurrentEntry(call, node));
    case "Boolean":
      return await readNumber(call, node) != 0;
    case "Command":
      return await isCommandDone(call, node);
    default:
      return toCallerNumber(await readNumber(call, node));
  }
}

export function parseBoolean(value: FeatureValue): boolean | undefined {
  const text = typeof value === "object" ? "" : String(value).trim();
  if (/^(true|1|on|yes)$/i.test(text)) return true;
  if (/^(false|0|off|no)$/i.test(text)) return false;
}

/** An entry by its name, by its name in another letter case, or by its number. */
async function checkEntry(call: Call, node: Node, value: FeatureValue): Promise<bigint> {
  const text = typeof value === "string" ? value.trim() : "";
  const number = parseUserNumber(value);
  const named = (fold: (text: string) => string): Node[] =>
    node.fields("EnumEntry").filter((entry) => fold(entryName(node, entry)) === fold(text));
  const matches = [
    named(String),
    named((text) => text.toLowerCase()),
    Number.isInteger(Number(number)) ? entriesWithValue(node, number!) : [],
  ].find((entries) => entries.length > 0) ?? [];
  for (const entry of matches) {
    if ((await readState(call, entry)).access === "RO") return integerField(entry, "Value");
  }
  const offered = await availableEntryNames(call, node);
  throw invalidValueError(
    value,
    offered.length > 0 ? `one of ${offered.join(", ")}` : "none: no entry is available now",
    matches.length > 0 ? "is not available now" : "is not one of its entries",
  );
}

export function parseBytes(value: FeatureValue): Uint8Array | undefined {
  if (value instanceof Uint8Array) return value;
  const digits = typeof value === "string" ? value.trim().replace(/^0x/i, "") : "?";
  if (digits.length % 2 !== 0 || /[^\da-f]/i.test(digits)) return undefined;
  const byte = (_: unknown, at: number): number => parseInt(digits.slice(at * 2, at * 2 + 2), 16);
  return Uint8Array.from({ length: digits.length / 2 }, byte);
}

/** Checks the value and writes it. A command is sent, but not waited for. */
export async function writeValue(call: Call, node: Node, value: FeatureValue): Promise<void> {
  switch (typeOf(node)) {
    case "Integer":
      return writeNumber(call, node, checkInteger(node, value, await readRange(call, node)));
    case "Float":
      return writeNumber(call, node, checkFloat(value, await readRange(call, node)));
    case "Boolean": {
      const flag = parseBoolean(value);
      if (flag === undefined) throw invalidValueError(value, "true or false");
      return writeNumber(call, node, BigInt(flag));
    }
    case "Enumeration":
      return writeNumber(call, node, await checkEntry(call, node, value));
    case "Register": {
      const bytes = parseBytes(value);
      if (!bytes) throw invalidValueError(value, "bytes in hexadecimal, such as 0x00ff");
      return writeNodeBytes(call, node, bytes);
    }
    case "String":
      if (typeof value === "object" || String(value).includes("\0")) {
        throw invalidValueError(value, "text");
      }
      return writeNodeBytes(call, node, new TextEncoder().encode(String(value)));
    case "Command":
      if (!/^(true|1|execute|)$/i.test(String(value).trim())) {
        throw invalidValueError(value, "1 to execute it", "is not valid for a command");
      }
      return sendCommand(call, node);
  }
}
