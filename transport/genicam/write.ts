// Writing through the graph, down to a register or to a variable on the host.

import { GigeError } from "../common/errors.ts";
import { quoted } from "../common/text.ts";
import { encodeNumber } from "./bit_fields.ts";
import type { Call } from "./call.ts";
import { integerField, isConverter, isFormula, isRegister, typeOf } from "./kinds.ts";
import { type Numeric, round, toInteger } from "./numbers.ts";
import {
  compute,
  isPointer,
  locate,
  type Place,
  readPlace,
  readRange,
  throughPort,
  valueField,
} from "./read.ts";
import { flaw, type Node } from "./xml.ts";

function writePlace(call: Call, { port, address }: Place, bytes: Uint8Array): Promise<void> {
  return call.write(port, address, throughPort(port, bytes));
}

async function writeRegister(call: Call, node: Node, value: Numeric): Promise<void> {
  const place = await locate(call, node);
  const sharesBits = node.tag === "MaskedIntReg" || node.tag === "StructEntry";
  const old = sharesBits && node.field("AccessMode") !== "WO"
    ? await readPlace(call, place)
    : new Uint8Array(place.length);
  await writePlace(call, place, encodeNumber(node, value, old));
}

/** A float on its way into an integer node takes the nearest value that the node accepts. */
async function nearestStep(call: Call, node: Node, value: number): Promise<bigint> {
  const { min = 0n, max, inc = 1n } = node.tag === "Integer" ? await readRange(call, node) : {};
  if (inc <= 1) return toInteger(value);
  const steps = toInteger(round((value - Number(min)) / Number(inc)));
  const nearest = BigInt(min) + steps * BigInt(inc);
  return max !== undefined && nearest > max && value <= max ? nearest - BigInt(inc) : nearest;
}

export function writeNumber(call: Call, node: Node, given: Numeric): Promise<void> {
  return call.visit("write", node, async () => {
    const type = typeOf(node);
    if (type === undefined || type === "String" || type === "Register" || isFormula(node)) {
      throw flaw(`writes a number to the ${node.tag} ${quoted(node.name)}`);
    }
    let value = given;
    if (type === "Float") value = Number(given);
    else if (type === "Boolean") {
      value = given != 0 ? integerField(node, "OnValue", 1n) : integerField(node, "OffValue", 0n);
    } else if (typeof given === "number") value = await nearestStep(call, node, given);

    if (isRegister(node)) return await writeRegister(call, node, value);
    if (isConverter(node)) value = await compute(call, node, "FormulaTo", { FROM: value });
    for (const field of [await valueField(call, node), ...node.all("pValueCopy")]) {
      if (isPointer(field)) await writeNumber(call, call.node(field.text), value);
      else call.store(field, value);
    }
  });
}

/** Writes a raw register, which must be filled exactly, or a string, which is padded with NULs. */
export function writeRaw(call: Call, node: Node, bytes: Uint8Array): Promise<void> {
  return call.visit("write", node, async () => {
    if (!isRegister(node)) {
      const field = await valueField(call, node);
      if (isPointer(field)) return await writeRaw(call, call.node(field.text), bytes);
      return call.store(field, new TextDecoder().decode(bytes));
    }
    const place = await locate(call, node);
    const isText = node.tag === "StringReg";
    if (isText ? bytes.length > place.length : bytes.length !== place.length) {
      throw new GigeError(
        "feature-refused",
        `the value has ${bytes.length} bytes. Give ${
          isText ? "at most" : "exactly"
        } ${place.length}.`,
      );
    }
    const padded = new Uint8Array(place.length);
    padded.set(bytes);
    if (padded.length > 0) await writePlace(call, place, padded);
  });
}
