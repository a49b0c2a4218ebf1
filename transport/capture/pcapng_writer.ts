// Encodes UDP datagrams as a pcapng file, behind made-up Ethernet, IP and UDP headers.

import type { Endpoint } from "../protocol/address.ts";
import { FRAME_HEADER_BYTES, writeFrameHeaders } from "./frame_headers.ts";

/** A datagram, of which only the start may have been kept. */
export interface CapturedDatagram {
  /** In Unix milliseconds. */
  timeMs: number;
  from: Endpoint;
  to: Endpoint;
  /** The UDP payload's length as it was sent. */
  length: number;
  kept: Uint8Array;
}

export interface FileFacts {
  comments: string[];
  /** Datagrams that the host dropped for want of socket buffer; undefined if it cannot tell. */
  hostDrops: number | undefined;
}

/** By this name `diagnose` knows that the file was recorded behind the socket's buffer. */
const PROGRAM = "gigerx";
const Block = { section: 0x0A0D0D0A, interface: 1, statistics: 5, packet: 6 } as const;
const Option = { comment: 1, interfaceName: 2, system: 3, program: 4, systemDrops: 7 } as const;
const BYTE_ORDER_MAGIC = 0x1A2B3C4D;
const ETHERNET = 1;
/** A packet block's fields before its data. Its length follows the data once more. */
const PACKET_FIELD_BYTES = 28;
const CHUNK_BYTES = 1 << 20;

const padded = (length: number): number => length + 3 & ~3;

/** The space in the file of a datagram of which `keptBytes` are kept. */
export function fileBytesOf(keptBytes: number): number {
  return PACKET_FIELD_BYTES + padded(FRAME_HEADER_BYTES + keptBytes) + 4;
}

/** A 64-bit number as its high and low words. */
function halves(value: number): [number, number] {
  return [Math.floor(value / 2 ** 32), value % 2 ** 32];
}

function littleEndian(words: number[]): number[] {
  return words.flatMap((word) => [0, 8, 16, 24].map((shift) => word >>> shift & 255));
}

function option(code: number, value: string | number[]): number[] {
  const bytes = typeof value === "string" ? [...new TextEncoder().encode(value)] : value;
  const padding = new Array(padded(bytes.length) - bytes.length).fill(0);
  return [...littleEndian([bytes.length << 16 | code]), ...bytes, ...padding];
}

function block(type: number, fields: number[], options: number[][]): Uint8Array {
  const body = [...littleEndian(fields), ...options.flat(), ...option(0, [])];
  const length = body.length + 12;
  return Uint8Array.from([...littleEndian([type, length]), ...body, ...littleEndian([length])]);
}

function writePacket(out: Uint8Array, at: number, datagram: CapturedDatagram, ipId: number): void {
  const { timeMs, from, to, length, kept } = datagram;
  const size = fileBytesOf(kept.length);
  const view = new DataView(out.buffer, at, size);
  const fields = [
    Block.packet,
    size,
    0,
    ...halves(Math.round(timeMs * 1000)),
    FRAME_HEADER_BYTES + kept.length,
    FRAME_HEADER_BYTES + length,
  ];
  for (let i = 0; i < fields.length; i++) view.setUint32(4 * i, fields[i], true);
  writeFrameHeaders(out, at + PACKET_FIELD_BYTES, from, to, length, ipId);
  out.set(kept, at + PACKET_FIELD_BYTES + FRAME_HEADER_BYTES);
  view.setUint32(size - 4, size, true);
}

/** The file, in pieces of about a megabyte. */
export function* encodePcapng(
  datagrams: Iterable<CapturedDatagram>,
  { comments, hostDrops }: FileFacts,
): Generator<Uint8Array> {
  // Version 1.0, and a section of unstated length.
  yield block(Block.section, [BYTE_ORDER_MAGIC, 1, -1, -1], [
    ...comments.map((text) => option(Option.comment, text)),
    // `diagnose` words its advice for this system.
    option(Option.system, Deno.build.os),
    option(Option.program, PROGRAM),
  ]);
  yield block(Block.interface, [ETHERNET, 0], [option(Option.interfaceName, PROGRAM)]);
  let chunk = new Uint8Array(CHUNK_BYTES);
  let used = 0;
  let count = 0;
  let lastMs = 0;
  for (const datagram of datagrams) {
    const size = fileBytesOf(datagram.kept.length);
    if (used + size > CHUNK_BYTES) {
      yield chunk.subarray(0, used);
      chunk = new Uint8Array(CHUNK_BYTES);
      used = 0;
    }
    writePacket(chunk, used, datagram, count++);
    used += size;
    lastMs = datagram.timeMs;
  }
  yield chunk.subarray(0, used);
  if (hostDrops === undefined) return;
  yield block(Block.statistics, [0, ...halves(Math.round(lastMs * 1000))], [
    option(Option.comment, "The system's drops are those of the receiver's socket buffer."),
    option(Option.systemDrops, littleEndian(halves(hostDrops).reverse())),
  ]);
}
