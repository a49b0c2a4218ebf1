import type { PacketRange } from "../../resend/window/packet_bitmap.ts";
import { join64 } from "../../transport/common/bytes.ts";
import { GigeError } from "../../transport/common/errors.ts";
import type { FeatureValue } from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import {
  type Geometry,
  hasChunks,
  imageBytes,
  PartType,
  payloadTypeName,
} from "../../transport/protocol/leader.ts";
import { pixelFormatName } from "../../transport/protocol/pixel_formats.ts";
import { ticksToNs } from "../connection/tick_clock.ts";
import { chunkImage } from "../image/chunk_image.ts";
import { readChunks, splitChunks } from "../image/chunks.ts";
import { describeFailure, pylonCodeOf } from "./failure.ts";
import type { DeliveryReport, FailureReason, ResendOutcome } from "../core/frame_report.ts";
import type { PixelByteOrder } from "../image/byte_order.ts";
import type { PackedImage } from "../image/pixels.ts";

/** One part of a multi-part frame. `data` is a view of the frame's. */
export interface FramePart extends Geometry {
  /** The standard's number for what the part holds; 1 is a 2D image. */
  dataType: number;
  data: Uint8Array;
  /** As for a frame. */
  bigEndian?: boolean;
}

/** A frame's chunks, by the names in the camera's description. */
export interface FrameChunks {
  values: Record<string, FeatureValue>;
  /** Undefined if the frame has no CRC chunk. False also if the chunks are `unreadable`. */
  crcOk: boolean | undefined;
  /** Present only if the chunks' ids and lengths do not fit the data, so none can be trusted. */
  unreadable?: true;
}

/** What a frame needs from its stream. */
export interface FrameSource {
  buffers: Uint8Array[];
  tickFrequency: number;
  nodes: NodeMap;
  /** Judges the byte order of a whole image. Without it, images are little-endian. */
  byteOrder?: PixelByteOrder;
  release(buffer: number): void;
}

const NO_DATA = new Uint8Array(0);
/** An image that is no chunk itself may be padded by less than this before the first chunk. */
const MAX_CHUNK_ALIGNMENT = 64;

/** The receiver's whole report on a frame. It is for gigerx's own tools, and no part of the API. */
export let reportOf: (frame: Frame) => DeliveryReport;

/** One frame, whole or failed. It holds a buffer of the pool until it is released. */
export class Frame implements Disposable {
  /** True only if `data` is exactly what the camera sent. */
  readonly ok: boolean;
  readonly blockId: bigint;
  /** The camera's clock, in ns. If the camera states no tick frequency, its raw tick count. */
  readonly timestampNs: bigint;
  /** Such as "image", "image+chunks", "chunk", "multi-part" or "raw". */
  readonly payloadType: string;
  /** The geometry is 0 where the leader has none or was lost. */
  readonly width: number;
  /** The lines delivered, which may be fewer than the camera's Height. */
  readonly height: number;
  readonly offsetX: number;
  readonly offsetY: number;
  /** Bytes after each line. */
  readonly paddingX: number;
  /** The format's code in the Pixel Format Naming Convention (PFNC). */
  readonly pixelFormat: number;
  /** Samples of two bytes have their high byte first in `data`. `unpack` takes account of that. */
  readonly bigEndian: boolean;
  /** An error or vendor status that the camera put on the frame's packets, or 0. */
  readonly status: number;
  readonly packetsRecovered: number;
  readonly packetsLost: number;
  /** The packets that never came; the leader is 0. Their place in `data` is zeroed. */
  readonly missing: PacketRange[];
  /** What is wrong with a failed frame. */
  readonly reason: FailureReason | undefined;
  /** Why resends did not save it, where packets were lost. */
  readonly resend: ResendOutcome | undefined;
  /** It failed because a queue on the way overflowed, which automatic pacing prevents. */
  readonly queueOverflow: boolean;
  /** The code that pylon gives such a failure. */
  readonly pylonCode: number | undefined;
  /** The failure and the next step, in one line. */
  readonly message: string | undefined;
  readonly #report: DeliveryReport;
  readonly #source: FrameSource;
  #data: Uint8Array | undefined;

  static {
    reportOf = (frame: Frame): DeliveryReport => frame.#report;
  }

  /** @internal Frames come from a stream. */
  constructor(report: DeliveryReport, source: FrameSource) {
    const { reason, buffer } = report;
    const ticks = join64(report.ticksHigh, report.ticksLow);
    this.#report = report;
    this.#source = source;
    this.#data = buffer < 0 ? NO_DATA : source.buffers[buffer].subarray(0, report.size);
    this.ok = reason === undefined;
    this.blockId = join64(report.blockHigh, report.blockLow);
    this.timestampNs = ticksToNs(ticks, source.tickFrequency);
    this.payloadType = payloadTypeName(report.payloadType);
    this.width = report.width;
    this.height = report.height;
    this.offsetX = report.offsetX;
    this.offsetY = report.offsetY;
    this.paddingX = report.paddingX;
    this.pixelFormat = report.pixelFormat;
    this.status = report.status;
    this.packetsRecovered = report.packetsRecovered;
    this.packetsLost = report.packetsLost;
    this.missing = report.missing;
    this.reason = reason;
    this.resend = report.resend;
    this.queueOverflow = report.overflow === "unpaced" || report.overflow === "paced";
    this.pylonCode = reason && pylonCodeOf(report);
    this.message = reason && describeFailure(report, reason);
    this.bigEndian = this.width > 0 && this.#isBigEndian(this);
  }

  /**
   * The bytes delivered: a view of the pool's shared memory, which a later frame overwrites once
   * this one is released. `data.slice()` makes an ordinary copy.
   */
  get data(): Uint8Array {
    if (this.#data) return this.#data;
    throw new GigeError("closed", "This frame was released. Copy its data before releasing it.");
  }

  /**
   * The bytes that the camera sent after the image, or after the size that a raw, file or JPEG
   * leader announces, up to its PayloadSize. Usually empty. They are a vendor's own data, or the
   * padding of the last packet. If they fill a packet or more, `data` ends with them too.
   */
  get footer(): Uint8Array {
    const { buffer, byteOffset } = this.data;
    return new Uint8Array(buffer, byteOffset + this.#report.footerOffset, this.#report.footerSize);
  }

  get pixelFormatName(): string {
    return pixelFormatName(this.pixelFormat);
  }

  /** Empty unless the payload is multi-part. */
  get parts(): FramePart[] {
    return this.#report.parts.map(({ offset, length, ...part }) =>
      this.#withByteOrder({ ...part, data: this.data.subarray(offset, offset + length) })
    );
  }

  /** Reads the chunks through the camera's description, and checks the CRC if there is one. */
  async chunks(): Promise<FrameChunks> {
    const part = this.parts.find(({ dataType }) => dataType === PartType.chunks);
    if (!this.ok || !part && !hasChunks(this.#report.payloadType)) {
      return { values: {}, crcOk: undefined };
    }
    const imageLength = part ? 0 : imageBytes(this.#report);
    const chunks = await readChunks(this.#source.nodes, (part ?? this).data, imageLength);
    // Reading `data` throws if the frame was released meanwhile: the values could be another's.
    const { data } = this;
    const readable = chunks.crcOk || chunksFit(part?.data ?? data, imageLength, chunks.values);
    return readable ? chunks : { values: chunks.values, crcOk: false, unreadable: true };
  }

  /** The image in this frame, whatever the payload type, ready for `unpack`. */
  async image(): Promise<PackedImage | undefined> {
    const { width, height, pixelFormat, paddingX, data } = this;
    if (width > 0) return this.#withByteOrder({ width, height, pixelFormat, paddingX, data });
    const image = this.parts.find((part) => part.width > 0) ??
      chunkImage((await this.chunks()).values, data);
    return image && this.#withByteOrder(image);
  }

  /** Gives the buffer back. Safe to repeat. */
  release(): void {
    if (this.#data) this.#source.release(this.#report.buffer);
    this.#data = undefined;
  }

  [Symbol.dispose](): void {
    this.release();
  }

  #isBigEndian(image: PackedImage): boolean {
    return this.#source.byteOrder?.isBigEndian(image, this.ok) ?? false;
  }

  #withByteOrder<Image extends PackedImage>(image: Image): Image {
    return image.width > 0 && this.#isBigEndian(image) ? { ...image, bigEndian: true } : image;
  }
}

/** Whether the chunks, read backwards from the end, account for all the data after the image. */
function chunksFit(data: Uint8Array, imageLength: number, values: FrameChunks["values"]): boolean {
  const firstChunkAt = splitChunks(data, imageLength)[0]?.offset;
  if (firstChunkAt === undefined) return data.length === imageLength;
  if (imageLength > 0) return firstChunkAt - imageLength < MAX_CHUNK_ALIGNMENT;
  // An image of unknown size may stand in front. Then only a known chunk id confirms the layout.
  return firstChunkAt === 0 || Object.keys(values).length > 0;
}
