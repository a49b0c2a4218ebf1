import type { PacketRange } from "../../resend/window/packet_bitmap.ts";
import { join64 } from "../../transport/common/bytes.ts";
import { GigeError } from "../../transport/common/errors.ts";
import type { FeatureValue } from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import {
  baseType,
  type Geometry,
  imageBytes,
  PayloadType,
  payloadTypeName,
  WITH_CHUNKS,
} from "../../transport/protocol/leader.ts";
import { pixelFormatName } from "../../transport/protocol/pixel_formats.ts";
import { chunkImage, readChunks } from "../image/chunks.ts";
import { describeFailure, pylonCodeOf } from "./failure.ts";
import type { DeliveryReport, FailureReason, ResendOutcome } from "../core/frame_report.ts";
import type { PackedImage } from "../image/pixels.ts";

/** One part of a multi-part frame. `data` is a view of the frame's. */
export interface FramePart extends Geometry {
  /** The standard's number for what the part holds; 1 is a 2D image. */
  dataType: number;
  data: Uint8Array;
}

/** A frame's chunks, by the names in the camera's description. */
export interface FrameChunks {
  values: Record<string, FeatureValue>;
  /** Undefined if the frame has no CRC chunk. */
  crcOk: boolean | undefined;
}

export interface FrameSource {
  buffers: Uint8Array[];
  tickFrequency: number;
  nodes: NodeMap;
  release(buffer: number): void;
}

const NO_DATA = new Uint8Array(0);

/** The receiver's whole report on a frame. It is for gigerx's own tools, and no part of the API. */
export let reportOf: (frame: Frame) => DeliveryReport;

/** One frame, whole or failed. It holds a buffer of the pool until it is released. */
export class Frame implements Disposable {
  /** True only if `data` is exactly what the camera sent. */
  readonly ok: boolean;
  readonly blockId: bigint;
  /** The camera's clock. In ticks of unknown length if the camera states no tick frequency. */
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
  /** The PFNC code. */
  readonly pixelFormat: number;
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
    this.timestampNs = ticks * 1_000_000_000n / BigInt(source.tickFrequency || 1e9);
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
    this.pylonCode = reason && pylonCodeOf(report);
    this.message = reason && describeFailure(report, reason);
  }

  /**
   * The bytes delivered: a view of the pool's shared memory, which a later frame overwrites once
   * this one is released. `data.slice()` makes an ordinary copy.
   */
  get data(): Uint8Array {
    if (this.#data) return this.#data;
    throw new GigeError("closed", "This frame was released. Copy its data before releasing it.");
  }

  get pixelFormatName(): string {
    return pixelFormatName(this.pixelFormat);
  }

  /** Empty unless the payload is multi-part. */
  get parts(): FramePart[] {
    return this.#report.parts.map(({ offset, length, ...part }) => ({
      ...part,
      data: this.data.subarray(offset, offset + length),
    }));
  }

  /** Reads the chunks through the camera's description, and checks the CRC if there is one. */
  async chunks(): Promise<FrameChunks> {
    const { payloadType } = this.#report;
    const chunked = payloadType & WITH_CHUNKS || baseType(payloadType) === PayloadType.chunk ||
      baseType(payloadType) === PayloadType.extendedChunk;
    const part = this.parts.find(({ dataType }) => dataType === CHUNK_PART);
    if (!this.ok || !chunked && !part) return { values: {}, crcOk: undefined };
    const { nodes } = this.#source;
    const chunks = part
      ? await readChunks(nodes, part.data)
      : await readChunks(nodes, this.data, imageBytes(this.#report));
    // Throws if the frame was released meanwhile, when the values could be another frame's.
    return this.data && chunks;
  }

  /** The image in this frame, whatever the payload type, ready for `unpack`. */
  async image(): Promise<PackedImage | undefined> {
    const { width, height, pixelFormat, paddingX, data } = this;
    if (width > 0) return { width, height, pixelFormat, paddingX, data };
    return this.parts.find((part) => part.width > 0) ??
      chunkImage((await this.chunks()).values, data);
  }

  /** Gives the buffer back. Safe to repeat. */
  release(): void {
    if (this.#data) this.#source.release(this.#report.buffer);
    this.#data = undefined;
  }

  [Symbol.dispose](): void {
    this.release();
  }
}

const CHUNK_PART = 10;
