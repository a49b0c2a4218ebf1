// Turns the camera's samples into the 8-bit RGBA of a canvas, with clipping marks if wanted.

import { demosaic, type Pixels } from "../../../../receiver/image/pixels.ts";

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

/** A pixel is full if any of its colours is, and empty if all are. */
function markClipping({ data, bitDepth, channels }: Pixels, out: Int32Array): void {
  const fullScale = 2 ** bitDepth - 1;
  for (let i = 0, at = 0; i < out.length; i++, at += channels) {
    const highest = channels === 1 ? data[at] : Math.max(data[at], data[at + 1], data[at + 2]);
    if (highest >= fullScale) out[i] = MARK_FULL;
    else if (highest === 0) out[i] = MARK_EMPTY;
  }
}

/** Fills `rgba`, which has four bytes for each pixel. Deeper samples keep their top 8 bits. */
export function paint(pixels: Pixels, rgba: Uint8ClampedArray, withClipping: boolean): void {
  const out = new Int32Array(rgba.buffer, rgba.byteOffset, pixels.width * pixels.height);
  const shown = demosaic(pixels);
  (shown.channels === 1 ? paintGrey : paintColour)(shown, out);
  // Judged on the sensor's own samples, since demosaicing averages a full one away.
  if (withClipping) markClipping(pixels, out);
}
