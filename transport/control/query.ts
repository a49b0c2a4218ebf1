// Sends a command that needs no control of the camera, such as discovery, along several routes at
// once, and collects the answers.

import {
  type Endpoint,
  formatIp,
  GVCP_PORT,
  isLoopback,
  subnetBroadcast,
} from "../protocol/address.ts";
import { type Abortable, abortable } from "../common/abort.ts";
import { GigeError } from "../common/errors.ts";
import {
  candidateInterfaces,
  type HostInterface,
  hostInterfaces,
  subnetHolds,
} from "../network/interfaces.ts";
import { neighbours, portName } from "../network/ports.ts";
import { openBroadcastSocket } from "../sockets/broadcast_socket.ts";
import { sendThroughAdapter } from "../sockets/host.ts";
import {
  type DatagramHandler,
  type DatagramSocket,
  openDatagramSocket,
} from "../sockets/datagram_socket.ts";

export interface Route {
  /** Absent if the system chooses the interface. */
  from?: HostInterface;
  /** The wait before the first datagram, in ms. */
  delay?: number;
  open(receive: DatagramHandler): Promise<DatagramSocket>;
  /** `unanswered` is true when the command is sent again because nobody has answered. */
  targets(unanswered: boolean): Endpoint[];
}

export interface QueryLimit extends Abortable {
  /** How long to collect answers, in ms. */
  timeout: number;
}

const EVERYONE = 0xFFFF_FFFF;
const MAX_NEIGHBOURS = 64;
/** The time, in ms, that the likeliest interface has to answer before the others are tried. */
const HEAD_START = 50;

/** A socket for talking to one camera, through the interface `via` if one is given. */
export async function openCameraSocket(
  cameraIp: number,
  via: HostInterface | undefined,
  receive: DatagramHandler,
): Promise<DatagramSocket> {
  const ip = via?.ip ?? (isLoopback(cameraIp) ? 0x7F00_0001 : 0);
  const socket = await openDatagramSocket({ ip, port: 0 }, receive);
  if (via) sendThroughAdapter({ ip, port: socket.port }, via.name);
  return socket;
}

/** One route for each interface that might lead to the camera. */
export function unicastRoutes(camera: Endpoint): Route[] {
  const candidates = candidateInterfaces(camera.ip);
  return (candidates.length > 1 ? candidates : [undefined]).map((from, index) => ({
    from,
    delay: index === 0 ? 0 : HEAD_START,
    open: (receive) => openCameraSocket(camera.ip, from, receive),
    targets: () => [camera],
  }));
}

/** One route for each interface, or only for the one whose name or address is `only`. */
export function broadcastRoutes(only: string | undefined): Route[] {
  const all = hostInterfaces();
  const chosen = all.filter(({ name, ip }) => [undefined, name, formatIp(ip)].includes(only));
  if (chosen.length === 0) {
    const names = all.map(({ name }) => name).join(", ") || "none has an IPv4 address";
    throw new GigeError(
      "bad-parameter",
      `There is no interface ${only ?? "up"}. Choose: ${names}.`,
    );
  }
  return chosen.map((from) => ({
    from,
    open: (receive) => openBroadcastSocket(from, receive),
    targets: (unanswered) =>
      [...broadcastAddresses(from, all), ...unanswered ? neighbourAddresses(from) : []]
        .map((ip) => ({ ip, port: GVCP_PORT })),
  }));
}

/** A broadcast to a subnet that two ports share may leave by either, so it is left out. */
function broadcastAddresses(from: HostInterface, all: HostInterface[]): number[] {
  const subnet = subnetBroadcast(from.ip, from.mask);
  const shared = all.some((other) =>
    portName(other) !== portName(from) && subnetBroadcast(other.ip, other.mask) === subnet
  );
  return shared ? [EVERYONE] : [EVERYONE, subnet];
}

/**
 * A stateful firewall drops the answers to a broadcast, but admits those to a direct question. A
 * camera that tried to answer has put itself in the ARP table, so it can be asked directly.
 */
function neighbourAddresses(from: HostInterface): number[] {
  return neighbours()
    .filter(({ ip, port, present }) => present && port === portName(from) && subnetHolds(from, ip))
    .slice(0, MAX_NEIGHBOURS).map(({ ip }) => ip);
}

/**
 * Sends `command` twice along each route, and passes each answer to `handle` until that returns
 * "done" or `timeout` ms have passed.
 */
export async function query(
  routes: Route[],
  command: Uint8Array,
  { timeout, signal }: QueryLimit,
  handle: (route: Route, bytes: Uint8Array, from: Endpoint) => "done" | void,
): Promise<void> {
  const sockets: DatagramSocket[] = [];
  const timers: ReturnType<typeof setTimeout>[] = [];
  const repeats: (() => void)[] = [];
  const { promise, resolve } = Promise.withResolvers<void>();
  try {
    for (const route of routes) {
      let answered = false;
      const socket = await route.open((bytes, from) => {
        answered = true;
        if (handle(route, bytes, from) === "done") resolve();
      });
      sockets.push(socket);
      const send = (unanswered: boolean): void =>
        route.targets(unanswered).forEach((to) => socket.send(command, to));
      timers.push(setTimeout(() => send(false), route.delay));
      repeats.push(() => send(!answered));
    }
    // The second half is timed from the repeat, so a thread that was held up still hears answers.
    timers.push(setTimeout(() => {
      repeats.forEach((repeat) => repeat());
      timers.push(setTimeout(resolve, timeout / 2));
    }, timeout / 2));
    await abortable(promise, signal);
  } finally {
    timers.forEach(clearTimeout);
    await Promise.all(sockets.map((socket) => socket.close()));
  }
}
