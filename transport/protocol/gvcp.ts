// Encodes and decodes the control protocol (GVCP). The host sends a command, such as "read this
// register", and the camera replies with an acknowledgement ("ack") that has the same request id.

import { formatIp } from "./address.ts";
import { fieldText, join64, put16, put32, u16, u32 } from "../common/bytes.ts";
import { Register } from "./registers.ts";

/** Command codes. An ack's code is its command's plus one. */
export const Command = {
  discovery: 0x0002,
  forceIp: 0x0004,
  packetResend: 0x0040,
  readRegister: 0x0080,
  writeRegister: 0x0082,
  readMemory: 0x0084,
  writeMemory: 0x0086,
  event: 0x00C0,
  eventData: 0x00C2,
  action: 0x0100,
} as const;

/** The code of an interim ack, by which a camera says that a command needs more time. */
export const PENDING_ACK = 0x0089;
/** Bits of a command's flags. What 0x10 means depends on the command. */
export const Flag = { ackRequired: 0x01, broadcastAck: 0x10, extendedIds: 0x10 } as const;
export const DISCOVERY_ACK_BYTES = 248;
export const MAX_RESEND_BYTES = 28;

/** The first byte of every command. */
const COMMAND_MARK = 0x42;
const HEADER_BYTES = 8;
const NOTHING = new Uint8Array(0);

export interface CommandPacket {
  code: number;
  flags: number;
  requestId: number;
  payload: Uint8Array;
}

export interface AckPacket {
  code: number;
  status: number;
  requestId: number;
  payload: Uint8Array;
}

/** Request ids run from 1 to 65535 and skip 0. */
export function nextRequestId(id: number): number {
  return id % 0xFFFF + 1;
}

/** `firstWord` is COMMAND_MARK and the flags in a command, and the status in an ack. */
function putHeader(
  out: Uint8Array,
  firstWord: number,
  code: number,
  length: number,
  id: number,
): void {
  put16(out, 0, firstWord);
  put16(out, 2, code);
  put16(out, 4, length);
  put16(out, 6, id);
}

function encode(
  firstWord: number,
  code: number,
  requestId: number,
  payload: Uint8Array,
): Uint8Array {
  const out = new Uint8Array(HEADER_BYTES + payload.length);
  putHeader(out, firstWord, code, payload.length, requestId);
  out.set(payload, HEADER_BYTES);
  return out;
}

export function encodeCommand(
  code: number,
  requestId: number,
  payload: Uint8Array = NOTHING,
  flags: number = Flag.ackRequired,
): Uint8Array {
  return encode(COMMAND_MARK << 8 | flags, code, requestId, payload);
}

export function encodeAck(
  code: number,
  requestId: number,
  payload: Uint8Array = NOTHING,
  status = 0,
): Uint8Array {
  return encode(status, code, requestId, payload);
}

export function decodeCommand(bytes: Uint8Array): CommandPacket | undefined {
  if (bytes[0] !== COMMAND_MARK || bytes.length < HEADER_BYTES + u16(bytes, 4)) return undefined;
  const payload = bytes.subarray(HEADER_BYTES, HEADER_BYTES + u16(bytes, 4));
  return { code: u16(bytes, 2), flags: bytes[1], requestId: u16(bytes, 6), payload };
}

/** The payload may be shorter than its header says: error acks often carry none. */
export function decodeAck(bytes: Uint8Array): AckPacket | undefined {
  if (bytes.length < HEADER_BYTES) return undefined;
  const payload = bytes.subarray(HEADER_BYTES, HEADER_BYTES + u16(bytes, 4));
  return { code: u16(bytes, 2), status: u16(bytes, 0), requestId: u16(bytes, 6), payload };
}

/** An inclusive range of packets of one block. Standard ids have `blockHigh` 0. */
export interface ResendRequest {
  extended: boolean;
  blockHigh: number;
  blockLow: number;
  first: number;
  last: number;
}

/** The `last` id that means "up to the trailer". */
export function openEnd(extended: boolean): number {
  return extended ? 0xFFFF_FFFF : 0xFF_FFFF;
}

/** Writes a PACKETRESEND into `out`, and returns its length. */
export function encodeResend(
  out: Uint8Array,
  requestId: number,
  request: ResendRequest,
  channel = 0,
): number {
  const { extended } = request;
  const length = extended ? 20 : 12;
  const firstWord = COMMAND_MARK << 8 | (extended ? Flag.extendedIds : 0);
  putHeader(out, firstWord, Command.packetResend, length, requestId);
  put16(out, 8, channel);
  put16(out, 10, extended ? 0 : request.blockLow);
  put32(out, 12, request.first);
  put32(out, 16, request.last);
  if (extended) {
    put32(out, 20, request.blockHigh);
    put32(out, 24, request.blockLow);
  }
  return HEADER_BYTES + length;
}

export function decodeResend({ flags, payload }: CommandPacket): ResendRequest | undefined {
  const extended = (flags & Flag.extendedIds) !== 0;
  if (payload.length !== (extended ? 20 : 12)) return undefined;
  return {
    extended,
    blockHigh: extended ? u32(payload, 12) : 0,
    blockLow: extended ? u32(payload, 16) : u16(payload, 2),
    first: (u32(payload, 4) & openEnd(extended)) >>> 0,
    last: (u32(payload, 8) & openEnd(extended)) >>> 0,
  };
}

/** What a camera says of itself. The texts come from the camera: escape them before display. */
export interface DeviceInfo {
  ip: string;
  subnetMask: string;
  gateway: string;
  mac: string;
  vendor: string;
  model: string;
  version: string;
  serialNumber: string;
  userName: string;
}

/** Address and size of each text in the bootstrap registers. */
export const DEVICE_TEXTS = {
  vendor: [0x48, 32],
  model: [0x68, 32],
  version: [0x88, 32],
  serialNumber: [0xD8, 16],
  userName: [0xE8, 16],
} as const;

/** Decodes a discovery ack's payload, which is a copy of the first bootstrap registers. */
export function decodeDeviceInfo(bytes: Uint8Array): DeviceInfo | undefined {
  if (bytes.length < DISCOVERY_ACK_BYTES) return undefined;
  const text = ([at, size]: readonly [number, number]): string =>
    fieldText(bytes.subarray(at, at + size));
  return {
    ip: formatIp(u32(bytes, Register.currentIp)),
    subnetMask: formatIp(u32(bytes, Register.subnetMask)),
    gateway: formatIp(u32(bytes, Register.gateway)),
    mac: Array.from(bytes.subarray(0x0A, 0x10), (b) => b.toString(16).padStart(2, "0")).join(":"),
    vendor: text(DEVICE_TEXTS.vendor),
    model: text(DEVICE_TEXTS.model),
    version: text(DEVICE_TEXTS.version),
    serialNumber: text(DEVICE_TEXTS.serialNumber),
    userName: text(DEVICE_TEXTS.userName),
  };
}

/** The payload of a FORCEIP command, which gives the camera with this MAC a temporary address. */
export function encodeForceIp(
  mac: Uint8Array,
  ip: number,
  mask: number,
  gateway: number,
): Uint8Array {
  const payload = new Uint8Array(56);
  payload.set(mac, 2);
  put32(payload, 20, ip);
  put32(payload, 36, mask);
  put32(payload, 52, gateway);
  return payload;
}

/** One event, such as the end of an exposure, as the camera reports it. */
export interface EventItem {
  id: number;
  blockId: bigint;
  ticks: bigint;
  /** The whole item, header included. Addresses in the camera's description count from here. */
  item: Uint8Array;
  /** What follows the item's header. */
  data: Uint8Array;
}

/** The items of an EVENT or EVENTDATA command. */
export function decodeEvents({ code, flags, payload }: CommandPacket): EventItem[] {
  const extended = (flags & Flag.extendedIds) !== 0;
  const header = extended ? 24 : 16;
  const items: EventItem[] = [];
  for (let at = 0; at + header <= payload.length;) {
    // Older cameras leave the item's size at 0.
    const declared = u16(payload, at);
    const fallback = code === Command.eventData ? payload.length - at : header;
    const item = payload.slice(at, at + (declared >= header ? declared : fallback));
    items.push({
      id: u16(item, 2),
      blockId: extended ? join64(u32(item, 8), u32(item, 12)) : BigInt(u16(item, 6)),
      ticks: join64(u32(item, header - 8), u32(item, header - 4)),
      item,
      data: item.subarray(header),
    });
    at += item.length;
  }
  return items;
}
