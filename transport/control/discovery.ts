// Finds cameras, finds the interface that leads to one, and gives one an address.

import { type Endpoint, formatIp, GVCP_PORT, parseIp } from "../protocol/address.ts";
import { type Abortable, abortable, checkSignal } from "../common/abort.ts";
import { GigeError, toGigeError } from "../common/errors.ts";
import {
  Command,
  decodeAck,
  decodeDeviceInfo,
  type DeviceInfo,
  encodeCommand,
  encodeForceIp,
  Flag,
} from "../protocol/gvcp.ts";
import {
  type CameraEndpoint,
  type HostInterface,
  routedInterface,
  subnetHolds,
} from "../network/interfaces.ts";
import { resolveCamera } from "../network/resolve.ts";
import { broadcastRoutes, query, type QueryLimit, unicastRoutes } from "./query.ts";

export interface DiscoveredCamera extends DeviceInfo {
  /** What to pass to `Camera.open`. */
  address: string;
  /** The interface on which it answered, where that is known. */
  interface?: string;
  /** False if it is in another subnet than that interface, and so cannot be opened yet. */
  reachable: boolean;
}

export interface DiscoverOptions extends Abortable {
  /** Ask only this "host" or "host:port", with no broadcast. */
  address?: string;
  /** Broadcast only on the interface with this name or address. */
  interface?: string;
  /** How long to collect answers, in ms. 1000 by default. */
  timeout?: number;
}

export interface ForceIpOptions extends Abortable {
  mac: string;
  ip: string;
  /** 255.255.255.0 by default. */
  subnetMask?: string;
  gateway?: string;
  interface?: string;
}

const MAX_CAMERAS = 4096;
/** How long, in ms, to look for the interface on which a camera answers. */
const INTERFACE_SEARCH = 600;

function decodeDiscoveryAck(bytes: Uint8Array): DeviceInfo | undefined {
  const ack = decodeAck(bytes);
  return ack?.code === Command.discovery + 1 ? decodeDeviceInfo(ack.payload) : undefined;
}

/**
 * The camera at "host" or "host:port". Where several interfaces might lead to it, such as two
 * link-local ports or a port and a VPN, each is tried, and the one that gets an answer is kept.
 */
export async function reachCamera(address: string, signal?: AbortSignal): Promise<CameraEndpoint> {
  const camera = await abortable(resolveCamera(address), signal);
  const routes = unicastRoutes(camera);
  if (routes.length === 1) return camera;
  let via: HostInterface | undefined;
  await query(
    routes,
    encodeCommand(Command.discovery, 1),
    { timeout: INTERFACE_SEARCH, signal },
    (route, _, from) => {
      if (from.ip !== camera.ip) return;
      via ??= route.from;
      return "done";
    },
  );
  return via && via.ip !== routedInterface(camera.ip)?.ip ? { ...camera, via } : camera;
}

async function discoverOne(camera: Endpoint, limit: QueryLimit): Promise<DiscoveredCamera[]> {
  const found: DiscoveredCamera[] = [];
  const command = encodeCommand(Command.discovery, 1);
  await query(unicastRoutes(camera), command, limit, (route, bytes, from) => {
    const info = decodeDiscoveryAck(bytes);
    if (!info) return;
    const address = withPort(formatIp(camera.ip), from);
    found[0] ??= { address, ...info, interface: route.from?.name, reachable: true };
    return "done";
  });
  return found;
}

async function discoverAll(
  only: string | undefined,
  limit: QueryLimit,
): Promise<DiscoveredCamera[]> {
  const found = new Map<string, DiscoveredCamera>();
  const flags = Flag.ackRequired | Flag.broadcastAck;
  const command = encodeCommand(Command.discovery, 1, undefined, flags);
  await query(broadcastRoutes(only), command, limit, (route, bytes, from) => {
    const info = decodeDiscoveryAck(bytes);
    if (!info || found.size >= MAX_CAMERAS) return;
    const address = withPort(info.ip, from);
    const reachable = subnetHolds(route.from!, parseIp(info.ip));
    const key = `${info.mac} ${address}`;
    if (found.get(key)?.reachable) return;
    found.set(key, { address, ...info, interface: route.from!.name, reachable });
  });
  return [...found.values()].sort((a, b) => parseIp(a.ip) - parseIp(b.ip));
}

function withPort(host: string, { port }: Endpoint): string {
  return port === GVCP_PORT ? host : `${host}:${port}`;
}

/** Finds cameras: by broadcast on every interface, or by asking one address. */
export async function discover(options: DiscoverOptions = {}): Promise<DiscoveredCamera[]> {
  const { address, timeout = 1000, signal } = options;
  checkSignal(signal);
  try {
    return address === undefined
      ? await discoverAll(options.interface, { timeout, signal })
      : await discoverOne(await abortable(resolveCamera(address), signal), { timeout, signal });
  } catch (error) {
    throw signal?.aborted ? signal.reason : toGigeError(error);
  }
}

/** Gives the camera with this MAC address an IP address until it is switched off. */
export async function forceIp(options: ForceIpOptions): Promise<DiscoveredCamera> {
  const pairs = options.mac.toLowerCase().replace(/[:.-]/g, "").match(/^[\da-f]{12}$/)?.[0]
    .match(/../g);
  if (!pairs) {
    const message = `${JSON.stringify(options.mac)} is not a MAC address.`;
    throw new GigeError("bad-parameter", `${message} Write it like 00:30:53:01:02:03.`);
  }
  const [ip, mask, gateway] = [
    options.ip,
    options.subnetMask ?? "255.255.255.0",
    options.gateway ?? "0.0.0.0",
  ].map(parseIp);
  const mac = Uint8Array.from(pairs, (pair) => parseInt(pair, 16));
  const command = encodeCommand(Command.forceIp, 1, encodeForceIp(mac, ip, mask, gateway));
  checkSignal(options.signal);
  const limit = { timeout: 500, signal: options.signal };
  // Not every camera acknowledges this, so discovery is the proof.
  await query(broadcastRoutes(options.interface), command, limit, () => "done");
  for (let round = 0; round < 4; round++) {
    const cameras = await discover({ interface: options.interface, ...limit });
    const moved = cameras.find((found) =>
      found.mac === pairs.join(":") && parseIp(found.ip) === ip
    );
    if (moved) return moved;
  }
  throw new GigeError(
    "timeout",
    `No camera with MAC ${pairs.join(":")} took the address ${formatIp(ip)}. Check the MAC with ` +
      '"gigerx discover", and close any program that controls the camera.',
  );
}
