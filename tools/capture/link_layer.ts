// Finds the IPv4 header behind each kind of link header.

import { u16 } from "../../transport/common/bytes.ts";
import type { CaptureRecord } from "./record.ts";

/** What a record holds when it holds no IPv4. */
export const NotIpv4 = { arp: -1, ipv6: -2, other: -3, unknownLink: -4 } as const;

const VLAN_TAGS = [0x8100, 0x88A8, 0x9100];

function afterEtherType(record: CaptureRecord, typeAt: number, bodyAt: number): number {
  for (; bodyAt <= record.captured; typeAt = bodyAt + 2, bodyAt += 4) {
    const type = u16(record.bytes, record.at + typeAt);
    if (type === 0x0800) return bodyAt;
    if (type === 0x0806) return NotIpv4.arp;
    if (type === 0x86DD) return NotIpv4.ipv6;
    if (!VLAN_TAGS.includes(type)) break;
  }
  return NotIpv4.other;
}

function byVersion(record: CaptureRecord, offset: number): number {
  const version = offset < record.captured ? record.bytes[record.at + offset] >> 4 : 0;
  return version === 4 ? offset : version === 6 ? NotIpv4.ipv6 : NotIpv4.other;
}

/** The offset of the IPv4 header in the record, or one of `NotIpv4`. */
export function ipv4Offset(record: CaptureRecord): number {
  switch (record.linkType) {
    case 1: // Ethernet
      return afterEtherType(record, 12, 14);
    case 113: // Linux cooked, version 1
      return afterEtherType(record, 14, 16);
    case 276: // Linux cooked, version 2
      return afterEtherType(record, 0, 20);
    case 0: // BSD and Npcap loopback
    case 108:
      return byVersion(record, 4);
    case 12: // raw IP, under each of its numbers
    case 14:
    case 101:
    case 228:
    case 229:
      return byVersion(record, 0);
    default:
      return NotIpv4.unknownLink;
  }
}
