// What a node is, as far as the XML alone can tell.

import { quoted } from "../common/text.ts";
import type { FeatureType } from "./features.ts";
import { MAX_NODE_DEPTH } from "./limits.ts";
import { type Numeric, parseNumber, toInteger } from "./numbers.ts";
import { descriptionError, type Node } from "./xml.ts";

const TYPES = new Map<string, FeatureType>([
  ["Integer", "Integer"],
  ["IntReg", "Integer"],
  ["MaskedIntReg", "Integer"],
  ["StructEntry", "Integer"],
  ["IntSwissKnife", "Integer"],
  ["IntConverter", "Integer"],
  ["Float", "Float"],
  ["FloatReg", "Float"],
  ["SwissKnife", "Float"],
  ["Converter", "Float"],
  ["Boolean", "Boolean"],
  ["Enumeration", "Enumeration"],
  ["Command", "Command"],
  ["String", "String"],
  ["StringReg", "String"],
  ["Register", "Register"],
]);

/** Undefined for categories, ports and unknown elements, which have no value. */
export function typeOf(node: Node): FeatureType | undefined {
  return TYPES.get(node.tag);
}

export function isRegister(node: Node): boolean {
  return /Reg$|^Register$|^StructEntry$/.test(node.tag);
}

export function isFormula(node: Node): boolean {
  return node.tag.endsWith("SwissKnife");
}

export function isConverter(node: Node): boolean {
  return node.tag.endsWith("Converter");
}

export function throwMissingField(node: Node, tag: string): never {
  throw descriptionError(`gives ${quoted(node.name)} no ${tag}`);
}

/** A number that is written in the XML. */
export function parseLiteral(text: string): Numeric {
  const value = text === "true" ? 1n : text === "false" ? 0n : parseNumber(text);
  if (value === undefined) throw descriptionError(`has ${quoted(text)} where a number belongs`);
  return value;
}

export function integerField(node: Node, tag: string, fallback?: bigint): bigint {
  const text = node.field(tag);
  return text === undefined
    ? fallback ?? throwMissingField(node, tag)
    : toInteger(parseLiteral(text));
}

/** Generated files call an entry EnumEntry_Feature_Name. */
export function entryName(enumeration: Node, entry: Node): string {
  const prefix = `EnumEntry_${enumeration.name}_`;
  return entry.field("Symbolic") ??
    (entry.name.startsWith(prefix) ? entry.name.slice(prefix.length) : entry.name);
}

/** The id of a chunk or event port, which is hexadecimal with or without 0x. */
export function portId(node: Node, tag: "ChunkID" | "EventID"): number | undefined {
  const text = node.field(tag);
  return text === undefined ? undefined : parseInt(text, 16);
}

/** True for the camera's own memory, false for a chunk or an event. */
export function isDevicePort(port: Node): boolean {
  return ["ChunkID", "pChunkID", "EventID"].every((tag) => port.field(tag) === undefined);
}

/** The node, then the node that its pValue names, and so on to the end of the chain. */
export function followValuePointers(nodes: ReadonlyMap<string, Node>, node: Node): Node[] {
  const chain = new Set([node]);
  for (const link of chain) {
    const next = nodes.get(link.field("pValue") ?? "");
    if (next && chain.size < MAX_NODE_DEPTH) chain.add(next);
  }
  return [...chain];
}

/** The entries of an enumeration that have this number. */
export function entriesWithValue(node: Node, value: Numeric): Node[] {
  const integer = toInteger(value);
  // A signed register gives 0x80000000 as a negative number.
  const forms = [integer, BigInt.asUintN(64, integer)];
  if (integer < 0 && integer >= -(2 ** 31)) forms.push(BigInt.asUintN(32, integer));
  return node.fields("EnumEntry").filter((entry) => {
    const own = parseNumber(entry.field("Value") ?? "");
    return forms.some((form) => form == own);
  });
}

/** Whether other nodes see this enumeration's entries as numbers other than their Value. */
export function hasNumericValues(node: Node): boolean {
  return node.fields("EnumEntry").some((entry) => entry.field("NumericValue") !== undefined);
}

/** The number that an entry stands for when another node reads its enumeration. */
export function numericValueOf(entry: Node): Numeric {
  const text = entry.field("NumericValue");
  return text === undefined ? integerField(entry, "Value") : parseLiteral(text);
}
