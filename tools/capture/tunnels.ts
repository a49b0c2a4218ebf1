// Finds the packet inside a tunnel, as switches and routers send it when they mirror a port.

import { u16, u32 } from "../../transport/common/bytes.ts";
import { ipAfterEtherType, ipInEthernet, NotIp, rawIp } from "./link_layer.ts";

export type TunnelName = "ERSPAN" | "GRE" | "VXLAN" | "Geneve" | "TZSP" | "IP in IP" | "EtherIP";

export interface Tunnel {
  name: TunnelName;
  /** The position of the inner IP header, or one of `NotIp`. */
  inner: number;
}

export const Protocol = { icmp: 1, ipv4: 4, tcp: 6, udp: 17, ipv6: 41, gre: 47, etherIp: 97 };

const Port = { vxlan: 4789, vxlanGpe: 4790, linuxVxlan: 8472, greInUdp: 4754, geneve: 6081 };
const TZSP_PORT = 37008;
const Carries = { ethernet: 0x6558, erspan: 0x88BE, erspan3: 0x22EB };
const GreFlag = { checksum: 0x8000, key: 0x2000, sequence: 0x1000 };

/** GRE and Geneve name what they carry by an EtherType. */
function carried(bytes: Uint8Array, typeAt: number, body: number, end: number): number {
  return u16(bytes, typeAt) === Carries.ethernet
    ? ipInEthernet(bytes, body, end)
    : ipAfterEtherType(bytes, typeAt, body, end);
}

function gre(bytes: Uint8Array, at: number, end: number): Tunnel {
  const flags = u16(bytes, at);
  const type = u16(bytes, at + 2);
  let body = at + 4;
  for (const flag of Object.values(GreFlag)) if (flags & flag) body += 4;
  if (type === Carries.erspan) {
    // Type I has neither a sequence number nor a header of its own. Type II has both.
    const frame = flags & GreFlag.sequence ? body + 8 : body;
    return { name: "ERSPAN", inner: ipInEthernet(bytes, frame, end) };
  }
  if (type === Carries.erspan3) {
    const frame = body + (bytes[body + 11] & 1 ? 20 : 12);
    const isBareIp = (bytes[body + 10] >> 2 & 31) === 2;
    return { name: "ERSPAN", inner: (isBareIp ? rawIp : ipInEthernet)(bytes, frame, end) };
  }
  return { name: "GRE", inner: carried(bytes, at + 2, body, end) };
}

function tzsp(bytes: Uint8Array, at: number, end: number): Tunnel {
  const Tag = { padding: 0, end: 1 };
  let tag = at + 4;
  while (tag < end && bytes[tag] !== Tag.end) {
    tag += bytes[tag] === Tag.padding ? 1 : 2 + bytes[tag + 1];
  }
  return { name: "TZSP", inner: ipInEthernet(bytes, tag + 1, end) };
}

/** The first bytes and the port each suggest a tunnel. A stream may have either by chance. */
function guessUdpTunnel(bytes: Uint8Array, udp: number, end: number): Tunnel | undefined {
  const port = u16(bytes, udp + 2);
  const at = udp + 8;
  const first = u32(bytes, at);
  if (first === 0x0800_0000 || (port === Port.vxlan || port === Port.linuxVxlan) && bytes[at] & 8) {
    return { name: "VXLAN", inner: ipInEthernet(bytes, at + 8, end) };
  }
  if (first === 0x0100_0001 || port === TZSP_PORT && first === 0x0101_0001) {
    return tzsp(bytes, at, end);
  }
  if (port === Port.vxlanGpe && bytes[at] & 4) {
    return {
      name: "VXLAN",
      inner: (bytes[at + 3] === 3 ? ipInEthernet : rawIp)(bytes, at + 8, end),
    };
  }
  if (port === Port.geneve) {
    return { name: "Geneve", inner: carried(bytes, at + 2, at + 8 + 4 * (bytes[at] & 63), end) };
  }
  return port === Port.greInUdp ? gre(bytes, at, end) : undefined;
}

/** A quick test that rules out nearly every stream packet, whose first byte is zero. */
export function mayBeUdpTunnel(bytes: Uint8Array, udp: number): boolean {
  const port = u16(bytes, udp + 2);
  return bytes[udp + 8] !== 0 || port === Port.geneve || port === Port.greInUdp;
}

/** The tunnel in the payload of an IP packet, which starts at `at`; undefined if it is none. */
export function findTunnel(
  protocol: number,
  bytes: Uint8Array,
  at: number,
  end: number,
): Tunnel | undefined {
  if (protocol === Protocol.udp) {
    const tunnel = at + 16 <= end ? guessUdpTunnel(bytes, at, end) : undefined;
    return tunnel?.inner === NotIp.other ? undefined : tunnel;
  }
  if (protocol === Protocol.gre) return gre(bytes, at, end);
  if (protocol === Protocol.etherIp) {
    return { name: "EtherIP", inner: ipInEthernet(bytes, at + 2, end) };
  }
  const isIp = protocol === Protocol.ipv4 || protocol === Protocol.ipv6;
  return isIp ? { name: "IP in IP", inner: rawIp(bytes, at, end) } : undefined;
}
