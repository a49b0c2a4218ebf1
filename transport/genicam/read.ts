// Reading the graph: values, register addresses, formula variables and ranges. They are one file
// because each is defined in terms of the others.

import { quoted } from "../common/text.ts";
import { decodeNumber, integerRange } from "./bit_fields.ts";
import type { Call } from "./call.ts";
import { skipFault } from "./features.ts";
import { evaluateFormula } from "./formula.ts";
import { parseFormula, type Term } from "./formula_parser.ts";
import {
  entryName,
  integerField,
  isConverter,
  isFormula,
  isRegister,
  literal,
  missing,
  typeOf,
} from "./kinds.ts";
import { MAX_TRANSFER_BYTES } from "./limits.ts";
import { type Numeric, toInteger } from "./numbers.ts";
import { flaw, type Node } from "./xml.ts";

export interface Place {
  port: Node;
  address: number;
  length: number;
}

export interface Range {
  min?: Numeric;
  max?: Numeric;
  inc?: Numeric;
}

/** A field such as pValue names a node; one such as Value holds the value itself. */
export function isPointer(field: Node): boolean {
  return field.tag[0] === "p";
}

async function readField(call: Call, field: Node): Promise<Numeric> {
  if (isPointer(field)) return await readNumber(call, call.node(field.text));
  const stored = call.variables.get(field) ?? field.text;
  return typeof stored === "string" ? literal(stored) : stored;
}

/** The value of the field `tag` or of its p form, if the node has either. */
export async function readEither(
  call: Call,
  node: Node,
  tag: string,
): Promise<Numeric | undefined> {
  const field = node.all("p" + tag)[0] ?? node.all(tag)[0];
  return field && await readField(call, field);
}

/** The field that holds the node's value now, or points to it. */
export async function valueField(call: Call, node: Node): Promise<Node> {
  const [pointer] = node.all("pIndex");
  if (!pointer) return node.all("pValue")[0] ?? node.all("Value")[0] ?? missing(node, "value");
  const index = await readField(call, pointer);
  const choices = [...node.all("ValueIndexed"), ...node.all("pValueIndexed")];
  call.step(choices.length);
  return choices.find((field) => literal(field.attributes.Index?.trim() ?? "") == index) ??
    node.all("pValueDefault")[0] ?? node.all("ValueDefault")[0] ??
    missing(node, `value for index ${index}`);
}

async function lengthOf(call: Call, node: Node): Promise<number> {
  const length = toInteger(await readEither(call, node, "Length") ?? missing(node, "Length"));
  if (length >= 0 && length <= MAX_TRANSFER_BYTES) return Number(length);
  throw flaw(`makes ${quoted(node.name)} ${length} bytes long; the limit is ${MAX_TRANSFER_BYTES}`);
}

export function portOf(call: Call, node: Node): Node {
  return call.node(node.field("pPort") ?? missing(node, "pPort"));
}

export async function locate(call: Call, node: Node): Promise<Place> {
  const length = await lengthOf(call, node);
  let address = 0n;
  for (const field of [...node.all("Address"), ...node.all("pAddress")]) {
    call.step();
    address += toInteger(await readField(call, field));
  }
  for (const inline of node.all("IntSwissKnife")) {
    address += toInteger(await readNumber(call, inline));
  }
  for (const index of node.all("pIndex")) {
    const { Offset, pOffset } = index.attributes;
    const stride = pOffset
      ? await readNumber(call, call.node(pOffset.trim()))
      : literal(Offset?.trim() ?? String(length));
    address += toInteger(await readField(call, index)) * toInteger(stride);
  }
  return { port: portOf(call, node), address: Number(address), length };
}

/** Between the port's byte order and the register's; the same in both directions. */
export function throughPort(port: Node, bytes: Uint8Array): Uint8Array {
  return port.field("SwapEndianess") === "Yes" ? bytes.toReversed() : bytes;
}

export async function readPlace(call: Call, { port, address, length }: Place): Promise<Uint8Array> {
  return length === 0
    ? new Uint8Array()
    : throughPort(port, await call.read(port, address, length));
}

/** The bytes of a raw register or a string. */
export function readRaw(call: Call, node: Node): Promise<Uint8Array> {
  return call.ask("bytes", node, async () => {
    if (isRegister(node)) return await readPlace(call, await locate(call, node));
    const field = await valueField(call, node);
    if (isPointer(field)) return await readRaw(call, call.node(field.text));
    return new TextEncoder().encode(String(call.variables.get(field) ?? field.text));
  });
}

/** A node as other nodes see it: an enumeration gives its number, and a Boolean 1 or 0. */
export function readNumber(call: Call, node: Node): Promise<Numeric> {
  return call.ask("value", node, async () => {
    const type = typeOf(node);
    if (type === undefined || type === "String" || type === "Register") {
      throw flaw(`uses the ${node.tag} ${quoted(node.name)} as a number`);
    }
    if (isRegister(node)) return decodeNumber(node, await readRaw(call, node));
    if (isFormula(node)) return await compute(call, node, "Formula");
    const value = await readField(call, await valueField(call, node));
    if (isConverter(node)) return await compute(call, node, "FormulaFrom", { TO: value });
    if (type === "Boolean") return value == integerField(node, "OnValue", 1n) ? 1n : 0n;
    return type === "Float" ? Number(value) : toInteger(value);
  });
}

const parsed = new WeakMap<Node, Term>();

/** Evaluates one of a node's formulas. `given` holds a converter's TO or FROM. */
export function compute(
  call: Call,
  node: Node,
  tag: string,
  given: Partial<Record<"TO" | "FROM", Numeric>> = {},
): Promise<Numeric> {
  const declared = (kind: string, name: string): Node | undefined => {
    call.step(node.all(kind).length >> 4);
    return node.all(kind).find((field) => field.name === name);
  };

  // Expressions can use TO and FROM, so their values last for this evaluation only.
  const expressions = new Map<Node, Numeric>();

  async function variable(name: string): Promise<Numeric | undefined> {
    if ((name === "TO" || name === "FROM") && name in given) return given[name];
    const [stem, ...suffix] = name.split(".");
    const pointer = declared("pVariable", name) ?? declared("pVariable", stem);
    if (pointer) return await readProperty(call, call.node(pointer.text), suffix);
    const constant = declared("Constant", name);
    if (constant) return literal(constant.text);
    const expression = declared("Expression", name);
    if (!expression) return undefined;
    const value = expressions.get(expression) ??
      await call.visit("value", expression, () => run(expression));
    expressions.set(expression, value);
    return value;
  }

  function run(field: Node): Promise<Numeric> {
    const term = parsed.get(field) ?? parseFormula(field.text);
    parsed.set(field, term);
    const integer = typeOf(node) === "Integer";
    return evaluateFormula(term, { integer, variable, step: () => call.step() });
  }

  return run(node.all(tag)[0] ?? missing(node, tag));
}

/** A formula's variable with a suffix, such as .Max or .Entry.Mono8. */
async function readProperty(call: Call, node: Node, suffix: string[]): Promise<Numeric> {
  const [property = "Value", name] = suffix;
  if (property === "Value") return await readNumber(call, node);
  if (property === "Min") return (await readRange(call, node)).min ?? -(2n ** 63n);
  if (property === "Max") return (await readRange(call, node)).max ?? 2n ** 63n - 1n;
  if (property === "Inc") return (await readRange(call, node)).inc ?? 1n;
  call.step(node.all("EnumEntry").length >> 4);
  const entry = node.all("EnumEntry").find((entry) => entryName(node, entry) === name);
  if (entry && (property === "Entry" || property === "Enum")) return integerField(entry, "Value");
  return missing(node, quoted(suffix.join(".")));
}

async function convertedRange(call: Call, node: Node): Promise<Range> {
  const slope = node.field("Slope");
  if (slope === "Varying") return {};
  const target = await readRange(call, call.node(node.field("pValue") ?? missing(node, "pValue")));
  const convert = async (limit: Numeric | undefined): Promise<Numeric | undefined> => {
    // The far ends of 64 bits mean "no limit", and would wrap around in a formula.
    if (limit === undefined || Math.abs(Number(limit)) >= 2 ** 62) return undefined;
    const value = await compute(call, node, "FormulaFrom", { TO: limit }).catch(skipFault);
    return Number.isFinite(Number(value)) ? value : undefined;
  };
  const [a, b] = [await convert(target.min), await convert(target.max)];
  if (a !== undefined && b !== undefined) {
    // Equal ends from unequal limits: the formula is no slope at all.
    if (a === b && target.min !== target.max) return {};
    return a <= b ? { min: a, max: b } : { min: b, max: a };
  }
  if (slope === "Increasing") return { min: a, max: b };
  return slope === "Decreasing" ? { min: b, max: a } : {};
}

async function inheritedRange(call: Call, node: Node): Promise<Range> {
  if (isConverter(node)) return await convertedRange(call, node);
  if (isRegister(node)) {
    return typeOf(node) === "Integer" ? integerRange(node, await lengthOf(call, node)) : {};
  }
  if (node.tag !== "Integer" && node.tag !== "Float") return {};
  const field = await valueField(call, node);
  return isPointer(field) ? await readRange(call, call.node(field.text)) : {};
}

export function readRange(call: Call, node: Node): Promise<Range> {
  return call.ask("range", node, async () => {
    const min = await readEither(call, node, "Min");
    const max = await readEither(call, node, "Max");
    const inc = await readEither(call, node, "Inc");
    const isFloat = typeOf(node) === "Float";
    const complete = min !== undefined && max !== undefined && (isFloat || inc !== undefined);
    const inherited = complete ? {} : await inheritedRange(call, node);
    const cast = (limit: Numeric | undefined): Numeric | undefined =>
      !Number.isFinite(Number(limit)) ? undefined : isFloat ? Number(limit) : toInteger(limit!);
    return {
      min: cast(min ?? inherited.min),
      max: cast(max ?? inherited.max),
      inc: cast(isFloat ? inc : inc ?? inherited.inc),
    };
  });
}
