// Chunks: the data that a camera appends to a frame. Each chunk is followed by a tag, which
// holds its id and its length.

import { u32 } from "../../transport/common/bytes.ts";
import type { FeatureValue, NodeMap } from "../../transport/genicam/node_map.ts";
import { crc16 } from "./crc16.ts";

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
