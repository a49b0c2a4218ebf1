// Which IP settings a camera may be given, and whether this host could then reach it. No input or
// output happens here.

import { GigeError } from "../../transport/common/errors.ts";
import { quoted } from "../../transport/common/text.ts";
import { type HostInterface, subnetHolds } from "../../transport/network/interfaces.ts";
import {
  formatIp,
  isLoopback,
  parseIp,
  sameSubnet,
  subnetBroadcast,
} from "../../transport/protocol/address.ts";

/** An address with its subnet mask and gateway. A gateway of 0 means none. */
export interface IpSettings {
  ip: number;
  mask: number;
  gateway: number;
}

export const LINK_LOCAL: IpSettings = { ip: 0xA9FE_0100, mask: 0xFFFF_0000, gateway: 0 };
const DEFAULT_PREFIX = 24;
const LONGEST_PREFIX = 30;

function refuse(message: string): never {
  throw new GigeError("bad-parameter", message);
}

function maskOf(prefix: number): number {
  return 2 ** 32 - 2 ** (32 - prefix);
}

function prefixOf(mask: number): number {
  return Math.clz32(~mask);
}

export function formatSubnet({ ip, mask }: { ip: number; mask: number }): string {
  return `${formatIp((ip & mask) >>> 0)}/${prefixOf(mask)}`;
}

/** Why no device may have this address, if there is such a reason. */
function addressFault(ip: number, mask: number): string | undefined {
  if (isLoopback(ip)) return "it is a loopback address";
  if (ip >>> 24 === 0 || ip >>> 28 >= 0xE) return "it is a multicast or reserved address";
  const subnet = formatSubnet({ ip, mask });
  if ((ip & ~mask) === 0) return `it stands for the whole subnet ${subnet}`;
  return ip === subnetBroadcast(ip, mask) ? `it is the broadcast address of ${subnet}` : undefined;
}

function parseMask(prefix: string | undefined, subnetMask: string | undefined): number | undefined {
  const given = subnetMask === undefined ? undefined : parseIp(subnetMask);
  const bits = prefix === undefined ? given === undefined ? undefined : prefixOf(given) : +prefix;
  if (bits === undefined) return undefined;
  if (prefix !== undefined && given !== undefined && given !== maskOf(bits)) {
    refuse(`/${prefix} and the mask ${subnetMask} differ. Give only one of them.`);
  }
  if (bits >= 1 && bits <= LONGEST_PREFIX && (given ?? maskOf(bits)) === maskOf(bits)) {
    return maskOf(bits);
  }
  refuse(
    `${subnetMask ?? `/${prefix}`} is no subnet mask with room for a camera and a host. Write it ` +
      "like 255.255.255.0, or /24.",
  );
}

/**
 * Parses and checks "ip" or "ip/prefix". Without a mask, that of the interface whose subnet holds
 * the address is taken, or else 255.255.255.0.
 */
export function parseStaticAddress(
  given: { ip: string; subnetMask?: string; gateway?: string },
  interfaces: HostInterface[],
): IpSettings {
  const [, address, prefix] = /^(.*?)(?:\/(\d{1,2}))?$/s.exec(String(given.ip))!;
  const ip = parseIp(address);
  const mask = parseMask(prefix, given.subnetMask) ??
    interfaces.find((entry) => subnetHolds(entry, ip) && prefixOf(entry.mask) <= LONGEST_PREFIX)
      ?.mask ??
    maskOf(DEFAULT_PREFIX);
  const owner = interfaces.find((entry) => entry.ip === ip);
  const fault = addressFault(ip, mask) ?? (owner && `this host has it on ${owner.name}`);
  if (fault) refuse(`A camera cannot have the address ${address}: ${fault}. Choose another.`);
  const gateway = parseIp(given.gateway ?? "0.0.0.0");
  const isRouter = sameSubnet(gateway, ip, mask) && gateway !== ip && !addressFault(gateway, mask);
  if (gateway === 0 || isRouter) return { ip, mask, gateway };
  refuse(
    `The gateway ${given.gateway} is not another device in ${formatSubnet({ ip, mask })}. Give ` +
      "the router's address in that subnet, or no gateway.",
  );
}

/** Whether a camera with these settings and one of the interfaces are in each other's subnet. */
export function sharesSubnet({ ip, mask }: IpSettings, interfaces: HostInterface[]): boolean {
  return interfaces.some((entry) => subnetHolds(entry, ip) && sameSubnet(entry.ip, ip, mask));
}

/** The highest addresses of an interface's subnet, but not the last, which routers often have. */
export function spareAddresses(from: HostInterface, taken: number[], count: number): number[] {
  const last = subnetBroadcast(from.ip, from.mask) - 1;
  return Array.from({ length: count + taken.length }, (_, index) => last - 1 - index)
    .filter((ip) => subnetHolds(from, ip) && !addressFault(ip, from.mask) && !taken.includes(ip))
    .slice(0, count);
}

/** The name as the camera's register holds it, padded with NULs. */
export function encodeUserName(name: string, size: number): Uint8Array {
  const bytes = new Uint8Array(size);
  const fits = new TextEncoder().encodeInto(name, bytes).read === name.length;
  if (!fits) refuse(`The name ${quoted(name)} is longer than ${size} bytes. Shorten it.`);
  if (/\p{Cc}|\p{Cs}/u.test(name) || name !== name.trim()) {
    refuse(`The name ${quoted(name)} has a control character, or a space at an end. Remove it.`);
  }
  return bytes;
}
