// The way from the camera to our socket: the camera's stream channel, NAT, and firewalls.

import { hostAdvice } from "../../transport/common/system_advice.ts";
import { ignoreRefusal } from "../../transport/control/refusals.ts";
import type { RegisterAccess } from "../../transport/genicam/port.ts";
import { interfaceWith, subnetHolds } from "../../transport/network/interfaces.ts";
import { portName, receivedBytes } from "../../transport/network/ports.ts";
import {
  type Endpoint,
  formatEndpoint,
  formatIp,
  isLoopback,
} from "../../transport/protocol/address.ts";
import { channelRegister, Register } from "../../transport/protocol/registers.ts";
import type { Counters } from "../core/statistics.ts";
import { type Cause, unknownCause } from "./investigation.ts";

/** How a stream was set up. */
export interface StreamPath {
  cameraIp: number;
  /** The stream channel. Absent: the first. */
  channel?: number;
  /** This host's address on the way to the camera. */
  localIp: number;
  /** The address under which the camera sees this host, if NAT makes that another. */
  outerIp: number | undefined;
  /** What the camera was told to send to. */
  destination: Endpoint;
  /** False for a camera whose port and destination registers do not read back as written. */
  readsBack: boolean;
  /** Whether a test packet came when the stream opened. Some cameras send none. */
  testPacketArrived: boolean;
  payloadSize: number;
  /** The camera's inter-packet delay, summed over a frame, in ms. */
  pausesPerFrame: number;
}

/** What the camera's port took in while no frame came. Undefined where that cannot be counted. */
export type PortTraffic = "stream-sized" | "too-little" | undefined;

/** For this many ms, a test packet that arrived rules out a firewall and NAT. */
const TEST_PACKET_PROOF = 5000;

/** Where the camera says that it sends. Undefined if it will not say. */
export async function readDestination(
  camera: Pick<RegisterAccess, "readRegister">,
  channel = 0,
): Promise<Endpoint | undefined> {
  const read = (address: number): Promise<number | undefined> =>
    camera.readRegister(channelRegister(address, channel)).catch(ignoreRefusal);
  const port = await read(Register.streamPort);
  const ip = await read(Register.streamDestination);
  return port === undefined || ip === undefined ? undefined : { ip, port: port & 0xFFFF };
}

export function channelCause(path: StreamPath, actual: Endpoint | undefined): Cause | undefined {
  if (!path.readsBack) return undefined;
  const next = "Close the stream and open it again.";
  if (actual?.port === 0) {
    return { code: "stream-closed", message: "The camera has closed its stream channel.", next };
  }
  const [theirs, ours] = [actual ?? path.destination, path.destination].map(formatEndpoint);
  if (theirs === ours) return undefined;
  const message = `The camera's stream channel now points to ${theirs}, not to ${ours}.`;
  return { code: "stream-redirected", message, next };
}

/** Packets that do reach the socket, and yet make no frame in time. */
export function arrivalCause(
  path: StreamPath,
  counters: Counters,
  silentFor: number,
): Cause | undefined {
  const rejected = counters.packetsMalformed + counters.packetsForeign;
  if (rejected > Math.max(2, counters.packetsReceived / 2)) {
    const why = counters.packetsForeign > counters.packetsMalformed
      ? `came from another address than ${formatIp(path.cameraIp)}`
      : "were no valid stream packets";
    return {
      code: "packets-rejected",
      message: `${rejected} datagrams reached the socket, but ${why}.`,
      next: 'Record a capture and run "gigerx diagnose" on it.',
    };
  }
  if (path.pausesPerFrame < silentFor / 2) return undefined;
  return {
    code: "packet-delay",
    message: "The inter-packet delay (GevSCPD) stretches each frame over " +
      `${Math.ceil(path.pausesPerFrame)} ms.`,
    next: "Lower it, or raise the timeout.",
  };
}

/** Counts what the camera's port takes in during `ms`, in which a frame should have come. */
export async function watchPort(path: StreamPath, ms: number): Promise<PortTraffic> {
  const local = isLoopback(path.localIp) ? undefined : interfaceWith(path.localIp);
  const count = (): number | undefined => local && receivedBytes().get(portName(local));
  const before = count();
  if (before === undefined) return undefined;
  await new Promise((resolve) => setTimeout(resolve, ms));
  return (count() ?? before) - before > Math.max(1000, path.payloadSize / 2)
    ? "stream-sized"
    : "too-little";
}

/** Whether a test packet has shown, a moment ago, that nothing blocks the way to the socket. */
export function isProvenOpen(
  path: StreamPath,
  packetsReceived: number,
  silentFor: number,
): boolean {
  return path.testPacketArrived && packetsReceived === 0 && silentFor < TEST_PACKET_PROOF;
}

/** What is left when the camera's settings do not explain the silence. */
export function pathCause(
  path: StreamPath,
  { packetsReceived, silentFor, traffic }: {
    packetsReceived: number;
    silentFor: number;
    traffic: PortTraffic;
  },
): Cause {
  const camera = formatIp(path.cameraIp);
  const local = interfaceWith(path.localIp);
  const neverReached = !path.testPacketArrived && packetsReceived === 0;
  const provenOpen = isProvenOpen(path, packetsReceived, silentFor);
  if (traffic === "stream-sized") {
    return {
      code: "firewall",
      message:
        `As much as a stream arrives on ${local?.name}, but none of it reaches the socket, ` +
        "so this host's firewall probably drops it.",
      next: hostAdvice().openFirewall(camera),
    };
  }
  if (path.outerIp !== undefined && packetsReceived === 0 && !provenOpen) {
    return {
      code: "nat",
      message: `The camera sees this host as ${formatIp(path.outerIp)}, not ` +
        `${
          formatIp(path.localIp)
        }: there is NAT between them, as around a container or a virtual ` +
        "machine, and no stream packet comes back through it.",
      next: "Use the host's network (docker run --network host), or forward a UDP port to this " +
        "host and give it as DestinationPort.",
    };
  }
  const settings = "the camera's stream channel is open, and no setting that could be read holds " +
    "its frames back.";
  const capture = 'Record a capture and run "gigerx diagnose" on it.';
  if (!neverReached) {
    const what = packetsReceived > 0 ? "Its packets have" : "Its test packet";
    return unknownCause(`${settings} ${what} reached this program.`, capture);
  }
  if (local && !isLoopback(local.ip) && !subnetHolds(local, path.cameraIp)) {
    return unknownCause(
      `${settings} Not even a test packet came, so NAT or a filter on the router between this ` +
        "host and the camera is not ruled out.",
      capture,
    );
  }
  if (traffic === "too-little") {
    return unknownCause(`${settings} No stream arrives on ${local?.name}.`, capture);
  }
  return unknownCause(
    `${settings} No test packet came either. Some cameras send none, but a firewall is not ruled out.`,
    hostAdvice().openFirewall(camera),
  );
}
