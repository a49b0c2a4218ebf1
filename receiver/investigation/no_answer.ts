// Why a camera does not answer at its address, and why discovery finds none. The facts are read
// first and judged by pure functions, so that tests can judge any network.

import { hostAdvice } from "../../transport/common/system_advice.ts";
import { discover, type DiscoveredCamera } from "../../transport/control/discovery.ts";
import { routedInterface, subnetHolds } from "../../transport/network/interfaces.ts";
import {
  type HostPort,
  hostPorts,
  type Neighbour,
  neighbours,
  portName,
  receivedBytes,
} from "../../transport/network/ports.ts";
import { formatIp, isLoopback, parseIp, sameSubnet } from "../../transport/protocol/address.ts";
import { DISCOVERY_ACK_BYTES } from "../../transport/protocol/gvcp.ts";
import { ffiObstacle } from "../../transport/sockets/host.ts";
import { type Cause, listed, unknownCause } from "./investigation.ts";

/** The host's ports, and what a discovery broadcast brought. */
export interface Survey {
  ports: HostPort[];
  cameras: DiscoveredCamera[];
  /** Ports on which too little arrived to hold an answer, so that no filter can have dropped one. */
  quietPorts: string[];
  neighbours: Neighbour[];
}

/** The port that the system's routes choose for an address: null if none, undefined if unknown. */
export type RoutedPort = string | null | undefined;

const SURVEY_MS = 600;
const STRICT = 1;
const CAMERAS_NAMED = 4;

/** Broadcasts for cameras, on the interface `only` or on all of them. */
export async function surveyNetwork(timeout = SURVEY_MS, only?: string): Promise<Survey> {
  const before = receivedBytes();
  const cameras = await discover({ timeout, interface: only });
  const quietPorts = [...receivedBytes()]
    .filter(([name, bytes]) => bytes - (before.get(name) ?? 0) < DISCOVERY_ACK_BYTES)
    .map(([name]) => name);
  const ports = hostPorts().filter(({ name, addresses }) =>
    [undefined, name, ...addresses.flatMap((entry) => [entry.name, formatIp(entry.ip)])]
      .includes(only)
  );
  return { ports, cameras, quietPorts, neighbours: neighbours() };
}

function isWorking({ state }: HostPort): boolean {
  return state === "up" || state === undefined;
}

function reaches({ addresses }: HostPort, ip: number): boolean {
  return addresses.some((entry) => subnetHolds(entry, ip));
}

function names(ports: HostPort[]): string {
  return listed(ports.map(({ name }) => name));
}

/** Why no camera on this port could answer, if there is such a reason. */
export function portFault(port: HostPort, all: HostPort[]): Cause | undefined {
  const { name, state, addresses } = port;
  if (state === "down") {
    const next = `If the camera is on that port, switch it on. ${hostAdvice().enableAdapter(name)}`;
    return { code: "port-down", message: `${name} is switched off.`, next };
  }
  if (state === "no-link") {
    const next = "If the camera is on that port, check its power and the cable.";
    return { code: "no-link", message: `${name} has no link.`, next };
  }
  if (addresses.length > 0) return undefined;
  // A second port in one subnet could take the routes of the first.
  const [address, prefix] = all.some((other) => reaches(other, parseIp("169.254.0.1")))
    ? ["ADDRESS", 24]
    : ["169.254.0.1", 16];
  return {
    code: "no-address",
    message: `${name} is up but has no IPv4 address, so no camera on it can be reached.`,
    next: "If the camera is on that port, give the port an address in the camera's subnet; a " +
      `camera with none set takes one in 169.254.0.0/16. ${
        hostAdvice().addAddress(address, prefix, name)
      }`,
  };
}

/** Ports without an address come first: a link shows that something is plugged in. */
function portFaults(ports: HostPort[]): Cause[] {
  const faults = ports.flatMap((port) => portFault(port, ports) ?? []);
  const plugged = faults.filter(({ code }) => code === "no-address");
  return [...plugged, ...faults.filter((fault) => !plugged.includes(fault))];
}

/** For a camera that answered a broadcast from outside its port's subnet. */
export function wrongSubnet(camera: DiscoveredCamera, ports: HostPort[]): Cause {
  const [ip, mask, gateway] = [camera.ip, camera.subnetMask, camera.gateway].map(parseIp);
  const port = camera.interface!;
  const message = `The camera at ${camera.ip} answers on ${port}, but is outside its subnet.`;
  const move = `Move the camera into that subnet: gigerx forceip ${camera.mac} NEW_ADDRESS`;
  // Joining a subnet that another port is in could take that port's routes.
  const inUse = ports.some(({ addresses }) =>
    addresses.some((entry) => subnetHolds(entry, ip) || sameSubnet(entry.ip, ip, mask))
  );
  // The lowest addresses are usually a router's, so the host is given one beside the camera's.
  const free = [ip + 1, ip - 1, ip + 2].find((other) =>
    sameSubnet(other, ip, mask) && other !== gateway && (other & ~mask) > 1 && ~(other | mask) !== 0
  );
  if (inUse || free === undefined || mask === 0) {
    return { code: "wrong-subnet", message, next: `${move}.` };
  }
  const join = hostAdvice().addAddress(formatIp(free), Math.clz32(~mask), port);
  const next = `${move}. Or give ${port} a free address in the camera's subnet. ${join}`;
  return { code: "wrong-subnet", message, next };
}

/** Ports whose subnet another port is in too. Only one of them has the route to that subnet. */
export function portsSharingSubnets(ports: HostPort[]): HostPort[] {
  return ports.filter((port) =>
    ports.some((other) =>
      other !== port &&
      other.addresses.some((theirs) =>
        port.addresses.some(({ ip, mask }) => mask === theirs.mask && subnetHolds(theirs, ip))
      )
    )
  );
}

/** `unrouted` are the ports in `sharing` on which the system may not hear the camera. */
export function sharedSubnet(sharing: HostPort[], unrouted: HostPort[], camera = "CAMERA"): Cause {
  return {
    code: "shared-subnet",
    message: `${names(sharing)} are in one subnet, and the system routes it through only one port.`,
    next: unrouted.map(({ name }) =>
      `If the camera is on ${name}, route its address there. ${hostAdvice().addRoute(camera, name)}`
    ).join(" "),
  };
}

export function reversePathFiltering(port: HostPort): Cause {
  return {
    code: "rp-filter",
    message: `On ${port.name}, rp_filter is ${port.rpFilter}, so the kernel may drop the answers ` +
      "of a camera in another subnet.",
    next: hostAdvice().acceptAnySource(port.name),
  };
}

/** What may have kept cameras from answering a broadcast. */
export function whyNoneFound({ ports, quietPorts }: Survey): Cause[] {
  const asked = ports.filter((port) => isWorking(port) && port.addresses.length > 0);
  const heard = asked.filter(({ name }) => !quietPorts.includes(name));
  const sharing = portsSharingSubnets(asked);
  const deaf = sharing.filter(({ rpFilter }) => rpFilter === STRICT);
  const causes = [
    ...portFaults(ports),
    ...deaf.length > 0 ? [sharedSubnet(sharing, deaf)] : [],
    ...heard.filter(({ rpFilter }) => rpFilter).map(reversePathFiltering),
  ];
  if (heard.length > 0) {
    const checked = `no answer came on ${names(heard)}. There may be no camera with power and a ` +
      "link there, or a firewall may drop the answers to a broadcast.";
    const next =
      `Ask the camera by its address, or open the firewall. ${hostAdvice().openFirewall()}`;
    return [...causes, unknownCause(checked, next)];
  }
  if (causes.length > 0) return causes;
  const checked = asked.length > 0
    ? `nothing arrived on ${names(asked)}.`
    : "this host has no network port but its loopback.";
  return [unknownCause(checked, "Check the camera's power and cable.")];
}

function whyOnlyBroadcastWorks(
  camera: DiscoveredCamera,
  survey: Survey,
  routed: RoutedPort,
): Cause {
  const { ip, interface: name = "" } = camera;
  if (!camera.reachable) return wrongSubnet(camera, survey.ports);
  const port = survey.ports.find((port) => port.name === portName({ name }));
  if (
    port?.addresses.every((entry) => !sameSubnet(entry.ip, parseIp(ip), parseIp(camera.subnetMask)))
  ) {
    return {
      code: "wrong-subnet",
      message:
        `The camera answers on ${name}, but its mask ${camera.subnetMask} leaves this host ` +
        "outside its subnet.",
      next: `Give it an address with the port's mask: gigerx forceip ${camera.mac} NEW_ADDRESS.`,
    };
  }
  if (routed === undefined ? survey.ports.length > 1 : routed !== port?.name) {
    return {
      code: "wrong-port",
      message: `The camera answers a broadcast on ${name}, but the system ` +
        (routed ? `sends to its address through ${routed}.` : "seems to route it elsewhere."),
      next: hostAdvice().addRoute(ip, name),
    };
  }
  return {
    code: "firewall",
    message: `The camera answers a broadcast on ${name}, but not what is sent to its address. A ` +
      "firewall may drop that, or another device may have the same address.",
    next: hostAdvice().openFirewall(ip),
  };
}

function whyNothingAttachedAnswers(
  ip: number,
  attached: HostPort[],
  survey: Survey,
  routed: RoutedPort,
): Cause[] {
  const address = formatIp(ip);
  const working = attached.filter(isWorking);
  const faults = attached.flatMap((port) => portFault(port, survey.ports) ?? []);
  if (working.length === 0) return faults;
  const entries = survey.neighbours.filter((entry) => entry.ip === ip);
  const present = entries.find((entry) => entry.present);
  const deaf = working.filter(({ name, rpFilter }) =>
    name !== routed && (rpFilter === STRICT || routed === undefined)
  );
  // The ARP table may remember which of those ports the camera is on.
  const likely = deaf.filter(({ name }) => !present || name === present.port);
  if (attached.length > 1 && likely.length > 0) {
    return [sharedSubnet(attached, likely, address), ...faults];
  }
  if (present) {
    return [{
      code: "firewall",
      message:
        `A device on ${present.port} has that address, or had it a moment ago, but does not ` +
        "answer as a camera. A firewall may be in the way, or it may be no camera.",
      next: `Check the address. ${hostAdvice().openFirewall(address)}`,
    }];
  }
  const next = "Check the camera's power, cable and address.";
  const absent = entries.length > 0
    ? { code: "no-device", message: `No device on ${names(working)} has that address.`, next }
    : unknownCause(`it is in the subnet of ${names(working)}.`, next);
  return [absent, ...faults];
}

/** Why the camera at `ip` is silent, given a survey made afterwards. */
export function judgeNoAnswer(ip: number, survey: Survey, routed: RoutedPort): Cause[] {
  const seen = survey.cameras.find((camera) => camera.ip === formatIp(ip));
  if (seen) return [whyOnlyBroadcastWorks(seen, survey, routed)];
  const attached = survey.ports.filter((port) => reaches(port, ip));
  const others = survey.cameras.slice(0, CAMERAS_NAMED)
    .map((camera) => `${camera.model} at ${camera.address}`);
  const elsewhere = others.length === 0 ? [] : [{
    code: "other-address",
    message: `A broadcast found ${listed(others)}.`,
    next: '"gigerx discover" lists the cameras in reach.',
  }];
  if (attached.length > 0) {
    return [...whyNothingAttachedAnswers(ip, attached, survey, routed), ...elsewhere];
  }
  const unrouted = routed === null
    ? {
      code: "wrong-subnet",
      message: "No port of this host is in its subnet, and no route leads there.",
      next: "Check the address, or give the camera's port an address in that subnet.",
    }
    : unknownCause(
      "no port of this host is in its subnet, so it can be reached only through a router" +
        `${routed ? ` on ${routed}` : ""}.`,
      "Check the camera's power and address, and that it has a gateway to answer through.",
    );
  return [unrouted, ...portFaults(survey.ports), ...elsewhere];
}

/** Asks the host, and every port by broadcast. An address on the loopback causes no broadcast. */
export async function whyNoAnswer(ip: number): Promise<Cause[]> {
  if (isLoopback(ip)) {
    const message = "That address is this host's own, and no program answers there as a camera.";
    return [{ code: "no-device", message, next: "Check the address and the port." }];
  }
  if (hostPorts().length === 0) {
    const checked = "this host has no network port, or Deno may not list them (--allow-sys).";
    return [unknownCause(checked, "Check the camera's power, cable and address.")];
  }
  const routed = routedInterface(ip);
  const routedPort = routed ? portName(routed) : ffiObstacle() ? undefined : null;
  return judgeNoAnswer(ip, await surveyNetwork(), routedPort);
}
