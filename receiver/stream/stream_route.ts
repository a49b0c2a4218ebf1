// Where a stream goes: what the camera is told, and what the socket must listen on.

import {
  formatIp,
  isMulticast,
  parseIp,
  subnetBroadcast,
} from "../../transport/protocol/address.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { localAddressFor } from "../../transport/network/interfaces.ts";
import { Register } from "../../transport/protocol/registers.ts";
import type { SocketOptions } from "../../transport/sockets/packet_socket.ts";
import type { Connection } from "../connection/connection.ts";
import type { StreamSettings } from "../settings/parameters.ts";

export interface StreamRoute {
  destination: number;
  socket: SocketOptions;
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

export async function planRoute(
  camera: Connection,
  settings: StreamSettings,
): Promise<StreamRoute> {
  const local = localAddressFor(camera.endpoint.ip);
  const type = settings.transmissionType ?? (camera.monitor ? "UseCameraConfig" : "Unicast");
  const given = settings.destinationAddr === undefined ? 0 : parseIp(settings.destinationAddr);
  const subnet = subnetBroadcast(parseIp(camera.info.ip), parseIp(camera.info.subnetMask));
  let port = settings.destinationPort;
  let destination = given || local;
  if (camera.monitor) refuseControllerOptions(settings);
  if (type === "UseCameraConfig") {
    destination = await camera.readRegister(Register.streamDestination);
    port = await camera.readRegister(Register.streamPort) & 0xFFFF;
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
  const bind = { ip: many ? 0 : destination, port };
  return {
    destination,
    socket: { bind, interfaceIp: many ? local : destination, group, shared: many },
  };
}

function refuseControllerOptions(settings: StreamSettings): void {
  const name = CONTROLLER_ONLY.find((option) => settings[option] !== undefined);
  if (!name) return;
  throw new GigeError("bad-parameter", `A monitor cannot set ${name}. Set it in the controller.`);
}
