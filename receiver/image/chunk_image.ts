// Finds the image in a chunk payload. Its leader has no geometry, so the chunks must give it.

import type { FeatureValue } from "../../transport/genicam/features.ts";
import { imageBytes } from "../../transport/protocol/leader.ts";
import { PIXEL_FORMATS } from "../../transport/protocol/pixel_formats.ts";
import { splitChunks } from "./chunks.ts";
import type { PackedImage } from "./pixels.ts";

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

/** Undefined unless the chunks give the width, height and format of an image that fits. */
export function chunkImage(
  values: Record<string, FeatureValue>,
  data: Uint8Array,
): ChunkImage | undefined {
  const positiveInteger = (name: string): number => {
    const value = values[name];
    return typeof value === "number" && Number.isInteger(value) && value > 0 ? value : 0;
  };
  const [width, height] = [positiveInteger("ChunkWidth"), positiveInteger("ChunkHeight")];
  const name = String(values.ChunkPixelFormat);
  const pixelFormat = PIXEL_FORMATS.get(OLD_FORMAT_NAMES.get(name) ?? name) ??
    positiveInteger("ChunkPixelFormat");
  if (!width || !height || !pixelFormat) return undefined;

  // Basler's ace sends a stride of 0 for lines without padding.
  const stride = positiveInteger("ChunkLinePitch") || positiveInteger("ChunkStride");
  const paddingX = Math.max(0, stride - imageBytes({ width, height: 1, pixelFormat }));
  const geometry = { width, height, pixelFormat, paddingX };
  const length = imageBytes(geometry);
  // The image is a chunk of its own, or else comes first, without a tag.
  const all = splitChunks(data);
  const bytes = all[0]?.offset === 0
    ? all.find((chunk) => chunk.data.length >= length)?.data
    : data.subarray(0, splitChunks(data, length)[0]?.offset ?? 0);
  if (!bytes || bytes.length < length) return undefined;
  const [offsetX, offsetY] = [positiveInteger("ChunkOffsetX"), positiveInteger("ChunkOffsetY")];
  return { ...geometry, offsetX, offsetY, data: bytes.subarray(0, length) };
}
