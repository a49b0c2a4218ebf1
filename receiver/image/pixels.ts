// From the bytes that a camera sends to one array element per sample.

import { GigeError } from "../../transport/common/errors.ts";
import { imageBytes } from "../../transport/protocol/leader.ts";
import { pixelFormatName } from "../../transport/protocol/pixel_formats.ts";
import { type BayerTile, bigEndian16, LAYOUTS, type Samples } from "./pixel_layouts.ts";

/** An image as the camera sent it. A frame is one. */
export interface PackedImage {
  data: Uint8Array;
  width: number;
  height: number;
  /** The PFNC code. */
  pixelFormat: number;
  /** Bytes after each line. */
  paddingX?: number;
  /** Samples that take two bytes have their high byte first. By the standard they do not. */
  bigEndian?: boolean;
}

export interface Pixels {
  width: number;
  height: number;
  /** Grey or Bayer; RGB; RGB and alpha. */
  channels: 1 | 3 | 4;
  /** The low bits of each sample that are in use. */
  bitDepth: number;
  /** Line by line without padding, channels interleaved. A copy: it outlives the frame. */
  data: Uint8Array | Uint16Array;
  /** The colours of the first two pixels, when the image is a Bayer mosaic. */
  bayer?: BayerTile;
}

export function canUnpack(pixelFormat: number): boolean {
  return LAYOUTS.get(pixelFormat) !== undefined;
}

function checkSize(image: PackedImage): void {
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

function interleave(image: PackedImage, out: Samples): void {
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
  if (layout.planar) interleave(image, data);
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
  const redX = bayer === "GR" || bayer === "BG" ? 1 : 0;
  const redY = bayer === "GB" || bayer === "BG" ? 1 : 0;
  // Mirroring at the edges keeps each neighbour's colour.
  const before = (at: number, size: number): number => at > 0 ? at - 1 : Math.min(1, size - 1);
  const after = (at: number, size: number): number => at + 1 < size ? at + 1 : Math.max(0, at - 1);
  const data = newSamples(bitDepth, width * height * 3);
  for (let y = 0; y < height; y++) {
    const row = y * width, up = before(y, height) * width, down = after(y, height) * width;
    // The channel that shares this line with green, and the one that does not.
    const near = (y & 1) === redY ? 0 : 2, far = 2 - near;
    for (let x = 0; x < width; x++) {
      const left = before(x, width), right = after(x, width), out = 3 * (row + x);
      const across = mosaic[row + left] + mosaic[row + right];
      const along = mosaic[up + x] + mosaic[down + x];
      if ((x ^ y ^ redX ^ redY) & 1) {
        data[out + 1] = mosaic[row + x];
        data[out + near] = across + 1 >> 1;
        data[out + far] = along + 1 >> 1;
      } else {
        const corners = mosaic[up + left] + mosaic[up + right] + mosaic[down + left] +
          mosaic[down + right];
        data[out + near] = mosaic[row + x];
        data[out + 1] = across + along + 2 >> 2;
        data[out + far] = corners + 2 >> 2;
      }
    }
  }
  return { width, height, channels: 3, bitDepth, data };
}
