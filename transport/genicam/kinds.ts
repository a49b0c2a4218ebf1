// What a node is, as far as the XML alone can tell.

import { quoted } from "../common/text.ts";
import type { FeatureType } from "./features.ts";
import { type Numeric, parseNumber, toInteger } from "./numbers.ts";
import { flaw, type Node } from "./xml.ts";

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

export function missing(node: Node, tag: string): never {
  throw flaw(`gives ${quoted(node.name)} no ${tag}`);
}

export function literal(text: string): Numeric {
  const value = text === "true" ? 1n : text === "false" ? 0n : parseNumber(text);
  if (value === undefined) throw flaw(`has ${quoted(text)} where a number belongs`);
  return value;
}

export function integerField(node: Node, tag: string, fallback?: bigint): bigint {
  const text = node.field(tag);
  return text === undefined ? fallback ?? missing(node, tag) : toInteger(literal(text));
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

export function isDevicePort(port: Node): boolean {
  return ["ChunkID", "pChunkID", "EventID"].every((tag) => port.field(tag) === undefined);
}
