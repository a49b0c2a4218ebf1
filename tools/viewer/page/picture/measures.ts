// What is measured on the camera's own samples: the histogram, clipping and focus.

import type { BayerTile } from "../../../../receiver/image/pixel_layouts.ts";
import type { Pixels } from "../../../../receiver/image/pixels.ts";

/** A part of an image, in its pixels. */
export interface Rectangle {
  x: number;
  y: number;
  width: number;
  height: number;
}

export const HISTOGRAM_BINS = 256;

export interface Levels {
  /** One for grey, or three for red, green and blue. */
  histograms: Uint32Array[];
  /** The highest value that the format has. */
  fullScale: number;
  mean: number;
  /** The shares of the samples that are 0, and that are at full scale. */
  clippedLow: number;
  clippedHigh: number;
}

/** A large image is measured on every few lines, up to about this many pixels. */
const PIXELS_MEASURED = 300_000;

/** Odd, so that both kinds of line of a Bayer mosaic are met. */
function lineStep(pixelCount: number): number {
  return Math.floor(pixelCount / PIXELS_MEASURED) | 1;
}

/** The channel of each of the four pixels of a Bayer tile, line by line. */
export const BAYER_CHANNELS: Record<BayerTile, number[]> = {
  RG: [0, 1, 1, 2],
  GR: [1, 0, 2, 1],
  GB: [1, 2, 0, 1],
  BG: [2, 1, 1, 0],
};

export function measureLevels({ width, height, channels, bitDepth, bayer, data }: Pixels): Levels {
  const fullScale = 2 ** bitDepth - 1, shift = bitDepth - 8;
  const colours = Math.min(channels, 3);
  const histograms = Array.from(
    { length: bayer ? 3 : colours },
    () => new Uint32Array(HISTOGRAM_BINS),
  );
  let count = 0, sum = 0, low = 0, high = 0;
  const tally = (bins: Uint32Array, first: number, end: number, stride: number): void => {
    let lineSum = 0;
    for (let at = first; at < end; at += stride) {
      const value = Math.min(data[at], fullScale);
      bins[value >> shift]++;
      lineSum += value;
      if (value === 0) low++;
      else if (value === fullScale) high++;
    }
    sum += lineSum;
    count += Math.ceil((end - first) / stride);
  };
  for (let y = 0; y < height; y += lineStep(width * height)) {
    const start = y * width * channels, end = start + width * channels;
    for (let offset = 0; offset < (bayer ? 2 : colours); offset++) {
      const channel = bayer ? BAYER_CHANNELS[bayer][2 * (y & 1) + offset] : offset;
      tally(histograms[channel], start + offset, end, bayer ? 2 : channels);
    }
  }
  return {
    histograms,
    fullScale,
    mean: sum / count,
    clippedLow: low / count,
    clippedHigh: high / count,
  };
}

/**
 * Brenner's measure: the root mean square of the differences between samples two pixels apart,
 * across and down, in per cent of full scale. A sharper image has steeper edges, and scores higher.
 * Samples two apart have the same colour in a Bayer mosaic. Of a colour image, green is used.
 */
export function measureFocus({ width, channels, bitDepth, data }: Pixels, area: Rectangle): number {
  const across = 2 * channels, down = 2 * width * channels;
  let count = 0, sum = 0;
  for (let y = area.y; y < area.y + area.height - 2; y += lineStep(area.width * area.height)) {
    const first = (y * width + area.x) * channels + (channels > 1 ? 1 : 0);
    for (let x = 0, at = first; x < area.width - 2; x++, at += channels, count += 2) {
      const horizontal = data[at + across] - data[at], vertical = data[at + down] - data[at];
      sum += horizontal * horizontal + vertical * vertical;
    }
  }
  return count > 0 ? 100 * Math.sqrt(sum / count) / (2 ** bitDepth - 1) : 0;
}
