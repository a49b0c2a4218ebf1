// Made-up facts about a host's network, for the functions that judge them.

import { parseIp } from "../../transport/protocol/address.ts";

/** `address` is written like "10.1.0.2/24". */
export function port(name, address, facts = {}) {
  const [ip, prefix] = address?.split("/") ?? [];
  const addresses = ip ? [{ name, ip: parseIp(ip), mask: 2 ** 32 - 2 ** (32 - prefix) }] : [];
  return { name, addresses, state: "up", rpFilter: 0, ...facts };
}

/** A camera that answered a broadcast. */
export function found(ip, name, reachable = true) {
  const subnetMask = ip.startsWith("169.254.") ? "255.255.0.0" : "255.255.255.0";
  const identity = { model: "Camera", mac: "02:00:00:00:00:01" };
  return {
    ip,
    address: ip,
    interface: name,
    reachable,
    subnetMask,
    gateway: "0.0.0.0",
    ...identity,
  };
}

export function survey(ports, facts = {}) {
  return { ports, cameras: [], quietPorts: [], neighbours: [], ...facts };
}
