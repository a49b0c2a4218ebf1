// Where a stream goes: what the camera is told, and what the socket must listen on.

import {
  formatIp,
  isMulticast,
  parseIp,
  sameSubnet,
  subnetBroadcast,
} from "../../transport/protocol/address.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { interfaceWith, localAddressFor } from "../../transport/network/interfaces.ts";
import { channelRegister, Register } from "../../transport/protocol/registers.ts";
import type { SocketOptions } from "../../transport/sockets/packet_socket.ts";
import type { Connection } from "../connection/connection.ts";
import type { StreamSettings } from "../settings/parameters.ts";

export interface StreamRoute {
  /** The address that the camera is told to send to. */
  destination: number;
  socket: SocketOptions;
  /** The address under which the camera sees this host, if NAT makes that another than its own. */
  outerIp?: number;
}

const EVERYONE = 0xFFFF_FFFF;

/** The stream options that a monitor cannot apply, since it writes no register. */
const CONTROLLER_ONLY = [
  "packetSize",
  "interPacketDelay",
  "frameTransmissionDelay",
  "extendedIds",
  "multiPart",
] as const;

/** This host's address on the way to the camera, and what NAT turns it into. */
async function findOwnAddresses(
  camera: Connection,
  given: number,
): Promise<{ local: number; outerIp?: number }> {
  const local = localAddressFor(camera.endpoint.ip, camera.endpoint.via);
  // A monitor would read the address of the program that has control.
  if (camera.monitor) return { local };
  const isCamerasNeighbour = (ip: number): boolean =>
    sameSubnet(ip, parseIp(camera.info.ip), parseIp(camera.info.subnetMask));
  const seen = await camera.readOptional(Register.controllerIp);
  if (seen && interfaceWith(seen)) return { local: seen };
  // Where the camera does not say, the user may know the outer address.
  const outerIp = seen || (isCamerasNeighbour(given) && !interfaceWith(given) ? given : 0);
  // There is no NAT within the camera's own subnet, whatever its register holds.
  const isDirect = isCamerasNeighbour(local) && !(seen && isCamerasNeighbour(seen));
  return !outerIp || outerIp === local || isDirect ? { local } : { local, outerIp };
}

export async function planRoute(
  camera: Connection,
  settings: StreamSettings,
): Promise<StreamRoute> {
  const type = settings.transmissionType ?? (camera.monitor ? "UseCameraConfig" : "Unicast");
  const given = settings.destinationAddr === undefined ? 0 : parseIp(settings.destinationAddr);
  const subnet = subnetBroadcast(parseIp(camera.info.ip), parseIp(camera.info.subnetMask));
  const { local, outerIp } = await findOwnAddresses(camera, given);
  let port = settings.destinationPort;
  let destination = given || outerIp || local;
  if (camera.monitor) refuseControllerOptions(settings);
  if (type === "UseCameraConfig") {
    const { streamChannel = 0 } = settings;
    destination = await camera.readRegister(
      channelRegister(Register.streamDestination, streamChannel),
    );
    port = await camera.readRegister(channelRegister(Register.streamPort, streamChannel)) & 0xFFFF;
    // Taking control closed the channel that the last program had open.
    if (streamChannel === 0) port ||= camera.streamPortFound & 0xFFFF;
  } else if (type === "Multicast") destination = given || 0xEF00_0001;
  else if (type === "LimitedBroadcast") destination = EVERYONE;
  else if (type === "SubnetDirectedBroadcast") destination = subnet;
  if (
    given && given !== destination || (type === "Multicast") !== isMulticast(destination) && given
  ) {
    throw new GigeError(
      "bad-parameter",
      `DestinationAddr ${formatIp(given)} does not go with TransmissionType ${type}. ` +
        "Unicast takes an address of this host, and Multicast a group such as 239.0.0.1.",
    );
  }
  const many = isMulticast(destination) || destination === EVERYONE || destination === subnet;
  if (camera.monitor && (port === 0 || !many) || type === "UseCameraConfig" && port === 0) {
    throw new GigeError(
      "unsupported",
      "The camera is not sending to a multicast group or by broadcast, so there is nothing to " +
        "listen to. Start the controlling program with TransmissionType Multicast first.",
    );
  }
  const group = isMulticast(destination) ? destination : undefined;
  const interfaceIp = many || destination === outerIp ? local : destination;
  const bind = { ip: many ? 0 : interfaceIp, port };
  return { destination, outerIp, socket: { bind, interfaceIp, group, shared: many } };
}

function refuseControllerOptions(settings: StreamSettings): void {
  const name = CONTROLLER_ONLY.find((option) => settings[option] !== undefined);
  if (!name) return;
  throw new GigeError("bad-parameter", `A monitor cannot set ${name}. Set it in the controller.`);
}
