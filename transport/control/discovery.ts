// Finds cameras, and gives one an address. `reachCamera` is the one place that turns what a user
// calls a camera into its address and the interface that leads to it.

import { type Endpoint, formatIp, GVCP_PORT, parseIp, tryParseMac } from "../protocol/address.ts";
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
  candidateInterfaces,
  type HostInterface,
  mayListInterfaces,
  routedInterface,
  subnetHolds,
} from "../network/interfaces.ts";
import { quoted } from "../common/text.ts";
import { resolveCamera, tryResolveCamera } from "../network/resolve.ts";
import { chooseReachableCamera, type DiscoveredCamera, matchingCameras } from "./camera_choice.ts";
import { broadcastRoutes, query, type QueryLimit, unicastRoutes } from "./query.ts";

export type { DiscoveredCamera };

export interface DiscoverOptions extends Abortable {
  /**
   * Ask only this "host" or "host:port", with no broadcast. A serial number, user-defined name or
   * MAC address lists the cameras that have it, and throws if there is none.
   */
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
/** The standard gives a camera this many ms to answer a discovery. */
const ANSWER_TIME = 1000;
/** How long, in ms, to look for the interface on which a camera answers. */
const INTERFACE_SEARCH = 600;

function decodeDiscoveryAck(bytes: Uint8Array): DeviceInfo | undefined {
  const ack = decodeAck(bytes);
  return ack?.code === Command.discovery + 1 ? decodeDeviceInfo(ack.payload) : undefined;
}

/** Broadcasts in order to find the camera called `name`, or the only one. Returns all that answer. */
export function searchFor(
  name: string | undefined,
  signal?: AbortSignal,
): Promise<DiscoveredCamera[]> {
  if (mayListInterfaces()) return discover({ signal });
  const subject = name === undefined ? "No camera was named" : `No host is called ${quoted(name)}`;
  const message = `${subject}, and Deno does not allow a search for cameras. Give the camera's ` +
    "IPv4 address, or run again with --allow-sys.";
  return Promise.reject(new GigeError(name === undefined ? "permission" : "system", message));
}

/** The way to a camera that was discovered: through the interface on which it answered. */
export async function endpointOf(camera: DiscoveredCamera): Promise<CameraEndpoint> {
  const endpoint = await resolveCamera(camera.address);
  const via = candidateInterfaces(endpoint.ip).find(({ name }) => name === camera.interface);
  return via && via.ip !== routedInterface(endpoint.ip)?.ip ? { ...endpoint, via } : endpoint;
}

/**
 * The camera at "host" or "host:port"; or else, by broadcast, the one with this serial number,
 * user-defined name or MAC address; or with no name, the only one. Where several interfaces might
 * lead to an address, such as two link-local ports or a port and a VPN, each is tried, and the one
 * that gets an answer is kept.
 */
export async function reachCamera(
  name: string | undefined,
  signal?: AbortSignal,
): Promise<CameraEndpoint> {
  const camera = name === undefined ? undefined : await abortable(tryResolveCamera(name), signal);
  if (!camera) {
    const text = name === undefined ? undefined : String(name);
    return await endpointOf(chooseReachableCamera(await searchFor(text, signal), text));
  }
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
  const { address, timeout = ANSWER_TIME, signal } = options;
  checkSignal(signal);
  try {
    const limit = { timeout, signal };
    if (address === undefined) return await discoverAll(options.interface, limit);
    const camera = await abortable(tryResolveCamera(address), signal);
    if (camera) return await discoverOne(camera, limit);
    return matchingCameras(await discoverAll(options.interface, limit), String(address));
  } catch (error) {
    throw signal?.aborted ? signal.reason : toGigeError(error);
  }
}

/** Gives the camera with this MAC address an IP address until it is switched off. */
export async function forceIp(options: ForceIpOptions): Promise<DiscoveredCamera> {
  const mac = tryParseMac(options.mac);
  if (!mac) {
    const message = `${JSON.stringify(options.mac)} is not a MAC address.`;
    throw new GigeError("bad-parameter", `${message} Write it like 00:30:53:01:02:03.`);
  }
  const [ip, mask, gateway] = [
    options.ip,
    options.subnetMask ?? "255.255.255.0",
    options.gateway ?? "0.0.0.0",
  ].map(parseIp);
  const macBytes = Uint8Array.from(mac.split(":"), (pair) => parseInt(pair, 16));
  const command = encodeCommand(Command.forceIp, 1, encodeForceIp(macBytes, ip, mask, gateway));
  checkSignal(options.signal);
  const limit = { timeout: 500, signal: options.signal };
  // Not every camera acknowledges this, so discovery is the proof.
  await query(broadcastRoutes(options.interface), command, limit, () => "done");
  for (let round = 0; round < 4; round++) {
    const cameras = await discover({ interface: options.interface, ...limit });
    const moved = cameras.find((found) => found.mac === mac && parseIp(found.ip) === ip);
    if (moved) return moved;
  }
  throw new GigeError(
    "timeout",
    `No camera with MAC ${mac} took the address ${formatIp(ip)}. Check the MAC with ` +
      '"gigerx discover", and close any program that controls the camera.',
  );
}
