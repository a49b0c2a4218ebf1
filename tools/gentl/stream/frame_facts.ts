// All that a consumer may ask about a buffer's frame. It goes to the library with the frame, as a
// list that library/buffer_info.c searches.

import type { DeliveryReport } from "../../../receiver/core/frame_report.ts";
import { type Chunk, splitChunks } from "../../../receiver/image/chunks.ts";
import {
  baseType,
  type Geometry,
  hasChunks,
  imageBytes,
  PartType,
  PayloadType,
} from "../../../transport/protocol/leader.ts";
import { join64 } from "../../../transport/common/bytes.ts";
import { GC_ERROR, Info, type InfoValue, littleEndian, TRANSPORT_TYPE } from "../standard.ts";

const BufferInfo = {
  timestamp: 3,
  newData: 4,
  isIncomplete: 7,
  transportType: 8,
  sizeFilled: 9,
  width: 10,
  height: 11,
  offsetX: 12,
  offsetY: 13,
  paddingX: 14,
  paddingY: 15,
  frameId: 16,
  imagePresent: 17,
  imageOffset: 18,
  payloadType: 19,
  pixelFormat: 20,
  pixelFormatNamespace: 21,
  deliveredHeight: 22,
  deliveredChunkPayloadSize: 23,
  chunkLayoutId: 24,
  pixelEndianness: 26,
  dataSize: 27,
  timestampNs: 28,
  dataLargerThanBuffer: 29,
  containsChunkData: 30,
  // Our own, for a failed frame.
  failureReason: 1000,
  failureMessage: 1001,
} as const;

const PartInfo = {
  base: 0,
  dataSize: 1,
  dataType: 2,
  pixelFormat: 3,
  pixelFormatNamespace: 4,
  width: 5,
  height: 6,
  offsetX: 7,
  offsetY: 8,
  paddingX: 9,
  deliveredHeight: 11,
} as const;

/** What a fact is about, unless that is the part with an index from 0 on. */
const About = { buffer: -1, partCount: -2, chunks: -3 } as const;

const UNKNOWN_PAYLOAD = 0;
/** Some consumers never ask whether a buffer is incomplete, but they refuse this payload type. */
const DEVICE_SPECIFIC_PAYLOAD = 9;
const PFNC_NAMESPACE = 4;
const PixelOrder = { littleEndian: 1, bigEndian: 2 } as const;
const FACT_HEADER_BYTES = 16;

/** GenTL's payload types, by those on the wire. */
const PAYLOAD_TYPES: Record<number, number> = {
  [PayloadType.image]: 1,
  [PayloadType.raw]: 2,
  [PayloadType.file]: 3,
  [PayloadType.chunk]: 4,
  [PayloadType.extendedChunk]: 4,
  [PayloadType.jpeg]: 5,
  [PayloadType.jpeg2000]: 6,
  [PayloadType.h264]: 7,
  [PayloadType.multiZone]: 1,
  [PayloadType.multiPart]: 10,
};

type Fact = [subject: number, command: number, value: InfoValue];
type Values<Commands> = { [Name in keyof Commands]?: InfoValue };

export interface FrameFailure {
  reason: string;
  message: string;
}

export interface FrameToDescribe {
  report: DeliveryReport;
  data: Uint8Array;
  /** Undefined if the camera does not say how long a tick is. */
  timestampNs: bigint | undefined;
  bigEndian: boolean;
  failure: FrameFailure | undefined;
  /** A failed frame then says only which frame it is and why it failed. */
  hidesFailedContent: boolean;
  isLargerThanBuffer: boolean;
}

function noData(why: string): InfoValue {
  return { type: GC_ERROR.noData, bytes: new TextEncoder().encode(why) };
}

const NO_PARTS: Fact = [About.partCount, 0, noData("The buffer holds no multi-part frame.")];
const NO_CHUNKS: Fact = [About.chunks, 0, noData("The buffer holds no chunks.")];
const ASK_THE_PARTS = noData("This is a multi-part frame. Use DSGetBufferPartInfo.");

const WITHOUT_CONTENT: Values<typeof BufferInfo> = {
  newData: Info.bool(false),
  isIncomplete: Info.bool(true),
  transportType: Info.string(TRANSPORT_TYPE),
  sizeFilled: Info.size(0),
  dataSize: Info.size(0),
  frameId: Info.uint64(0),
  imagePresent: Info.bool(false),
  payloadType: Info.size(DEVICE_SPECIFIC_PAYLOAD),
  dataLargerThanBuffer: Info.bool(false),
  containsChunkData: Info.bool(false),
};

function factsAbout<Commands extends Record<string, number>>(
  subject: number,
  commands: Commands,
  values: Values<Commands>,
): Fact[] {
  return Object.entries(values)
    .flatMap(([name, value]): Fact[] => value ? [[subject, commands[name], value]] : []);
}

function encodeFacts(facts: Fact[]): Uint8Array {
  const length = facts.reduce((sum, [, , { bytes }]) => sum + FACT_HEADER_BYTES + bytes.length, 0);
  const out = new Uint8Array(length);
  const view = new DataView(out.buffer);
  let at = 0;
  for (const [subject, command, { type, bytes }] of facts) {
    view.setInt32(at, subject, true);
    view.setInt32(at + 4, command, true);
    view.setInt32(at + 8, type, true);
    view.setUint32(at + 12, bytes.length, true);
    out.set(bytes, at + FACT_HEADER_BYTES);
    at += FACT_HEADER_BYTES + bytes.length;
  }
  return out;
}

/**
 * The height is that of the lines delivered, where GenTL wants the leader's. harvesters reads only
 * this one, and would take what an earlier frame left in the buffer for the last lines.
 */
function geometryValues(geometry: Geometry): Values<typeof BufferInfo> & Values<typeof PartInfo> {
  if (geometry.width === 0) return {};
  return {
    width: Info.size(geometry.width),
    height: Info.size(geometry.height),
    deliveredHeight: Info.size(geometry.height),
    offsetX: Info.size(geometry.offsetX),
    offsetY: Info.size(geometry.offsetY),
    paddingX: Info.size(geometry.paddingX),
    pixelFormat: Info.uint64(geometry.pixelFormat),
    pixelFormatNamespace: Info.uint64(PFNC_NAMESPACE),
  };
}

/** The chunks with their offsets in the whole payload, or undefined if it is of a type without. */
function chunksOf(report: DeliveryReport, data: Uint8Array): Chunk[] | undefined {
  const part = report.parts.find(({ dataType }) => dataType === PartType.chunks);
  if (part) {
    return splitChunks(data.subarray(part.offset, part.offset + part.length))
      .map((chunk) => ({ ...chunk, offset: part.offset + chunk.offset }));
  }
  return hasChunks(report.payloadType) ? splitChunks(data, imageBytes(report)) : undefined;
}

/** Each chunk as GenTL lists it: its id, its offset and its length, in eight bytes each. */
function chunkList(chunks: Chunk[]): Uint8Array {
  const numbers = chunks.flatMap(({ id, offset, data }) => [id, offset, data.length]);
  return Uint8Array.from(numbers.flatMap((number) => [...littleEndian(number, 8)]));
}

/** A consumer parses the chunks again when this number changes. 0 would mean unknown. */
function layoutId(list: Uint8Array): number {
  return list.reduce((hash, byte) => Math.imul(hash ^ byte, 0x0100_0193), 0x811C_9DC5) >>> 0 || 1;
}

function partFacts(report: DeliveryReport): Fact[] {
  const parts = report.parts.filter(({ dataType }) => dataType !== PartType.chunks);
  if (parts.length === 0) return [NO_PARTS];
  return [
    [About.partCount, 0, Info.uint32(parts.length)],
    ...parts.flatMap((part, index) =>
      factsAbout(index, PartInfo, {
        ...geometryValues(part),
        base: Info.bufferOffset(part.offset),
        dataSize: Info.size(part.length),
        dataType: Info.size(part.dataType),
      })
    ),
  ];
}

function contentValues({ report, data, bigEndian }: FrameToDescribe): Values<typeof BufferInfo> {
  const type = baseType(report.payloadType);
  const isMultiPart = type === PayloadType.multiPart;
  const geometry = isMultiPart
    ? Object.fromEntries(
      Object.keys(geometryValues({ ...report, width: 1 }))
        .map((name) => [name, ASK_THE_PARTS]),
    )
    : geometryValues(report);
  // A chunk payload's leader has no geometry, though the payload usually starts with an image.
  const hasImage = [report, ...report.parts].some(({ width }) => width > 0) ||
    type === PayloadType.chunk;
  return {
    ...geometry,
    paddingY: report.width > 0 ? Info.size(report.paddingY) : undefined,
    imageOffset: hasImage && !isMultiPart ? Info.size(0) : undefined,
    pixelEndianness: hasImage
      ? Info.int32(PixelOrder[bigEndian ? "bigEndian" : "littleEndian"])
      : undefined,
    imagePresent: Info.bool(hasImage),
    payloadType: Info.size(PAYLOAD_TYPES[type] ?? UNKNOWN_PAYLOAD),
    sizeFilled: Info.size(data.length),
  };
}

/** The facts about a buffer that holds no frame. No consumer may take it for a good one. */
export function emptyBufferFacts(): Uint8Array {
  const facts = factsAbout(About.buffer, BufferInfo, WITHOUT_CONTENT);
  return encodeFacts([...facts, NO_PARTS, NO_CHUNKS]);
}

export function frameFacts(frame: FrameToDescribe): Uint8Array {
  const { report, data, timestampNs, failure, isLargerThanBuffer } = frame;
  const showsContent = !isLargerThanBuffer && !(failure && frame.hidesFailedContent);
  const hasLeader = report.payloadType !== 0;
  const chunks = showsContent && !failure ? chunksOf(report, data) : undefined;
  const list = chunks && chunkList(chunks);
  const values: Values<typeof BufferInfo> = {
    ...WITHOUT_CONTENT,
    ...showsContent && contentValues(frame),
    newData: Info.bool(true),
    isIncomplete: Info.bool(failure !== undefined),
    frameId: Info.uint64(join64(report.blockHigh, report.blockLow)),
    timestamp: hasLeader ? Info.uint64(join64(report.ticksHigh, report.ticksLow)) : undefined,
    timestampNs: hasLeader && timestampNs !== undefined ? Info.uint64(timestampNs) : undefined,
    dataSize: Info.size(data.length),
    dataLargerThanBuffer: Info.bool(isLargerThanBuffer),
    containsChunkData: Info.bool(list !== undefined),
    deliveredChunkPayloadSize: list && Info.size(data.length),
    chunkLayoutId: list && Info.uint64(layoutId(list)),
    failureReason: Info.string(failure?.reason ?? ""),
    failureMessage: Info.string(failure?.message ?? ""),
  };
  return encodeFacts([
    ...factsAbout(About.buffer, BufferInfo, values),
    ...showsContent ? partFacts(report) : [NO_PARTS],
    list ? [About.chunks, 0, Info.bytes(list)] : NO_CHUNKS,
  ]);
}
