// Ethernet, IP and UDP headers for a capture file, made from a datagram's addresses.

import { put16, put32, u16 } from "../common/bytes.ts";
import type { Endpoint } from "../protocol/address.ts";

const ETHERNET_BYTES = 14;
const IP_BYTES = 20;
const UDP_BYTES = 8;
export const FRAME_HEADER_BYTES = ETHERNET_BYTES + IP_BYTES + UDP_BYTES;

/** The Ethernet and IP headers of a UDP datagram or of a fragment. `out` must hold zeros there. */
export function writeIpHeaders(
  out: Uint8Array,
  at: number,
  fromIp: number,
  toIp: number,
  bodyBytes: number,
  id: number,
  fragmentField = 0,
): void {
  // Locally administered MAC addresses, made from the IP addresses.
  out[at] = out[at + 6] = 2;
  put32(out, at + 2, toIp);
  put32(out, at + 8, fromIp);
  put16(out, at + 12, 0x0800);
  const ip = at + ETHERNET_BYTES;
  put32(out, ip, 0x4500_0000 | IP_BYTES + bodyBytes);
  put16(out, ip + 4, id);
  put16(out, ip + 6, fragmentField);
  // A time to live of 64, and UDP.
  put16(out, ip + 8, 64 << 8 | 17);
  put32(out, ip + 12, fromIp);
  put32(out, ip + 16, toIp);
  let sum = 0;
  for (let word = ip; word < ip + IP_BYTES; word += 2) sum += u16(out, word);
  put16(out, ip + 10, ~(sum % 0xFFFF || 0xFFFF));
}

/** All three headers, for a payload of `length` bytes. The UDP checksum stays 0, which means none. */
export function writeFrameHeaders(
  out: Uint8Array,
  at: number,
  from: Endpoint,
  to: Endpoint,
  length: number,
  id: number,
): void {
  writeIpHeaders(out, at, from.ip, to.ip, UDP_BYTES + length, id);
  const udp = at + ETHERNET_BYTES + IP_BYTES;
  put16(out, udp, from.port);
  put16(out, udp + 2, to.port);
  put16(out, udp + 4, UDP_BYTES + length);
}
