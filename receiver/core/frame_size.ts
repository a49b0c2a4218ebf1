// How many bytes and packets a frame should have, and which of the received bytes are its data.
// The receiver and the diagnosis of captures both go by these rules.

import { u32 } from "../../transport/common/bytes.ts";
import { PART_PREFIX_BYTES } from "../../transport/protocol/gvsp.ts";
import {
  hasChunks,
  imageBytes,
  type Leader,
  type Trailer,
} from "../../transport/protocol/leader.ts";
import type { Fault } from "./frame_report.ts";

/** Each chunk ends with a tag: its id and its length, four bytes each. */
const TAG_BYTES = 8;

/** The size that a leader announces, without chunks; 0 if it announces none. */
export function announcedBytes(leader: Leader): number {
  if (leader.parts.length === 0) return imageBytes(leader) || leader.dataSize;
  return leader.parts.reduce((total, { length }) => total + length, 0);
}

/** The trailer's packet id in a frame of `bytes` that is sent `stride` bytes to a packet. */
export function expectedTrailerId(
  leader: Leader | undefined,
  bytes: number,
  stride: number,
): number {
  if (!leader?.parts.length) return Math.ceil(bytes / stride) + 1;
  // Each part starts a new packet.
  const partStride = Math.max(1, stride - PART_PREFIX_BYTES);
  return leader.parts.reduce((id, { length }) => id + Math.ceil(length / partStride), 1);
}

/** The lines in an image. The leader gives the most; the trailer may give fewer, or 0 for all. */
export function linesSent(leaderHeight: number, trailerHeight = 0): number {
  return Math.min(leaderHeight, trailerHeight || leaderHeight);
}

/** The data packets of a frame that lacks none, put end to end. */
export interface ReceivedPayload {
  /** The buffer. The last packet may reach beyond it, and is then clipped. */
  bytes: Uint8Array;
  /** The sum of the packets' lengths. */
  end: number;
  /** Data bytes in a full packet. */
  stride: number;
  /** The clipped bytes were not all zeros. */
  overflowed: boolean;
}

export interface PayloadLayout {
  /** The frame's data is this many bytes from the start of the buffer. */
  size: number;
  /** Where the bytes lie that follow the announced image or data, as far as the buffer reaches. */
  footerOffset: number;
  footerSize: number;
  /** Set if the sizes contradict each other. */
  fault?: Fault;
}

/** Compares what a frame's leader and trailer announce with the bytes that arrived. */
export function measurePayload(
  leader: Leader,
  trailer: Trailer | undefined,
  payload: ReceivedPayload,
): PayloadLayout {
  const { end, stride, bytes: { length: capacity } } = payload;
  const { height = 0, dataLength = 0 } = trailer ?? {};
  const stored = Math.min(end, capacity);
  const failed = (fault: Fault): PayloadLayout => ({ ...withoutFooter(stored), fault });
  // The image, or the raw, file or JPEG data. Chunks follow it.
  const content = imageBytes(leader, linesSent(leader.height, height)) || leader.dataSize;
  if (content > capacity) return failed("buffer-too-small");
  if (Math.max(content, 1) > end || leader.parts.length > 0) return failed("size-mismatch");
  if (leader.height > 0 && height > leader.height) return failed("trailer-disagrees");
  // Only the last packet may be padded, so no packet may start beyond the buffer.
  if (Math.ceil(end / stride) > Math.ceil(capacity / stride)) return failed("buffer-too-small");

  const chunked = hasChunks(leader.payloadType);
  if (chunked && dataLength > 0) {
    const size = sizeByTrailer(dataLength, content, payload);
    return typeof size === "number" ? withoutFooter(size) : failed(size);
  }
  if (!chunked && content > 0) {
    // Less than a packet beyond the content may be padding, so it is offered only as the footer.
    const size = end - content < stride ? content : stored;
    return { size, footerOffset: content, footerSize: stored - content };
  }
  // Nothing announces the size. Bytes may be clipped only if they are zeros that pad a packet.
  const mayBePadded = end % stride === 0;
  if (end > capacity && (payload.overflowed || !mayBePadded)) return failed("buffer-too-small");
  const chunksEnd = chunked && mayBePadded ? findEndOfChunks(payload, content) : undefined;
  return withoutFooter(chunksEnd ?? stored);
}

function withoutFooter(size: number): PayloadLayout {
  return { size, footerOffset: 0, footerSize: 0 };
}

/** The size of a frame with chunks. Bytes are cut off only if the chunks' tags do not object. */
function sizeByTrailer(length: number, content: number, payload: ReceivedPayload): number | Fault {
  const { bytes, end, stride } = payload;
  // A length too small to include the image is read as the length of the chunks alone.
  const size = length < content ? content + length : length;
  if (size > end) return "trailer-disagrees";
  if (size > bytes.length) return "buffer-too-small";
  if (size === end) return size;
  if (chunksEndAt(bytes, size, content)) {
    const moreChunksFollow = end <= bytes.length && chunksEndAt(bytes, end, content);
    return moreChunksFollow ? "trailer-disagrees" : size;
  }
  // The tags are damaged or in a vendor's own form. Then only padding may be cut off.
  const isPadding = size === length && end - size < stride &&
    findEndOfChunks(payload, content) === undefined;
  return isPadding ? size : "trailer-disagrees";
}

/** The place in the last packet where the chunks end, going by their tags alone. */
function findEndOfChunks(payload: ReceivedPayload, content: number): number | undefined {
  const { bytes, end, stride } = payload;
  for (let at = Math.min(end, bytes.length); at > Math.max(content, end - stride); at--) {
    if (chunksEndAt(bytes, at, content)) return at;
  }
  return undefined;
}

/** Whether tags, read backwards from `end`, lead exactly to the start or to the content's end. */
export function chunksEndAt(bytes: Uint8Array, end: number, content: number): boolean {
  let at = end;
  while (at - TAG_BYTES >= content) {
    const length = u32(bytes, at - 4);
    // Zeros that pad a packet would read as a run of empty chunks.
    if (length === 0) return false;
    at -= TAG_BYTES + length;
  }
  return at === 0 || at === content;
}
