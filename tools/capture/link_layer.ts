// Finds the IP header behind each kind of link header. Each function returns its position in
// `bytes`, or one of `NotIp`. `end` is where the captured bytes stop.

import { u16 } from "../../transport/common/bytes.ts";

/** What a packet holds when it holds no IP. */
export const NotIp = { arp: -1, other: -2, unknownLink: -3 } as const;

const VLAN_TAGS = [0x8100, 0x88A8, 0x9100];

export function ipAfterEtherType(
  bytes: Uint8Array,
  typeAt: number,
  bodyAt: number,
  end: number,
): number {
  for (; bodyAt <= end; typeAt = bodyAt + 2, bodyAt += 4) {
    const type = u16(bytes, typeAt);
    if (type === 0x0800 || type === 0x86DD) return rawIp(bytes, bodyAt, end);
    if (type === 0x0806) return NotIp.arp;
    if (!VLAN_TAGS.includes(type)) break;
  }
  return NotIp.other;
}

export function ipInEthernet(bytes: Uint8Array, at: number, end: number): number {
  return ipAfterEtherType(bytes, at + 12, at + 14, end);
}

export function rawIp(bytes: Uint8Array, at: number, end: number): number {
  const version = at < end ? bytes[at] >> 4 : 0;
  return version === 4 || version === 6 ? at : NotIp.other;
}

export function ipInRecord(linkType: number, bytes: Uint8Array, at: number, end: number): number {
  switch (linkType) {
    case 1:
      return ipInEthernet(bytes, at, end);
    case 113: // Linux cooked, version 1
      return ipAfterEtherType(bytes, at + 14, at + 16, end);
    case 276: // Linux cooked, version 2
      return ipAfterEtherType(bytes, at, at + 20, end);
    case 0: // BSD and Npcap loopback
    case 108:
      return rawIp(bytes, at + 4, end);
    case 12: // raw IP, under each of its numbers
    case 14:
    case 101:
    case 228:
    case 229:
      return rawIp(bytes, at, end);
    default:
      return NotIp.unknownLink;
  }
}
