import {
  type Endpoint,
  formatIp,
  GVCP_PORT,
  isLoopback,
  parseIp,
  sameSubnet,
  subnetBroadcast,
} from "../protocol/address.ts";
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
import { hostInterfaces } from "../network/interfaces.ts";
import { resolveCamera } from "../network/resolve.ts";
import { type DatagramSocket, openDatagramSocket } from "../sockets/datagram_socket.ts";

export interface DiscoveredCamera extends DeviceInfo {
  /** What to pass to `Camera.open`. */
  address: string;
  /** The interface on which it answered a broadcast. */
  interface?: string;
  /** False if it is in another subnet than that interface, and so cannot be opened yet. */
  reachable: boolean;
}

export interface DiscoverOptions {
  /** Ask only this "host" or "host:port", with no broadcast. */
  address?: string;
  /** Broadcast only on the interface with this name or address. */
  interface?: string;
  /** How long to collect answers, in ms. 1000 by default. */
  timeout?: number;
}

export interface ForceIpOptions {
  mac: string;
  ip: string;
  /** 255.255.255.0 by default. */
  subnetMask?: string;
  gateway?: string;
  interface?: string;
}

const EVERYONE = 0xFFFF_FFFF;
const MAX_CAMERAS = 4096;

interface Route {
  name?: string;
  ip: number;
  mask: number;
  targets: Endpoint[];
}

function broadcastRoutes(only: string | undefined): Route[] {
  const all = hostInterfaces();
  const chosen = all.filter(({ name, ip }) => [undefined, name, formatIp(ip)].includes(only));
  if (chosen.length === 0) {
    const names = all.map(({ name }) => name).join(", ") || "none has an IPv4 address";
    throw new GigeError(
      "bad-parameter",
      `There is no interface ${only ?? "up"}. Choose: ${names}.`,
    );
  }
  return chosen.map((entry) => ({
    ...entry,
    targets: [EVERYONE, subnetBroadcast(entry.ip, entry.mask)].map((ip) => ({
      ip,
      port: GVCP_PORT,
    })),
  }));
}

/** Sends `command` twice along each route, and hands on the answers until `done` or the timeout. */
async function ask(
  routes: Route[],
  command: Uint8Array,
  timeout: number,
  handle: (route: Route, bytes: Uint8Array, from: Endpoint) => "done" | void,
): Promise<void> {
  const sockets: DatagramSocket[] = [];
  const timers: ReturnType<typeof setTimeout>[] = [];
  const { promise, resolve } = Promise.withResolvers<void>();
  try {
    for (const route of routes) {
      const receive = (bytes: Uint8Array, from: Endpoint): void => {
        if (handle(route, bytes, from) === "done") resolve();
      };
      const broadcast = route.name !== undefined;
      const socket = await openDatagramSocket({ ip: route.ip, port: 0 }, receive, { broadcast });
      sockets.push(socket);
      if (broadcast) {
        // A camera in another subnet can only answer by broadcast, which needs a socket of its own.
        const bind = { ip: EVERYONE, port: socket.port };
        await openDatagramSocket(bind, receive).then((extra) => sockets.push(extra), () => {});
      }
      const send = (): void => route.targets.forEach((to) => socket.send(command, to));
      timers.push(setTimeout(send), setTimeout(send, timeout / 2));
    }
    timers.push(setTimeout(resolve, timeout));
    await promise;
  } finally {
    timers.forEach(clearTimeout);
    await Promise.all(sockets.map((socket) => socket.close()));
  }
}

/** Finds cameras: by broadcast on every interface, or by asking one address. */
export async function discover(options: DiscoverOptions = {}): Promise<DiscoveredCamera[]> {
  try {
    const one = options.address === undefined ? undefined : await resolveCamera(options.address);
    const routes = one
      ? [{ ip: isLoopback(one.ip) ? 0x7F00_0001 : 0, mask: 0, targets: [one] }]
      : broadcastRoutes(options.interface);
    const flags = Flag.ackRequired | (one ? 0 : Flag.broadcastAck);
    const command = encodeCommand(Command.discovery, 1, undefined, flags);
    const found = new Map<string, DiscoveredCamera>();
    await ask(routes, command, options.timeout ?? 1000, (route, bytes, from) => {
      const ack = decodeAck(bytes);
      const info = ack?.code === Command.discovery + 1 ? decodeDeviceInfo(ack.payload) : undefined;
      if (!info || found.size >= MAX_CAMERAS) return;
      const host = one ? formatIp(one.ip) : info.ip;
      const address = from.port === GVCP_PORT ? host : `${host}:${from.port}`;
      const reachable = sameSubnet(route.ip, parseIp(info.ip), route.mask);
      const key = `${info.mac} ${address}`;
      if (!found.get(key)?.reachable) {
        found.set(key, { address, ...info, interface: route.name, reachable });
      }
      if (one) return "done";
    });
    return [...found.values()].sort((a, b) => parseIp(a.ip) - parseIp(b.ip));
  } catch (error) {
    throw toGigeError(error);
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
  // Not every camera acknowledges this, so discovery is the proof.
  await ask(broadcastRoutes(options.interface), command, 500, () => "done");
  for (let round = 0; round < 4; round++) {
    const cameras = await discover({ interface: options.interface, timeout: 500 });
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
