// Raw video for ffmpeg: the camera's own bytes where ffmpeg has a pixel format for them, and
// otherwise the nearest one that it has.

import { type Layout, LAYOUTS } from "../../../receiver/image/pixel_layouts.ts";
import { type PackedImage, unpack } from "../../../receiver/image/pixels.ts";
import { bitsPerPixel } from "../../../transport/protocol/leader.ts";
import { pixelFormatName } from "../../../transport/protocol/pixel_formats.ts";
import { scaleTo16Bits, unpackedBytes, unpaddedBytes, yuvPlanes } from "./samples.ts";

export interface RawVideoFrame {
  bytes: Uint8Array;
  /** The input options that describe the bytes to ffmpeg and ffplay, if any do. */
  ffmpegOptions?: string;
  /** Says how the bytes differ from the camera's. */
  remark?: string;
}

/** ffmpeg's name for the format, the bytes, and how they were changed. */
type Converted = [format: string, bytes: Uint8Array, change?: string];

const BAYER_TILES = { RG: "rggb", GR: "grbg", GB: "gbrg", BG: "bggr" };

function convertYuv(image: PackedImage, order: string): Converted {
  if (order.length === 4 && image.width % 2 === 0) {
    return [`${order.toLowerCase()}422`, unpaddedBytes(image)];
  }
  const planes = yuvPlanes(image);
  return planes
    ? [`yuv${planes.sampling}p`, planes.bytes, "as planes of Y, U and V"]
    : ["rgb24", unpackedBytes(image), "as RGB, because its lines end inside a group of pixels"];
}

function convert(image: PackedImage, layout: Layout): Converted {
  const { channels, bitDepth, plain, yuvOrder } = layout;
  const name = pixelFormatName(image.pixelFormat);
  if (yuvOrder) return convertYuv(image, yuvOrder);
  if (name.startsWith("BGR")) return [channels === 3 ? "bgr24" : "bgra", unpaddedBytes(image)];
  // ffmpeg interpolates a mosaic in whole tiles of 2 x 2 pixels, and fails on an odd size.
  const isOdd = image.width % 2 === 1 || image.height % 2 === 1;
  const bayer = layout.bayer && !isOdd && `bayer_${BAYER_TILES[layout.bayer]}`;
  const oddMosaic = layout.bayer && isOdd ? "as a grey mosaic, because its size is odd" : undefined;
  if (bitDepth === 8) {
    const format = bayer
      ? `${bayer}8`
      : channels === 1
      ? "gray"
      : channels === 3
      ? "rgb24"
      : "rgba";
    const change = plain ? oddMosaic : layout.planar ? "interleaved" : "with 128 added";
    return [format, unpackedBytes(image), change];
  }
  const unpacked = plain ? undefined : "unpacked, in two bytes for each sample";
  if (channels === 1 && !bayer) {
    return [`gray${bitDepth}le`, unpackedBytes(image), oddMosaic ?? unpacked];
  }
  const format = bayer ? `${bayer}16le` : "rgb48le";
  if (bitDepth === 16) return [format, unpackedBytes(image)];
  const change = `in 16-bit samples, shifted left by ${16 - bitDepth} bits`;
  return [format, scaleTo16Bits(unpack(image).data, bitDepth), change];
}

/** Samples of two bytes are always little-endian: a stream's byte order may show only in mid-run. */
export function toRawVideo(image: PackedImage): RawVideoFrame {
  const { width, height, pixelFormat } = image;
  const layout = LAYOUTS.get(pixelFormat), name = pixelFormatName(pixelFormat);
  if (!layout) {
    const bytes = bitsPerPixel(pixelFormat) > 0 ? unpaddedBytes(image) : image.data;
    const remark = `gigerx does not know pixel format ${name}, so no ffmpeg arguments fit. ` +
      `Each frame is ${width}x${height} pixels.`;
    return { bytes, remark };
  }
  const [format, bytes, change] = convert(image, layout);
  const range = /y.*4\d\d/.test(format) ? " -color_range pc" : "";
  const how = change ?? (image.bigEndian ? "little-endian" : undefined);
  return {
    bytes,
    ffmpegOptions: `-f rawvideo -pixel_format ${format}${range} -video_size ${width}x${height}`,
    remark: how && `${name} is written ${how}. --format payload keeps the camera's bytes.`,
  };
}
