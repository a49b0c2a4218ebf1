// Reading the graph: values, register addresses, formula variables and ranges. They are one file
// because each is defined in terms of the others.

import { quoted } from "../common/text.ts";
import { decodeNumber, integerRange } from "./bit_fields.ts";
import type { Call, RegisterLocation } from "./call.ts";
import { skipFault } from "./features.ts";
import { evaluateFormula } from "./formula.ts";
import { parseFormula, type Term } from "./formula_parser.ts";
import {
  entriesWithValue,
  entryName,
  hasNumericValues,
  integerField,
  isConverter,
  isDevicePort,
  isFormula,
  isRegister,
  numericValueOf,
  parseLiteral,
  throwMissingField,
  typeOf,
} from "./kinds.ts";
import { MAX_TRANSFER_BYTES } from "./limits.ts";
import { type Numeric, toInteger } from "./numbers.ts";
import { descriptionError, type Node } from "./xml.ts";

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
  return typeof stored === "string" ? parseLiteral(stored) : stored;
}

/** For "Min", the value of the node's pMin or Min, if it has either. Likewise for other tags. */
export async function readValueOrPointer(
  call: Call,
  node: Node,
  tag: string,
): Promise<Numeric | undefined> {
  const field = node.fields("p" + tag)[0] ?? node.fields(tag)[0];
  return field && await readField(call, field);
}

/** The field that holds the node's value now, or points to it. */
export async function valueField(call: Call, node: Node): Promise<Node> {
  const [pointer] = node.fields("pIndex");
  if (!pointer) {
    return node.fields("pValue")[0] ?? node.fields("Value")[0] ?? throwMissingField(node, "value");
  }
  const index = await readField(call, pointer);
  const choices = [...node.fields("ValueIndexed"), ...node.fields("pValueIndexed")];
  call.countSteps(choices.length);
  return choices.find((field) => parseLiteral(field.attributes.Index?.trim() ?? "") == index) ??
    node.fields("pValueDefault")[0] ?? node.fields("ValueDefault")[0] ??
    throwMissingField(node, `value for index ${index}`);
}

async function lengthOf(call: Call, node: Node): Promise<number> {
  const length = toInteger(
    await readValueOrPointer(call, node, "Length") ?? throwMissingField(node, "Length"),
  );
  if (length >= 0 && length <= MAX_TRANSFER_BYTES) return Number(length);
  throw descriptionError(
    `makes ${quoted(node.name)} ${length} bytes long; the limit is ${MAX_TRANSFER_BYTES}`,
  );
}

export function portOf(call: Call, node: Node): Node {
  return call.node(node.field("pPort") ?? throwMissingField(node, "pPort"));
}

export async function locate(call: Call, node: Node): Promise<RegisterLocation> {
  const length = await lengthOf(call, node);
  let address = 0n;
  for (const field of [...node.fields("Address"), ...node.fields("pAddress")]) {
    call.countSteps();
    address += toInteger(await readField(call, field));
  }
  for (const inline of node.fields("IntSwissKnife")) {
    address += toInteger(await readNumber(call, inline));
  }
  for (const index of node.fields("pIndex")) {
    const { Offset, pOffset } = index.attributes;
    const stride = pOffset
      ? await readNumber(call, call.node(pOffset.trim()))
      : parseLiteral(Offset?.trim() ?? String(length));
    address += toInteger(await readField(call, index)) * toInteger(stride);
  }
  const port = portOf(call, node);
  // Basler's older files give bases such as 0xFFFFD0000000, of which the camera wants the low half.
  if (isDevicePort(port) && address >> 32n === 0xFFFFn) address = BigInt.asUintN(32, address);
  return { port, address, length };
}

/** A port with SwapEndianess reverses each group of four bytes, when reading and when writing. */
export function applyPortSwap(port: Node, bytes: Uint8Array): Uint8Array {
  if (port.field("SwapEndianess") !== "Yes") return bytes;
  const swapped = Uint8Array.from(bytes);
  for (let at = 0; at < swapped.length; at += 4) swapped.subarray(at, at + 4).reverse();
  return swapped;
}

export async function readLocation(call: Call, location: RegisterLocation): Promise<Uint8Array> {
  if (location.length === 0) return new Uint8Array();
  return applyPortSwap(location.port, await call.read(location));
}

/** The bytes of a raw register or a string. */
export function readNodeBytes(call: Call, node: Node): Promise<Uint8Array> {
  return call.visitOnce("bytes", node, async () => {
    if (isRegister(node)) return await readLocation(call, await locate(call, node));
    const field = await valueField(call, node);
    if (isPointer(field)) return await readNodeBytes(call, call.node(field.text));
    return new TextEncoder().encode(String(call.variables.get(field) ?? field.text));
  });
}

/** A node as other nodes see it: an enumeration gives its entry's number, a Boolean 1 or 0. */
export async function readNumber(call: Call, node: Node): Promise<Numeric> {
  const stored = await readStoredNumber(call, node);
  if (!hasNumericValues(node)) return stored;
  const [entry] = entriesWithValue(node, stored);
  return entry ? numericValueOf(entry) : stored;
}

/** Like `readNumber`, but an enumeration gives its entry's Value and never its NumericValue. */
export function readStoredNumber(call: Call, node: Node): Promise<Numeric> {
  return call.visitOnce("value", node, async () => {
    const type = typeOf(node);
    if (type === undefined || type === "String" || type === "Register") {
      throw descriptionError(`uses the ${node.tag} ${quoted(node.name)} as a number`);
    }
    if (isRegister(node)) return decodeNumber(node, await readNodeBytes(call, node));
    if (isFormula(node)) return await evaluateNodeFormula(call, node, "Formula");
    const value = await readField(call, await valueField(call, node));
    if (isConverter(node)) {
      return await evaluateNodeFormula(call, node, "FormulaFrom", { TO: value });
    }
    if (type === "Boolean") return value == integerField(node, "OnValue", 1n) ? 1n : 0n;
    return type === "Float" ? Number(value) : toInteger(value);
  });
}

const parsedFormulas = new WeakMap<Node, Term>();

/** Evaluates one of a node's formulas. `given` holds a converter's TO or FROM. */
export function evaluateNodeFormula(
  call: Call,
  node: Node,
  tag: string,
  given: Partial<Record<"TO" | "FROM", Numeric>> = {},
): Promise<Numeric> {
  const declared = (kind: string, name: string): Node | undefined => {
    call.countSteps(node.fields(kind).length >> 4);
    return node.fields(kind).find((field) => field.name === name);
  };

  // Expressions can use TO and FROM, so their values last for this evaluation only.
  const expressions = new Map<Node, Numeric>();

  async function variable(name: string): Promise<Numeric | undefined> {
    if ((name === "TO" || name === "FROM") && name in given) return given[name];
    const [stem, ...suffix] = name.split(".");
    const pointer = declared("pVariable", name) ?? declared("pVariable", stem);
    if (pointer) return await readProperty(call, call.node(pointer.text), suffix);
    const constant = declared("Constant", name);
    if (constant) return parseLiteral(constant.text);
    const expression = declared("Expression", name);
    if (!expression) return undefined;
    const value = expressions.get(expression) ??
      await call.visit("value", expression, () => run(expression));
    expressions.set(expression, value);
    return value;
  }

  function run(field: Node): Promise<Numeric> {
    const term = parsedFormulas.get(field) ?? parseFormula(field.text);
    parsedFormulas.set(field, term);
    const integer = typeOf(node) === "Integer";
    return evaluateFormula(term, { integer, variable, step: () => call.countSteps() });
  }

  return run(node.fields(tag)[0] ?? throwMissingField(node, tag));
}

/** The value of a formula's variable, which may have a suffix, such as .Max or .Entry.Mono8. */
async function readProperty(call: Call, node: Node, suffix: string[]): Promise<Numeric> {
  const [property = "Value", name] = suffix;
  if (property === "Value") return await readNumber(call, node);
  if (property === "Min") return (await readRange(call, node)).min ?? -(2n ** 63n);
  if (property === "Max") return (await readRange(call, node)).max ?? 2n ** 63n - 1n;
  if (property === "Inc") return (await readRange(call, node)).inc ?? 1n;
  call.countSteps(node.fields("EnumEntry").length >> 4);
  const entry = node.fields("EnumEntry").find((entry) => entryName(node, entry) === name);
  if (entry && (property === "Entry" || property === "Enum")) return integerField(entry, "Value");
  return throwMissingField(node, quoted(suffix.join(".")));
}

async function convertedRange(call: Call, node: Node): Promise<Range> {
  const slope = node.field("Slope");
  if (slope === "Varying") return {};
  const target = await readRange(
    call,
    call.node(node.field("pValue") ?? throwMissingField(node, "pValue")),
  );
  const convert = async (limit: Numeric | undefined): Promise<Numeric | undefined> => {
    // Limits near the ends of the 64-bit range mean "no limit", and would wrap around in a formula.
    if (limit === undefined || Math.abs(Number(limit)) >= 2 ** 62) return undefined;
    const value = await evaluateNodeFormula(call, node, "FormulaFrom", { TO: limit }).catch(
      skipFault,
    );
    return Number.isFinite(Number(value)) ? value : undefined;
  };
  const [a, b] = [await convert(target.min), await convert(target.max)];
  if (a !== undefined && b !== undefined) {
    // Different limits gave the same result, so the formula tells nothing about the range.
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
  return call.visitOnce("range", node, async () => {
    const min = await readValueOrPointer(call, node, "Min");
    const max = await readValueOrPointer(call, node, "Max");
    const inc = await readValueOrPointer(call, node, "Inc");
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
