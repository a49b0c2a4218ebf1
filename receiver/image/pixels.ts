// receiver/image interprets a frame's payload after it has arrived: its pixels (this file) and its
// chunks (chunks.ts). It runs on the caller's thread, and only when the caller asks.
//
// This file unpacks the bytes that a camera sends into one array element per sample.

import { GigeError } from "../../transport/common/errors.ts";
import { imageBytes } from "../../transport/protocol/leader.ts";
import { pixelFormatName } from "../../transport/protocol/pixel_formats.ts";
import { demosaicInto } from "./demosaic.ts";
import { type BayerTile, bigEndian16, LAYOUTS, type Samples } from "./pixel_layouts.ts";

/** An image as the camera sent it. A Frame can be passed as it is. */
export interface PackedImage {
  data: Uint8Array;
  width: number;
  height: number;
  /** The code from the Pixel Format Naming Convention (PFNC). */
  pixelFormat: number;
  /** Bytes after each line. */
  paddingX?: number;
  /** Samples that take two bytes have their high byte first. The standard order is low first. */
  bigEndian?: boolean;
}

export interface Pixels {
  width: number;
  height: number;
  /** 1 for grey or Bayer, 3 for RGB, 4 for RGB with alpha. */
  channels: 1 | 3 | 4;
  /** How many bits of each sample are in use, counted from the lowest. */
  bitDepth: number;
  /** Line by line without padding, channels interleaved. A copy: it outlives the frame. */
  data: Uint8Array | Uint16Array;
  /** The colours of the first two pixels, when the image is a Bayer mosaic. */
  bayer?: BayerTile;
}

export function canUnpack(pixelFormat: number): boolean {
  return LAYOUTS.get(pixelFormat) !== undefined;
}

/** Throws unless the data is long enough for the geometry. */
export function checkSize(image: PackedImage): void {
  const { data, width, height, pixelFormat, paddingX = 0 } = image;
  const valid = [width - 1, height - 1, paddingX].every((n) => Number.isInteger(n) && n >= 0);
  // The last line may go without its padding.
  const needed = imageBytes({ width, height, pixelFormat, paddingX }) - paddingX;
  if (valid && data.length >= needed) return;
  throw new GigeError(
    "bad-input",
    `Cannot unpack ${width}x${height} ${pixelFormatName(pixelFormat)}: ${
      valid ? `it needs ${needed} bytes and has ${data.length}` : "that is no valid geometry"
    }. Unpack only complete image frames.`,
  );
}

function newSamples(bitDepth: number, count: number): Samples {
  return bitDepth > 8 ? new Uint16Array(count) : new Uint8Array(count);
}

function interleavePlanes(image: PackedImage, out: Samples): void {
  const { data, width, height, paddingX = 0 } = image;
  if (paddingX > 0) {
    throw new GigeError(
      "unsupported",
      "Cannot unpack RGB8_Planar with line padding. Choose RGB8, or use the raw bytes.",
    );
  }
  const plane = width * height;
  for (let channel = 0; channel < 3; channel++) {
    for (let i = 0; i < plane; i++) out[3 * i + channel] = data[channel * plane + i];
  }
}

/** Samples keep the camera's values, except that YUV becomes RGB and Mono8s is raised by 128. */
export function unpack(image: PackedImage): Pixels {
  const { width, height, pixelFormat, paddingX = 0 } = image;
  const layout = LAYOUTS.get(pixelFormat);
  if (!layout) {
    throw new GigeError(
      "unsupported",
      `Cannot unpack pixel format ${pixelFormatName(pixelFormat)}. ` +
        "Choose another PixelFormat, or use the raw bytes.",
    );
  }
  checkSize(image);
  const { channels, bitDepth, bayer } = layout;
  const decode = image.bigEndian && layout.wholeWords ? bigEndian16 : layout.decode;
  const data = newSamples(bitDepth, width * height * channels);
  if (layout.planar) interleavePlanes(image, data);
  else {
    const lines = paddingX > 0 ? height : 1;
    const stride = imageBytes(image) / lines, samples = data.length / lines;
    for (let line = 0; line < lines; line++) {
      const bytes = image.data.subarray(line * stride, (line + 1) * stride - paddingX);
      decode(bytes, data.subarray(line * samples, (line + 1) * samples));
    }
  }
  return { width, height, channels, bitDepth, data, ...bayer && { bayer } };
}

/** Bilinear: each missing colour is the mean of its neighbours. Other images pass unchanged. */
export function demosaic(pixels: Pixels): Pixels {
  const { width, height, bitDepth, bayer, data: mosaic } = pixels;
  if (!bayer) return pixels;
  const data = newSamples(bitDepth, width * height * 3);
  demosaicInto(mosaic, data, width, height, bayer);
  return { width, height, channels: 3, bitDepth, data };
}
