// Makes a smaller image for a picture that is shown at half its size or less. Painting every pixel
// of a large sensor would take most of the page's time, and the screen cannot show them anyway.

import type { Pixels } from "../../../../receiver/image/pixels.ts";
import { BAYER_CHANNELS } from "./measures.ts";

/** How many pixels across become one, at this scale: a power of two, to keep Bayer tiles whole. */
export function reductionAt(scale: number): number {
  return 2 ** Math.max(0, Math.floor(-Math.log2(scale)));
}

/**
 * Each pixel comes from the four at the corner of its block: their mean, or the colours of their
 * Bayer tile. A block that the image's edge cuts short is left out.
 */
export function reduce(pixels: Pixels, factor: number): Pixels {
  const { channels: stride, bitDepth, bayer, data: source } = pixels;
  const [width, height] = [pixels.width, pixels.height].map((size) => Math.floor(size / factor));
  const channels = bayer ? 3 : stride;
  const data = new (bitDepth > 8 ? Uint16Array : Uint8Array)(width * height * channels);
  const down = pixels.width * stride;
  const corners = [0, stride, down, down + stride];
  for (let channel = 0; channel < channels; channel++) {
    const offsets = bayer
      ? corners.filter((_, corner) => BAYER_CHANNELS[bayer][corner] === channel)
      : corners.map((offset) => offset + channel);
    // A colour that has one or two samples in the tile repeats them.
    const [a, b = a, c = a, d = b] = offsets;
    for (let y = 0, out = channel; y < height; y++) {
      for (let x = 0, at = y * factor * down; x < width; x++, at += factor * stride) {
        data[out] = source[at + a] + source[at + b] + source[at + c] + source[at + d] + 2 >> 2;
        out += channels;
      }
    }
  }
  return { width, height, channels, bitDepth, data };
}
