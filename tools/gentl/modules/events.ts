// The data of error events and of camera events, and what EventGetDataInfo reads from it.

import { u16 } from "../../../transport/common/bytes.ts";
import { Command, encodeCommand, Flag } from "../../../transport/protocol/gvcp.ts";
import { EventType, GenTLError, Info, type InfoTable, littleEndian } from "../standard.ts";

/** Control packets have at most 576 bytes, but some cameras fill an Ethernet frame. */
export const LARGEST_EVENT = 2048;

const COMMAND_HEADER_BYTES = 8;
const EXTENDED_ITEM_HEADER_BYTES = 24;

/** The error code, then its text. */
export function encodeErrorEvent({ code, message }: GenTLError): Uint8Array {
  const text = new TextEncoder().encode(message).subarray(0, LARGEST_EVENT - 5);
  return Uint8Array.of(...littleEndian(code, 4), ...text, 0);
}

/** One of a camera's events as a control packet of its own, which is what GenApi takes. */
export function encodeCameraEvent(item: Uint8Array, dataLength: number): Uint8Array {
  const flags = item.length - dataLength === EXTENDED_ITEM_HEADER_BYTES ? Flag.extendedIds : 0;
  const code = dataLength > 0 ? Command.eventData : Command.event;
  return encodeCommand(code, 1, item.subarray(0, LARGEST_EVENT - COMMAND_HEADER_BYTES), flags);
}

export function eventDataInfo(type: number, data: Uint8Array): InfoTable {
  if (type === EventType.error && data.length > 4) {
    return {
      0: () => Info.int32(new DataView(data.buffer, data.byteOffset).getInt32(0, true)),
      1: () => Info.string(new TextDecoder().decode(data.subarray(4)).split("\0")[0]),
      2: () => undefined,
    };
  }
  if (type === EventType.remoteDevice && data.length >= COMMAND_HEADER_BYTES + 4) {
    const id = u16(data, COMMAND_HEADER_BYTES + 2);
    return {
      0: () => Info.string(id.toString(16).toUpperCase().padStart(4, "0")),
      // GenTL leaves the packet's header out here, but harvesters hands this value to GenApi.
      1: () => Info.bytes(data.subarray(0, COMMAND_HEADER_BYTES + u16(data, 4))),
      2: () => Info.uint64(id),
    };
  }
  if (type === EventType.newBuffer && data.length >= 16) return { 2: () => undefined };
  throw new GenTLError(
    "invalidParameter",
    `${data.length} bytes are not this event's data. Pass all that EventGetData gave.`,
  );
}
