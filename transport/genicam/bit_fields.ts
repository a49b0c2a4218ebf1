// Numbers in the bytes of a register.

import { GigeError } from "../common/errors.ts";
import { quoted } from "../common/text.ts";
import { integerField } from "./kinds.ts";
import { type Numeric, toInteger } from "./numbers.ts";
import { descriptionError, type Node } from "./xml.ts";

interface BitField {
  shift: bigint;
  width: number;
  signed: boolean;
}

function isBigEndian(node: Node): boolean {
  return node.field("Endianess") === "BigEndian";
}

function checkLength(node: Node, length: number): void {
  if (node.tag === "FloatReg" ? length === 4 || length === 8 : length >= 1 && length <= 8) return;
  throw descriptionError(`makes the number ${quoted(node.name)} ${length} bytes long`);
}

function bitField(node: Node, length: number): BitField {
  const signed = node.field("Sign") === "Signed";
  const size = length * 8;
  const tags = node.field("Bit") === undefined ? ["LSB", "MSB"] : ["Bit", "Bit"];
  if (node.tag === "IntReg") return { shift: 0n, width: size, signed };
  // A big-endian register counts its bits from the top. Some files swap LSB and MSB.
  const [low, high] = tags.map((tag) => Number(integerField(node, tag)))
    .map((bit) => isBigEndian(node) ? size - 1 - bit : bit).sort((a, b) => a - b);
  if (low < 0 || high >= size) {
    throw descriptionError(`puts bits of ${quoted(node.name)} outside its register`);
  }
  return { shift: BigInt(low), width: high - low + 1, signed };
}

function bytesToInteger(node: Node, bytes: Uint8Array): bigint {
  const ordered = isBigEndian(node) ? bytes : bytes.toReversed();
  return ordered.reduce((whole, byte) => whole << 8n | BigInt(byte), 0n);
}

export function integerRange(node: Node, length: number): { min: bigint; max: bigint } {
  checkLength(node, length);
  const { width, signed } = bitField(node, length);
  const count = 1n << BigInt(width);
  return signed ? { min: -count / 2n, max: count / 2n - 1n } : { min: 0n, max: count - 1n };
}

export function decodeNumber(node: Node, bytes: Uint8Array): Numeric {
  checkLength(node, bytes.length);
  if (node.tag === "FloatReg") {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    return view[bytes.length === 4 ? "getFloat32" : "getFloat64"](0, !isBigEndian(node));
  }
  const { shift, width, signed } = bitField(node, bytes.length);
  return BigInt[signed ? "asIntN" : "asUintN"](width, bytesToInteger(node, bytes) >> shift);
}

/** The register's new bytes. Bits outside the node's field stay as they are in `old`. */
export function encodeNumber(node: Node, value: Numeric, old: Uint8Array): Uint8Array {
  checkLength(node, old.length);
  const bytes = new Uint8Array(old.length);
  const tooLarge = (bits: number): GigeError =>
    new GigeError("feature-refused", `${value} does not fit in ${bits} bits. Give another value.`);
  if (node.tag === "FloatReg") {
    const single = bytes.length === 4;
    if (single && !Number.isFinite(Math.fround(Number(value)))) throw tooLarge(32);
    const view = new DataView(bytes.buffer);
    view[single ? "setFloat32" : "setFloat64"](0, Number(value), !isBigEndian(node));
    return bytes;
  }
  const { shift, width } = bitField(node, bytes.length);
  const integer = toInteger(value);
  const field = BigInt.asUintN(width, integer);
  // Accept what fits as signed or as unsigned: files put 0x80000000 in signed registers.
  if (integer !== field && integer !== BigInt.asIntN(width, integer)) throw tooLarge(width);
  const mask = BigInt.asUintN(width, -1n) << shift;
  let whole = bytesToInteger(node, old) & ~mask | field << shift;
  for (let at = 0; at < bytes.length; at++, whole >>= 8n) bytes[at] = Number(whole & 0xFFn);
  return isBigEndian(node) ? bytes.reverse() : bytes;
}
