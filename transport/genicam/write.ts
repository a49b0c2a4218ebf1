// Writing through the graph, down to a register or to a variable on the host.

import { GigeError } from "../common/errors.ts";
import { quoted } from "../common/text.ts";
import { encodeNumber } from "./bit_fields.ts";
import type { Call, RegisterLocation } from "./call.ts";
import { availableEntries } from "./enumerations.ts";
import { REPORTED_BY_CAMERA } from "./features.ts";
import {
  entriesWithValue,
  entryName,
  hasNumericValues,
  integerField,
  isConverter,
  isFormula,
  isRegister,
  numericValueOf,
  typeOf,
} from "./kinds.ts";
import { type Numeric, round, toInteger } from "./numbers.ts";
import { checkFloat, checkInteger } from "./range_checks.ts";
import {
  applyPortSwap,
  evaluateNodeFormula,
  isPointer,
  locate,
  readLocation,
  readRange,
  readStoredNumber,
  valueField,
} from "./read.ts";
import { descriptionError, type Node } from "./xml.ts";

const LIMIT_TAGS = ["Min", "pMin", "Max", "pMax", "Inc", "pInc", "ValidValueSet"];

function isWriteOnly(register: Node): boolean {
  return register.field("AccessMode") === "WO";
}

function writeLocation(
  call: Call,
  node: Node,
  location: RegisterLocation,
  bytes: Uint8Array,
): Promise<void> {
  return call.write(location, applyPortSwap(location.port, bytes), isWriteOnly(node));
}

async function writeRegister(call: Call, node: Node, value: Numeric): Promise<void> {
  const location = await locate(call, node);
  const sharesBits = node.tag === "MaskedIntReg" || node.tag === "StructEntry";
  const old = sharesBits && !isWriteOnly(node)
    ? await readLocation(call, location)
    : new Uint8Array(location.length);
  await writeLocation(call, node, location, encodeNumber(node, value, old));
}

/** Throws if the node has a pError, and the camera reports an error there (GenICam 2.8.1). */
export async function checkReportedError(call: Call, node: Node): Promise<void> {
  const name = node.field("pError");
  if (name === undefined || call.isDryRun) return;
  const status = call.node(name);
  const code = await readStoredNumber(call, status);
  if (code == 0) return;
  const [entry] = entriesWithValue(status, code);
  const reason = entry ? entryName(status, entry) : `error ${code}`;
  throw new GigeError("feature-refused", `${REPORTED_BY_CAMERA} ${reason}. See its manual.`);
}

/** The integer nearest to `value` that lies on the node's increment. */
async function nearestStep(call: Call, node: Node, value: number): Promise<bigint> {
  const { min = 0n, max, inc = 1n } = node.tag === "Integer" ? await readRange(call, node) : {};
  if (inc <= 1) return toInteger(value);
  const steps = toInteger(round((value - Number(min)) / Number(inc)));
  const nearest = BigInt(min) + steps * BigInt(inc);
  return max !== undefined && nearest > max && value <= max ? nearest - BigInt(inc) : nearest;
}

/** The Value of the entry that another node means by writing `wanted` to an enumeration. */
async function nearestEntry(call: Call, node: Node, wanted: Numeric): Promise<Numeric> {
  const namesAnEntry = typeof wanted === "bigint" && entriesWithValue(node, wanted).length > 0;
  if (namesAnEntry && !hasNumericValues(node)) return wanted;
  const distance = (entry: Node): number =>
    Math.abs(Number(numericValueOf(entry)) - Number(wanted));
  const [nearest] = (await availableEntries(call, node)).sort((a, b) => distance(a) - distance(b));
  if (nearest) return integerField(nearest, "Value");
  throw new GigeError(
    "feature-refused",
    `${node.name} has no entry available now. Check its mode.`,
  );
}

/** Fits a value to a node further down the chain, whose own limits count too (GenICam 2.8.5). */
async function fitToInnerNode(call: Call, node: Node, given: Numeric): Promise<Numeric> {
  if (node.tag === "Enumeration") return await nearestEntry(call, node, given);
  const value = typeOf(node) === "Integer" && typeof given === "number"
    ? await nearestStep(call, node, given)
    : given;
  const hasLimits = LIMIT_TAGS.some((tag) => node.field(tag) !== undefined);
  if (!hasLimits || (node.tag !== "Integer" && node.tag !== "Float")) return value;
  const range = await readRange(call, node);
  try {
    if (node.tag === "Integer") return checkInteger(node, value, range);
    // Arithmetic in a converter can carry a value at the limit just past it.
    const limit = [range.min, range.max].find((limit) =>
      Math.abs(Number(value) - Number(limit)) <= Math.abs(Number(limit)) * 1e-12
    );
    return limit ?? checkFloat(value, range);
  } catch (error) {
    if (!(error instanceof GigeError)) throw error;
    throw new GigeError(error.code, `it is stored in ${node.name}, for which ${error.message}`);
  }
}

/** Writes to the node's pValue and to each pValueCopy, in the order of the XML. */
async function writeTargets(call: Call, node: Node, value: Numeric): Promise<void> {
  const fields = [await valueField(call, node), ...node.fields("pValueCopy")];
  const writeAll = async (call: Call): Promise<void> => {
    for (const field of fields.sort((a, b) => a.position - b.position)) {
      if (!isPointer(field)) call.setVariable(field, value);
      else {
        const target = call.node(field.text);
        await writeNumber(call, target, await fitToInnerNode(call, target, value));
      }
    }
  };
  // If a later target refuses the value, the earlier ones must not have been written.
  if (fields.length > 1 && !call.isDryRun) await writeAll(call.startDryRun());
  await writeAll(call);
}

/** For an enumeration, `given` is an entry's Value. The caller has checked the node's own range. */
export function writeNumber(call: Call, node: Node, given: Numeric): Promise<void> {
  return call.visit("write", node, async () => {
    const type = typeOf(node);
    if (type === undefined || type === "String" || type === "Register" || isFormula(node)) {
      throw descriptionError(`writes a number to the ${node.tag} ${quoted(node.name)}`);
    }
    let value = type === "Float" ? Number(given) : toInteger(given);
    if (type === "Boolean") {
      value = given != 0 ? integerField(node, "OnValue", 1n) : integerField(node, "OffValue", 0n);
    }
    if (isConverter(node)) {
      value = await evaluateNodeFormula(call, node, "FormulaTo", { FROM: value });
    }
    await (isRegister(node) ? writeRegister : writeTargets)(call, node, value);
    // A command's error is read later, once the command has finished.
    if (type !== "Command") await checkReportedError(call, node);
  });
}

async function writeRegisterBytes(call: Call, node: Node, bytes: Uint8Array): Promise<void> {
  const location = await locate(call, node);
  const isText = node.tag === "StringReg";
  if (isText ? bytes.length > location.length : bytes.length !== location.length) {
    const wanted = `${isText ? "at most" : "exactly"} ${location.length}`;
    throw new GigeError("feature-refused", `the value has ${bytes.length} bytes. Give ${wanted}.`);
  }
  const padded = new Uint8Array(location.length);
  padded.set(bytes);
  if (padded.length > 0) await writeLocation(call, node, location, padded);
}

/** Writes a raw register, which must be filled exactly, or a string, which is padded with NULs. */
export function writeNodeBytes(call: Call, node: Node, bytes: Uint8Array): Promise<void> {
  return call.visit("write", node, async () => {
    const field = isRegister(node) ? undefined : await valueField(call, node);
    if (!field) await writeRegisterBytes(call, node, bytes);
    else if (isPointer(field)) await writeNodeBytes(call, call.node(field.text), bytes);
    else call.setVariable(field, new TextDecoder().decode(bytes));
    await checkReportedError(call, node);
  });
}
