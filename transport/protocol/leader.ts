// The bodies of a frame's first and last packet: the leader, which says what the frame holds, and
// the trailer, which says how much of it was sent.

import { hex, put16, put32, put48, u16, u32, u48 } from "../common/bytes.ts";

export const PayloadType = {
  image: 1,
  raw: 2,
  file: 3,
  chunk: 4,
  extendedChunk: 5,
  jpeg: 6,
  jpeg2000: 7,
  h264: 8,
  multiZone: 9,
  multiPart: 10,
  genDc: 11,
} as const;

/** Set in a payload type when chunks follow the data. */
export const WITH_CHUNKS = 0x4000;

const TYPE_NAMES: readonly string[] = [
  "image",
  "raw",
  "file",
  "chunk",
  "extended-chunk",
  "jpeg",
  "jpeg2000",
  "h264",
  "multi-zone",
  "multi-part",
  "gendc",
];

/** The payload type without the flag for chunks. */
export function baseType(payloadType: number): number {
  return payloadType & ~WITH_CHUNKS;
}

/**
 * Whether the frame's data ends in chunks: values such as a counter, each with an id and a length.
 */
export function hasChunks(payloadType: number): boolean {
  const type = baseType(payloadType);
  return type !== payloadType || type === PayloadType.chunk || type === PayloadType.extendedChunk;
}

/** The data types of a multi-part frame's parts that gigerx tells apart. */
export const PartType = { image2d: 1, image3d: 5, confidenceMap: 9, chunks: 10 } as const;

/** Whether the part's size follows from its geometry, unlike that of one plane or of a JPEG. */
export function isWholeImagePart(dataType: number): boolean {
  return dataType === PartType.image2d || dataType === PartType.image3d ||
    dataType === PartType.confidenceMap;
}

/** Such as "image", "image+chunks" or "unknown (0x8001)". */
export function payloadTypeName(payloadType: number): string {
  const name = TYPE_NAMES[baseType(payloadType) - 1];
  if (!name) return `unknown (${hex(payloadType)})`;
  return payloadType & WITH_CHUNKS ? `${name}+chunks` : name;
}

export interface Geometry {
  pixelFormat: number;
  width: number;
  height: number;
  offsetX: number;
  offsetY: number;
  /** Bytes after each line. */
  paddingX: number;
  /** Bytes after the image. */
  paddingY: number;
}

export interface PartDescriptor extends Geometry {
  dataType: number;
  length: number;
}

/** The geometry is all zeros for payloads that carry none. */
export interface Leader extends Geometry {
  payloadType: number;
  ticksHigh: number;
  ticksLow: number;
  /** The size that a raw, file, JPEG or GenDC leader announces; otherwise 0. */
  dataSize: number;
  parts: PartDescriptor[];
}

/** A field is 0 where the payload type has none, or the camera left it unfilled. */
export interface Trailer {
  /** The lines that were sent. */
  height: number;
  /** The bytes in a frame with chunks, without any padding. */
  dataLength: number;
  partLengths: number[];
  partHeights: number[];
}

export const NO_GEOMETRY: Readonly<Geometry> = {
  pixelFormat: 0,
  width: 0,
  height: 0,
  offsetX: 0,
  offsetY: 0,
  paddingX: 0,
  paddingY: 0,
};

/** The size of one part's description in a multi-part leader. */
const PART_BYTES = 48;
/** A flag in a GenDC leader: the sizes may still change. */
const GENDC_PRELIMINARY = 0x80;

function readGeometry(bytes: Uint8Array, formatAt: number, at: number): Geometry {
  return {
    pixelFormat: u32(bytes, formatAt),
    width: u32(bytes, at),
    height: u32(bytes, at + 4),
    offsetX: u32(bytes, at + 8),
    offsetY: u32(bytes, at + 12),
    paddingX: u16(bytes, at + 16),
    paddingY: u16(bytes, at + 18),
  };
}

function putGeometry(bytes: Uint8Array, formatAt: number, at: number, geometry: Geometry): void {
  put32(bytes, formatAt, geometry.pixelFormat);
  put32(bytes, at, geometry.width);
  put32(bytes, at + 4, geometry.height);
  put32(bytes, at + 8, geometry.offsetX);
  put32(bytes, at + 12, geometry.offsetY);
  put16(bytes, at + 16, geometry.paddingX);
  put16(bytes, at + 18, geometry.paddingY);
}

/** Decodes the leader body of `length` bytes at `at`; undefined if too short for its type. */
export function decodeLeader(bytes: Uint8Array, at: number, length: number): Leader | undefined {
  if (length < 12) return undefined;
  const payloadType = u16(bytes, at + 2);
  const parts: PartDescriptor[] = [];
  let geometry = NO_GEOMETRY;
  let dataSize = 0;
  switch (baseType(payloadType)) {
    case PayloadType.image:
    case PayloadType.extendedChunk:
      if (length < 36) return undefined;
      geometry = readGeometry(bytes, at + 12, at + 16);
      break;
    case PayloadType.multiZone:
      if (length < 40) return undefined;
      geometry = readGeometry(bytes, at + 16, at + 20);
      break;
    case PayloadType.raw:
    case PayloadType.file:
    case PayloadType.jpeg:
    case PayloadType.jpeg2000:
      if (length >= 20) dataSize = u48(bytes, at + 14);
      break;
    case PayloadType.genDc:
      if (length > 20 && !(bytes[at + 20] & GENDC_PRELIMINARY)) dataSize = u48(bytes, at + 14);
      break;
    case PayloadType.multiPart:
      for (let part = at + 12; part + PART_BYTES <= at + length; part += PART_BYTES) {
        const shape = readGeometry(bytes, part + 8, part + 24);
        parts.push({ dataType: u16(bytes, part), length: u48(bytes, part + 2), ...shape });
      }
  }
  return {
    payloadType,
    ticksHigh: u32(bytes, at + 4),
    ticksLow: u32(bytes, at + 8),
    dataSize,
    parts,
    // Spreading `geometry` here would call into the runtime for every frame.
    pixelFormat: geometry.pixelFormat,
    width: geometry.width,
    height: geometry.height,
    offsetX: geometry.offsetX,
    offsetY: geometry.offsetY,
    paddingX: geometry.paddingX,
    paddingY: geometry.paddingY,
  };
}

export function encodeLeader(leader: Leader): Uint8Array {
  const type = baseType(leader.payloadType);
  const isImage = type === PayloadType.image || type === PayloadType.extendedChunk;
  const rest = isImage ? 24 : leader.dataSize > 0 ? 8 : leader.parts.length * PART_BYTES;
  const bytes = new Uint8Array(12 + rest);
  put16(bytes, 2, leader.payloadType);
  put32(bytes, 4, leader.ticksHigh);
  put32(bytes, 8, leader.ticksLow);
  if (isImage) putGeometry(bytes, 12, 16, leader);
  else if (leader.dataSize > 0) put48(bytes, 14, leader.dataSize);
  leader.parts.forEach((part, index) => {
    const at = 12 + index * PART_BYTES;
    put16(bytes, at, part.dataType);
    put48(bytes, at + 2, part.length);
    putGeometry(bytes, at + 8, at + 24, part);
  });
  return bytes;
}

/** Decodes the trailer body of `length` bytes at `at`; undefined if it has no payload type. */
export function decodeTrailer(bytes: Uint8Array, at: number, length: number): Trailer | undefined {
  if (length < 4) return undefined;
  const word = (offset: number): number => offset + 4 <= length ? u32(bytes, at + offset) : 0;
  const trailer: Trailer = { height: 0, dataLength: 0, partLengths: [], partHeights: [] };
  const payloadType = u16(bytes, at + 2);
  // Where the fields of the base type end. With the flag for chunks, the data length follows.
  let end = 4;
  switch (baseType(payloadType)) {
    case PayloadType.image:
    case PayloadType.multiZone:
      trailer.height = word(4);
      end = 8;
      break;
    case PayloadType.extendedChunk:
      trailer.height = word(8);
      trailer.dataLength = word(4);
      return trailer;
    case PayloadType.chunk:
      trailer.dataLength = word(4);
      return trailer;
    case PayloadType.multiPart:
      for (; end + 16 <= length; end += 16) {
        trailer.partLengths.push(u48(bytes, at + end + 2));
        trailer.partHeights.push(word(end + 8));
      }
  }
  if (payloadType & WITH_CHUNKS) trailer.dataLength = word(end);
  return trailer;
}

/** The trailer body that closes a block with this leader. */
export function encodeTrailer(leader: Leader, height: number, dataLength: number): Uint8Array {
  const type = baseType(leader.payloadType);
  const fields: number[] = [];
  if (type === PayloadType.image) fields.push(height);
  if (type === PayloadType.chunk) fields.push(dataLength);
  if (type === PayloadType.extendedChunk) fields.push(dataLength, height, 0);
  for (const part of leader.parts) fields.push(part.dataType << 16, part.length, part.height, 0);
  if (leader.payloadType & WITH_CHUNKS) fields.push(dataLength, 0);
  const bytes = new Uint8Array(4 + fields.length * 4);
  put16(bytes, 2, leader.payloadType);
  fields.forEach((field, index) => put32(bytes, 4 + index * 4, field));
  return bytes;
}

export function bitsPerPixel(pixelFormat: number): number {
  return pixelFormat >>> 16 & 0xFF;
}

/** Bytes in an image. Without line padding, a packed line may start in the middle of a byte. */
export function imageBytes(
  image: Pick<Geometry, "width" | "height" | "pixelFormat"> & Partial<Geometry>,
  height: number = image.height,
): number {
  const { width, pixelFormat, paddingX = 0, paddingY = 0 } = image;
  const lineBits = width * bitsPerPixel(pixelFormat);
  const lines = paddingX > 0
    ? height * (Math.ceil(lineBits / 8) + paddingX)
    : Math.ceil(height * lineBits / 8);
  return lines + paddingY;
}
