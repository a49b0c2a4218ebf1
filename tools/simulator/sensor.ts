import { crc16 } from "../../receiver/image/crc16.ts";
import { words } from "../../transport/common/bytes.ts";
import {
  baseType,
  type Geometry,
  imageBytes,
  type Leader,
  NO_GEOMETRY,
  PayloadType,
  WITH_CHUNKS,
} from "../../transport/protocol/leader.ts";
import type { BlockContent } from "./block.ts";
import type { CameraMemory } from "./camera_memory.ts";
import type { Quirks } from "./camera_options.ts";
import { ChunkId, Feature } from "./camera_xml.ts";
import { TestImage } from "./test_image.ts";

/** Makes each frame's content from the registers: the test image, in the chosen payload type. */
export class Sensor {
  readonly #memory: CameraMemory;
  readonly #quirks: Quirks;
  #image: { key: string; frames: TestImage } | undefined;

  constructor(memory: CameraMemory, quirks: Quirks) {
    this.#memory = memory;
    this.#quirks = quirks;
  }

  get payloadSize(): number {
    const image = imageBytes(this.#geometry);
    if (this.#payloadType === PayloadType.multiPart) return 2 * image;
    if (!this.#hasChunks) return image;
    const extras = this.#extraChunks(0, 0n).reduce((sum, [, data]) => sum + data.length + 8, 0);
    return Math.ceil(image / 4) * 4 + 8 + extras;
  }

  /** Draws the image ahead of the first frame, which would otherwise be late. */
  prepare(): TestImage {
    const geometry = this.#geometry;
    const key = `${geometry.width} ${geometry.height} ${geometry.pixelFormat}`;
    if (this.#image?.key !== key) this.#image = { key, frames: new TestImage(geometry) };
    return this.#image.frames;
  }

  /** `step` is how far the gradient has moved. */
  capture(counter: number, ticks: bigint, step = counter): BlockContent {
    const geometry = this.#geometry;
    const frames = this.prepare();
    const lines = Math.min(geometry.height, this.#quirks.lines ?? Infinity);
    let data = frames.frame(step).subarray(0, imageBytes(geometry, lines));
    const leader: Leader = {
      ...geometry,
      payloadType: this.#payloadType,
      ticksHigh: Number(ticks >> 32n),
      ticksLow: Number(ticks & 0xFFFF_FFFFn),
      dataSize: this.#payloadType === PayloadType.raw ? data.length : 0,
      parts: [],
    };
    if (leader.payloadType === PayloadType.multiPart) {
      const parts = [frames.frame(step), frames.frame(step + 128)];
      leader.parts = parts.map(({ length }) => ({ ...geometry, dataType: 1, length }));
      data = concat(parts);
    } else if (this.#hasChunks) {
      data = this.#withChunks(data, counter, ticks);
    }
    return { leader, data, lines };
  }

  get #geometry(): Geometry {
    return {
      ...NO_GEOMETRY,
      pixelFormat: this.#memory.get(Feature.pixelFormat),
      width: this.#memory.get(Feature.width),
      height: this.#memory.get(Feature.height),
      offsetX: this.#memory.get(Feature.offsetX),
      offsetY: this.#memory.get(Feature.offsetY),
    };
  }

  get #payloadType(): number {
    const usual = this.#memory.get(Feature.chunkMode) ? PayloadType.chunk : PayloadType.image;
    return this.#quirks.payloadType ?? usual;
  }

  get #hasChunks(): boolean {
    const type = baseType(this.#payloadType);
    return type === PayloadType.chunk || type === PayloadType.extendedChunk ||
      this.#payloadType === (PayloadType.image | WITH_CHUNKS);
  }

  #extraChunks(counter: number, ticks: bigint): [number, Uint8Array][] {
    const { width, height, pixelFormat } = this.#geometry;
    const little = (...values: number[]): Uint8Array => words(...values.reverse()).reverse();
    const optional: [number, Uint8Array][] = [
      [ChunkId.timestamp, little(Number(ticks & 0xFFFF_FFFFn), Number(ticks >> 32n))],
      [ChunkId.frameCounter, little(counter)],
      [ChunkId.crc, little(0)],
    ];
    return [
      [ChunkId.geometry, little(width, height, pixelFormat)],
      ...optional.filter((_, index) => this.#memory.get(Feature.chunkEnable + 4 * index)),
    ];
  }

  #withChunks(image: Uint8Array, counter: number, ticks: bigint): Uint8Array {
    const padding = new Uint8Array(-image.length & 3);
    const extras = this.#extraChunks(counter, ticks);
    const data = concat([
      image,
      padding,
      words(ChunkId.image, image.length + padding.length),
      ...extras.flatMap(([id, bytes]) => [bytes, words(id, bytes.length)]),
    ]);
    if (extras.at(-1)![0] === ChunkId.crc) {
      const crc = crc16(data.subarray(0, -12));
      data.set([crc & 0xFF, crc >> 8], data.length - 12);
    }
    return data;
  }
}

function concat(pieces: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  pieces.reduce((at, piece) => (whole.set(piece, at), at + piece.length), 0);
  return whole;
}
