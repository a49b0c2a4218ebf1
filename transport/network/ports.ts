// The host's network ports, including those that are down or have no address. Most of this is
// known only on Linux with FFI; a fact that cannot be read is undefined.

import { isLoopback, tryParseIp } from "../protocol/address.ts";
import { adapterFlags, readKernelFile } from "../sockets/host.ts";
import { type HostInterface, mayListInterfaces, visibleInterfaces } from "./interfaces.ts";

export interface HostPort {
  name: string;
  addresses: HostInterface[];
  /** "down" is switched off by the system; "no-link" is switched on with nothing at the far end. */
  state: "up" | "down" | "no-link" | undefined;
  /** Linux's reverse path filter: 0 is off, 1 strict and 2 loose. */
  rpFilter: number | undefined;
}

/** An entry of the system's ARP table. */
export interface Neighbour {
  mac: string;
  ip: number;
  port: string;
  /** False if the system asked for this address and nobody has answered. */
  present: boolean;
}

const Flag = { up: 0x1, loopback: 0x8, running: 0x40, noArp: 0x80 } as const;
const ARP_COMPLETE = 0x2;
const ETHERNET_HEADER_BYTES = 14;

/** The number in a file in /proc or /sys. */
export function kernelNumber(path: string): number | undefined {
  const value = parseInt(readKernelFile(path));
  return value >= 0 ? value : undefined;
}

/** Linux calls a port's further addresses "eth0:1" and so on. */
export function portName({ name }: Pick<HostInterface, "name">): string {
  return Deno.build.os === "linux" ? name.split(":")[0] : name;
}

/**
 * The bytes that each port has received, counted before any firewall drops them. IPv6 is left
 * out: no camera uses it, and even an idle link carries some.
 */
export function receivedBytes(): Map<string, number> {
  const rows = readKernelFile("/proc/net/dev").matchAll(/^\s*([^\s:]+):\s*(\d+)/gm);
  return new Map(Array.from(rows, ([, name, bytes]) => {
    const ipv6 = readKernelFile(`/proc/net/dev_snmp6/${name}`);
    const [octets, packets] = [/Ip6InOctets\s+(\d+)/, /Ip6InReceives\s+(\d+)/]
      .map((pattern) => Number(pattern.exec(ipv6)?.[1] ?? 0));
    return [name, Number(bytes) - octets - packets * ETHERNET_HEADER_BYTES];
  }));
}

export function reversePathFilter(port: string): number | undefined {
  const [own, all] = [port, "all"]
    .map((scope) => kernelNumber(`/proc/sys/net/ipv4/conf/${scope}/rp_filter`));
  return own === undefined ? undefined : Math.max(own, all ?? 0);
}

export function neighbours(): Neighbour[] {
  return readKernelFile("/proc/net/arp").split("\n").flatMap((line) => {
    const [address, , flags, mac, , port] = line.split(/\s+/);
    const ip = tryParseIp(address);
    return ip === undefined
      ? []
      : [{ ip, mac, port, present: (Number(flags) & ARP_COMPLETE) !== 0 }];
  });
}

function stateOf(flags: number | undefined): HostPort["state"] {
  if (flags === undefined) return undefined;
  if (!(flags & Flag.up)) return "down";
  return flags & Flag.running ? "up" : "no-link";
}

/** Tunnels and the members of a bridge or a bond have no address by design. */
function needsNoAddress(name: string, flags: number): boolean {
  return (flags & (Flag.loopback | Flag.noArp)) !== 0 ||
    kernelNumber(`/sys/class/net/${name}/master/ifindex`) !== undefined;
}

/** Every port but the loopback. Empty without the permission to list interfaces. */
export function hostPorts(): HostPort[] {
  if (!mayListInterfaces()) return [];
  const interfaces = visibleInterfaces();
  // Without FFI, a port with no IPv4 address still shows by the IPv6 address that it gave itself.
  const names = new Set([...Deno.networkInterfaces().map(portName), ...receivedBytes().keys()]);
  return [...names].flatMap((name) => {
    const addresses = interfaces.filter((entry) => portName(entry) === name);
    const flags = adapterFlags(name);
    const irrelevant = addresses.length > 0
      ? addresses.some(({ ip }) => isLoopback(ip))
      : needsNoAddress(name, flags ?? 0);
    if (irrelevant) return [];
    return [{ name, addresses, state: stateOf(flags), rpFilter: reversePathFilter(name) }];
  });
}
