// Chunks: the data that a camera appends to a frame, each followed by its id and its length.

import { u32 } from "../../transport/common/bytes.ts";
import type { FeatureValue, NodeMap } from "../../transport/genicam/node_map.ts";
import { PIXEL_FORMATS } from "../../transport/protocol/pixel_formats.ts";
import { imageBytes } from "../../transport/protocol/leader.ts";
import type { PackedImage } from "./pixels.ts";

const TAG_BYTES = 8;
const MAX_CHUNKS = 1024;
const CRC_FEATURE = "ChunkPayloadCRC16";

export interface Chunk {
  id: number;
  /** Where `data` starts in the payload. */
  offset: number;
  /** A view of the payload, not a copy. */
  data: Uint8Array;
}

/**
 * The chunks of a payload, in stream order. Tags are read backwards until one does not fit.
 * The last pixels of an untagged image can look like a tag, so pass `imageLength` where it is known.
 */
export function splitChunks(data: Uint8Array, imageLength = 0): Chunk[] {
  const chunks: Chunk[] = [];
  for (let end = data.length; end - TAG_BYTES >= imageLength && chunks.length < MAX_CHUNKS;) {
    const id = u32(data, end - TAG_BYTES);
    const length = u32(data, end - 4);
    const offset = end - TAG_BYTES - length;
    const insideImage = offset > 0 && offset < imageLength;
    if (offset < 0 || insideImage || (id === 0 && length === 0)) break;
    chunks.push({ id, offset, data: data.subarray(offset, offset + length) });
    end = offset;
  }
  return chunks.reverse();
}

/** Table k holds the checksum of a byte followed by k zeros, to take four bytes a step. */
const CRC_TABLES = new Uint16Array(4 * 256).map((_, index) => {
  let crc = (index & 0xFF) << 8;
  for (let bits = 8 * (1 + (index >> 8)); bits > 0; bits--) {
    crc = (crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xFFFF;
  }
  return crc;
});

/** CRC-16/XMODEM: polynomial 0x1021, starting from 0, most significant bit first. */
export function crc16(bytes: Uint8Array): number {
  let crc = 0, at = 0;
  for (; at + 4 <= bytes.length; at += 4) {
    crc = CRC_TABLES[768 + (crc >> 8 ^ bytes[at])] ^
      CRC_TABLES[512 + (crc & 0xFF ^ bytes[at + 1])] ^
      CRC_TABLES[256 + bytes[at + 2]] ^ CRC_TABLES[bytes[at + 3]];
  }
  for (; at < bytes.length; at++) crc = (crc << 8 & 0xFFFF) ^ CRC_TABLES[crc >> 8 ^ bytes[at]];
  return crc;
}

/**
 * Whether a CRC chunk matches all that comes before it, earlier tags included. The checksum is
 * `stored`, by default the little-endian number that the chunk starts with.
 */
export function chunkCrcMatches(
  data: Uint8Array,
  chunk: Chunk,
  stored: number = chunk.data[0] | chunk.data[1] << 8,
): boolean {
  return chunk.data.length >= 2 && crc16(data.subarray(0, chunk.offset)) === (stored & 0xFFFF);
}

/** The features in a payload's chunks. `crcOk` is undefined when there is no CRC chunk. */
export async function readChunks(
  map: NodeMap,
  data: Uint8Array,
  imageLength = 0,
): Promise<{ values: Record<string, FeatureValue>; crcOk: boolean | undefined }> {
  const chunks = splitChunks(data, imageLength);
  const values = await map.chunkValues(chunks);
  for (const chunk of CRC_FEATURE in values ? chunks.toReversed() : []) {
    const stored = (await map.chunkValues([chunk]))[CRC_FEATURE];
    if (typeof stored === "number") return { values, crcOk: chunkCrcMatches(data, chunk, stored) };
  }
  return { values, crcOk: undefined };
}

export interface ChunkImage extends PackedImage {
  offsetX: number;
  offsetY: number;
  paddingX: number;
}

/** Names from before the pixel format convention, which descriptions still use. */
const OLD_FORMAT_NAMES = new Map([
  ["Mono8Signed", "Mono8s"],
  ["YUV411Packed", "YUV411_8_UYYVYY"],
  ["YUV422Packed", "YUV422_8_UYVY"],
  ["YUV422_YUYV_Packed", "YUV422_8"],
  ["YUV444Packed", "YUV8_UYV"],
  ["RGB8Packed", "RGB8"],
  ["BGR8Packed", "BGR8"],
  ["RGBA8Packed", "RGBa8"],
  ["BGRA8Packed", "BGRa8"],
  ["RGB10Packed", "RGB10"],
  ["RGB12Packed", "RGB12"],
  ["RGB8Planar", "RGB8_Planar"],
]);

/** The image in a chunk payload, whose leader has no geometry, if the chunks describe it. */
export function chunkImage(
  values: Record<string, FeatureValue>,
  data: Uint8Array,
): ChunkImage | undefined {
  const count = (name: string): number => {
    const value = values[name];
    return typeof value === "number" && Number.isInteger(value) && value > 0 ? value : 0;
  };
  const [width, height] = [count("ChunkWidth"), count("ChunkHeight")];
  const name = String(values.ChunkPixelFormat);
  const pixelFormat = PIXEL_FORMATS.get(OLD_FORMAT_NAMES.get(name) ?? name) ??
    count("ChunkPixelFormat");
  if (!width || !height || !pixelFormat) return undefined;

  // Basler's ace sends a stride of 0 for lines without padding.
  const stride = count("ChunkLinePitch") || count("ChunkStride");
  const paddingX = Math.max(0, stride - imageBytes({ width, height: 1, pixelFormat }));
  const geometry = { width, height, pixelFormat, paddingX };
  const length = imageBytes(geometry);
  // The image is a chunk of its own, or else stands untagged in front of the others.
  const all = splitChunks(data);
  const bytes = all[0]?.offset === 0
    ? all.find((chunk) => chunk.data.length >= length)?.data
    : data.subarray(0, splitChunks(data, length)[0]?.offset ?? 0);
  if (!bytes || bytes.length < length) return undefined;
  const [offsetX, offsetY] = [count("ChunkOffsetX"), count("ChunkOffsetY")];
  return { ...geometry, offsetX, offsetY, data: bytes.subarray(0, length) };
}
