// What `read` and `write` share: their numbers, and how they show registers and memory.

import { hex } from "../../../transport/common/bytes.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { quoted } from "../../../transport/common/text.ts";

const BYTES_PER_LINE = 16;

/** An address or a register's value, in decimal or after 0x. */
export function parseWord(text: string, what: string): number {
  if (/^(0x[\da-f]+|\d+)$/i.test(text) && Number(text) < 2 ** 32) return Number(text);
  throw new GigeError(
    "bad-parameter",
    `${quoted(text)} is no ${what}. Give a number from 0 to 0xFFFFFFFF, such as 2360 or 0x938.`,
  );
}

export function parseRegisterAddress(text: string): number {
  const address = parseWord(text, "address");
  if (address % 4 === 0) return address;
  const message =
    `A register's address is a multiple of 4, and ${text} is not. Access it as memory.`;
  throw new GigeError("bad-parameter", `${message} See --help.`);
}

export function registerLine(address: number, value: number): string {
  return `${hex(address, 8)} = ${hex(value, 8)} (${value})`;
}

/** Lines with an address, 16 bytes, and the same as text. */
export function* dumpLines(address: number, bytes: Uint8Array): Generator<string> {
  for (let at = 0; at < bytes.length; at += BYTES_PER_LINE) {
    const line = bytes.subarray(at, at + BYTES_PER_LINE);
    const pairs = line.toHex().replace(/..(?!$)/g, "$& ").padEnd(3 * BYTES_PER_LINE);
    const text = String.fromCharCode(...line).replace(/[^ -~]/g, ".");
    yield `${hex(address + at, 8)}  ${pairs} ${text}`;
  }
}
