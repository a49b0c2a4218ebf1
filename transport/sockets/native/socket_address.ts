// C's `struct sockaddr_in`. The systems differ only in its first two bytes.

import { put16, put32, u16, u32 } from "../../common/bytes.ts";
import type { Endpoint } from "../../protocol/address.ts";

export const AF_INET = 2;
export const SOCKADDR_IN = { size: 16, sin_port: 2, sin_addr: 4 } as const;

const { size, sin_port, sin_addr } = SOCKADDR_IN;

/** On macOS the structure starts with its own length, and the family takes only one byte. */
export function putSocketAddress(
  bytes: Uint8Array,
  at: number,
  { ip, port }: Endpoint,
  startsWithLength = false,
): void {
  bytes[at] = startsWithLength ? size : AF_INET;
  bytes[at + 1] = startsWithLength ? AF_INET : 0;
  put16(bytes, at + sin_port, port);
  put32(bytes, at + sin_addr, ip);
}

export function socketAddressIp(bytes: Uint8Array, at = 0): number {
  return u32(bytes, at + sin_addr);
}

export function socketAddressPort(bytes: Uint8Array, at = 0): number {
  return u16(bytes, at + sin_port);
}
