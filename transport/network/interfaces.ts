// This folder knows the host's network: its addresses (here), the state of its ports (ports.ts)
// and host names (resolve.ts). It only reads, and sends nothing. Any thread may call it.

import {
  type Endpoint,
  formatIp,
  isLoopback,
  sameSubnet,
  tryParseIp,
} from "../protocol/address.ts";
import { GigeError } from "../common/errors.ts";
import { adapterFacts, ffiObstacle, routeSource } from "../sockets/host.ts";

/** One IPv4 address of this host. A port with two addresses appears twice. */
export interface HostInterface {
  name: string;
  ip: number;
  mask: number;
}

/** A camera's control address, and the way to it. */
export interface CameraEndpoint extends Endpoint {
  /** The interface to send from. Absent where the system's own route leads to the camera. */
  via?: HostInterface;
}

const LOOPBACK = 0x7F00_0001;

export function mayListInterfaces(): boolean {
  return Deno.permissions.querySync({ name: "sys", kind: "networkInterfaces" }).state === "granted";
}

/** Throws without Deno's permission to list interfaces. */
export function hostInterfaces(): HostInterface[] {
  return Deno.networkInterfaces().filter(({ family }) => family === "IPv4").map((entry) => ({
    name: entry.name,
    ip: tryParseIp(entry.address) ?? 0,
    mask: tryParseIp(entry.netmask) ?? 0,
  }));
}

/** Empty without the permission to list interfaces. */
export function visibleInterfaces(): HostInterface[] {
  return mayListInterfaces() ? hostInterfaces() : [];
}

export function interfaceWith(ip: number): HostInterface | undefined {
  return visibleInterfaces().find((entry) => entry.ip === ip);
}

export function interfaceMtu(ip: number): number | undefined {
  const entry = interfaceWith(ip);
  return entry && adapterFacts(entry).mtu;
}

export function subnetHolds({ ip, mask }: HostInterface, other: number): boolean {
  return sameSubnet(ip, other, mask);
}

/** The interface that the system's routes choose for `ip`. Undefined also without FFI. */
export function routedInterface(ip: number): HostInterface | undefined {
  const source = routeSource(ip);
  return source === undefined ? undefined : interfaceWith(source);
}

/**
 * The interfaces through which a camera might be reached, the likeliest first: the system's own
 * choice, then those whose subnet holds the camera, the narrowest subnet first. Without FFI the
 * system cannot be asked, so any interface might lead to a camera behind a router.
 */
export function candidateInterfaces(
  camera: number,
  all: HostInterface[] = visibleInterfaces(),
): HostInterface[] {
  if (isLoopback(camera)) return [];
  const attached = all.filter((entry) => subnetHolds(entry, camera))
    .sort((a, b) => b.mask - a.mask);
  const routed = routedInterface(camera);
  if (routed) return [routed, ...attached.filter(({ ip }) => ip !== routed.ip)];
  return attached.length === 0 && ffiObstacle()
    ? all.filter(({ ip }) => !isLoopback(ip))
    : attached;
}

/** The address that a camera must send to. Never the wildcard, which cameras take literally. */
export function localAddressFor(camera: number, via?: HostInterface): number {
  if (isLoopback(camera)) return LOOPBACK;
  const local = via?.ip ??
    (ffiObstacle() ? candidateInterfaces(camera, hostInterfaces())[0]?.ip : routeSource(camera));
  if (local !== undefined) return local;
  throw new GigeError(
    "system",
    `No interface of this host leads to ${formatIp(camera)}. Give one an address in its subnet.`,
  );
}
