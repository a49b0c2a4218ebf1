// Wraps Ethernet frames as a switch does when it mirrors a port to a distant machine.

import { join } from "./captures.ts";

const word = (value) => [value >> 8, value & 255];
const zeros = (length) => new Array(length).fill(0);
const ethernet = (type, body) => join([[2, ...zeros(5), 2, ...zeros(5), ...word(type)], body]);

export function ipv4(protocol, body, { id = 0, flags = 0 } = {}) {
  const header = [0x45, 0, ...word(20 + body.length), ...word(id), ...word(flags), 64, protocol];
  return ethernet(0x0800, join([header, [0, 0, 198, 51, 100, 1, 198, 51, 100, 2], body]));
}

function ipv6(protocol, body) {
  const address = (last) => [0x20, 0x01, 0x0D, 0xB8, ...zeros(11), last];
  const header = [0x60, 0, 0, 0, ...word(body.length), protocol, 64, ...address(1), ...address(2)];
  return ethernet(0x86DD, join([header, body]));
}

export function udp(port, header, frame) {
  const length = 8 + header.length + frame.length;
  return join([[...word(49152), ...word(port), ...word(length), 0, 0], header, frame]);
}

const gre = (flags, type, rest, frame) => join([[...word(flags), ...word(type)], rest, frame]);
const erspan3 = (last) => [...zeros(4), 0x20, ...zeros(10), last];
export const VXLAN_HEADER = [8, 0, 0, 0, 0, 0, 42, 0];

/** Each takes a frame, and returns the frame that carries it. */
export const TUNNELS = {
  "VXLAN": (frame) => ipv4(17, udp(4789, VXLAN_HEADER, frame)),
  "VXLAN on Linux's port": (frame) => ipv4(17, udp(8472, VXLAN_HEADER, frame)),
  "VXLAN over IPv6": (frame) => ipv6(17, udp(4789, VXLAN_HEADER, frame)),
  "VXLAN with a protocol field": (frame) =>
    ipv4(17, udp(4790, [12, 0, 0, 1, 0, 0, 42, 0], frame.subarray(14))),
  "Geneve with an option": (frame) =>
    ipv4(17, udp(6081, [1, 0, 0x65, 0x58, ...zeros(4), 255, 255, 1, 0], frame)),
  "TZSP": (frame) => ipv4(17, udp(37008, [1, 0, 0, 1, 1], frame)),
  "TZSP with tags": (frame) => ipv4(17, udp(37008, [1, 0, 0, 1, 0, 40, 4, 1, 1, 1, 1, 1], frame)),
  "GRE": (frame) => ipv4(47, gre(0, 0x6558, [], frame)),
  "GRE of IP, with checksum, key and sequence": (frame) =>
    ipv4(47, gre(0xB000, 0x0800, zeros(12), frame.subarray(14))),
  "ERSPAN I": (frame) => ipv4(47, gre(0, 0x88BE, [], frame)),
  "ERSPAN II": (frame) => ipv4(47, gre(0x1000, 0x88BE, [...zeros(4), 0x10, ...zeros(7)], frame)),
  "ERSPAN III": (frame) => ipv4(47, gre(0x1000, 0x22EB, erspan3(0), frame)),
  "ERSPAN III with a platform header": (frame) =>
    ipv6(47, gre(0x1000, 0x22EB, [...erspan3(1), 12, ...zeros(7)], frame)),
  "IP in IP": (frame) => ipv4(4, frame.subarray(14)),
  "EtherIP": (frame) => ipv4(97, join([[0x30, 0], frame])),
};
