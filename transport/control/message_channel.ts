import {
  Command,
  decodeCommand,
  decodeEvents,
  encodeAck,
  type EventItem,
  Flag,
} from "../protocol/gvcp.ts";
import { type DatagramSocket, openDatagramSocket } from "../sockets/datagram_socket.ts";

/** A camera repeats an event whose ack was lost. Repeats are known by this many recent ids. */
const REMEMBERED_IDS = 64;

/** Receives a camera's events. Each copy is acknowledged, and each event is handed on once. */
export async function openMessageChannel(
  localIp: number,
  cameraIp: number,
  handle: (event: EventItem) => void,
): Promise<DatagramSocket> {
  const recentIds: number[] = [];
  const socket = await openDatagramSocket({ ip: localIp, port: 0 }, (bytes, from) => {
    const command = from.ip === cameraIp ? decodeCommand(bytes) : undefined;
    if (command?.code !== Command.event && command?.code !== Command.eventData) return;
    if (command.flags & Flag.ackRequired) {
      socket.send(encodeAck(command.code + 1, command.requestId), from);
      if (recentIds.includes(command.requestId)) return;
      if (recentIds.push(command.requestId) > REMEMBERED_IDS) recentIds.shift();
    }
    decodeEvents(command).forEach(handle);
  });
  return socket;
}
