// Ethernet, IP and UDP headers for a capture file, made from a datagram's addresses.

import { put16, put32, u16 } from "../common/bytes.ts";
import type { Endpoint } from "../protocol/address.ts";

const ETHERNET_BYTES = 14;
const IP_BYTES = 20;
const UDP_BYTES = 8;
export const FRAME_HEADER_BYTES = ETHERNET_BYTES + IP_BYTES + UDP_BYTES;
const UDP = 17;
const TIME_TO_LIVE = 64;

/** Of `length` bytes at `at`. The length must be even. */
export function internetChecksum(bytes: Uint8Array, at: number, length: number): number {
  let sum = 0;
  for (let word = at; word < at + length; word += 2) sum += u16(bytes, word);
  return ~(sum % 0xFFFF || 0xFFFF);
}

/** The Ethernet and IP headers of a packet or of a fragment. `out` must hold zeros there. */
export function writeIpHeaders(
  out: Uint8Array,
  at: number,
  fromIp: number,
  toIp: number,
  bodyBytes: number,
  id: number,
  fragmentField = 0,
  protocol = UDP,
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
  put16(out, ip + 8, TIME_TO_LIVE << 8 | protocol);
  put32(out, ip + 12, fromIp);
  put32(out, ip + 16, toIp);
  put16(out, ip + 10, internetChecksum(out, ip, IP_BYTES));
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
