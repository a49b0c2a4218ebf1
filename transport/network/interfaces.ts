// This host's network interfaces, and which of them reaches a camera.

import { formatIp, isLoopback, sameSubnet, tryParseIp } from "../protocol/address.ts";
import { GigeError } from "../common/errors.ts";
import { ffiObstacle, interfaceNumber, routeSource } from "../sockets/libc.ts";

export interface HostInterface {
  name: string;
  ip: number;
  mask: number;
}

const LOOPBACK = 0x7F00_0001;

export function hostInterfaces(): HostInterface[] {
  return Deno.networkInterfaces().filter(({ family }) => family === "IPv4").map((entry) => ({
    name: entry.name,
    ip: tryParseIp(entry.address) ?? 0,
    mask: tryParseIp(entry.netmask) ?? 0,
  }));
}

/** Undefined also without the permission to list interfaces. */
export function interfaceWith(ip: number): HostInterface | undefined {
  const { state } = Deno.permissions.querySync({ name: "sys", kind: "networkInterfaces" });
  return state === "granted" ? hostInterfaces().find((entry) => entry.ip === ip) : undefined;
}

export function interfaceMtu(ip: number): number | undefined {
  const name = interfaceWith(ip)?.name;
  return name === undefined || ffiObstacle() ? undefined : interfaceNumber(name, "mtu");
}

/** The address that a camera must send to. Never the wildcard, which cameras take literally. */
export function localAddressFor(camera: number): number {
  if (isLoopback(camera)) return LOOPBACK;
  const local = ffiObstacle()
    ? hostInterfaces().find(({ ip, mask }) => sameSubnet(ip, camera, mask))?.ip
    : routeSource(camera);
  if (local !== undefined) return local;
  throw new GigeError(
    "system",
    `No interface of this host leads to ${formatIp(camera)}. Give one an address in its subnet.`,
  );
}
