// Turns the camera's samples into the 8-bit RGBA of a canvas, with clipping marks if wanted.

import { demosaic, type Pixels } from "../../../../receiver/image/pixels.ts";
import { reduce } from "./reduction.ts";

/** Pixels as little-endian words: alpha, blue, green, red. */
const OPAQUE = 0xFF << 24;
const MARK_FULL = OPAQUE | 0x0000FF;
const MARK_EMPTY = OPAQUE | 0xFF6000;

function paintGrey({ data, bitDepth }: Pixels, out: Int32Array): void {
  const shift = bitDepth - 8;
  for (let i = 0; i < out.length; i++) out[i] = OPAQUE | Math.min(data[i] >> shift, 255) * 0x010101;
}

/** A camera's alpha channel is ignored: it often holds 0, which would hide the picture. */
function paintColour({ data, bitDepth, channels }: Pixels, out: Int32Array): void {
  const shift = bitDepth - 8;
  for (let i = 0, at = 0; i < out.length; i++, at += channels) {
    out[i] = OPAQUE | Math.min(data[at] >> shift, 255) | Math.min(data[at + 1] >> shift, 255) << 8 |
      Math.min(data[at + 2] >> shift, 255) << 16;
  }
}

/**
 * A pixel is full if any of its colours is, and empty if all are. Every pixel of the sensor counts,
 * since reducing and demosaicing would average a single full one away.
 */
function markClipping(pixels: Pixels, factor: number, out: Int32Array): void {
  const { data, bitDepth, channels } = pixels;
  const fullScale = 2 ** bitDepth - 1;
  const width = Math.floor(pixels.width / factor), height = out.length / width;
  for (let y = 0; y < height * factor; y++) {
    const line = Math.floor(y / factor) * width;
    for (let x = 0, at = y * pixels.width * channels; x < width * factor; x++, at += channels) {
      const highest = channels === 1 ? data[at] : Math.max(data[at], data[at + 1], data[at + 2]);
      if (highest > 0 && highest < fullScale) continue;
      const place = line + Math.floor(x / factor);
      if (out[place] !== MARK_FULL) out[place] = highest > 0 ? MARK_FULL : MARK_EMPTY;
    }
  }
}

export interface PaintOptions {
  /** How many of the image's pixels across become one. */
  reduction: number;
  withClipping: boolean;
}

/** Fills `rgba`, which has four bytes for each reduced pixel. Deep samples keep their top 8 bits. */
export function paint(
  pixels: Pixels,
  rgba: Uint8ClampedArray,
  { reduction, withClipping }: PaintOptions,
): void {
  const out = new Int32Array(rgba.buffer, rgba.byteOffset, rgba.length / 4);
  const shown = reduction > 1 ? reduce(pixels, reduction) : demosaic(pixels);
  (shown.channels === 1 ? paintGrey : paintColour)(shown, out);
  if (withClipping) markClipping(pixels, reduction, out);
}
