// Makes colour from a Bayer mosaic: each missing colour is the mean of its nearest neighbours.
//
// `demosaicSpan` is the definition, one pixel at a time. The two others give the same values for
// the inside of a line faster: they read each sample once, and need not look out for an edge.

import type { BayerTile, Samples } from "./pixel_layouts.ts";

/** One line of the mosaic. `above`, `own` and `below` are where three lines start, in samples. */
interface Line {
  width: number;
  above: number;
  own: number;
  below: number;
  /** Each line has green and either red or blue. */
  hasRed: boolean;
  /** The first column that is not green: 0 or 1. */
  colourColumn: number;
}

/** Past an edge, the pixel on the other side stands in: it has the same colour in the mosaic. */
const before = (at: number, size: number): number => at > 0 ? at - 1 : Math.min(1, size - 1);
const after = (at: number, size: number): number => at + 1 < size ? at + 1 : Math.max(0, at - 1);

function demosaicSpan(mosaic: Samples, rgb: Samples, line: Line, from: number, to: number): void {
  const { width, above, own, below, colourColumn } = line;
  const lineColour = line.hasRed ? 0 : 2, otherColour = 2 - lineColour;
  for (let x = from; x < to; x++) {
    const left = before(x, width), right = after(x, width), out = 3 * (own + x);
    const horizontalSum = mosaic[own + left] + mosaic[own + right];
    const verticalSum = mosaic[above + x] + mosaic[below + x];
    if ((x & 1) !== colourColumn) {
      rgb[out + 1] = mosaic[own + x];
      rgb[out + lineColour] = horizontalSum + 1 >> 1;
      rgb[out + otherColour] = verticalSum + 1 >> 1;
    } else {
      const cornerSum = mosaic[above + left] + mosaic[above + right] + mosaic[below + left] +
        mosaic[below + right];
      rgb[out + lineColour] = mosaic[own + x];
      rgb[out + 1] = horizontalSum + verticalSum + 2 >> 2;
      rgb[out + otherColour] = cornerSum + 2 >> 2;
    }
  }
}

/** Keeps a byte in each half of a number. The sum of four such bytes still fits its half. */
const LOW_BYTES = 0x00FF00FF;

/**
 * Fills four pixels at a time from column `from`, which is not green, and returns the first column
 * left over. Each variable holds two samples that are two columns apart: of the two coloured pixels
 * (0 and 2), of the greens that follow them (1 and 3), or of their neighbours.
 */
function demosaicInside8(mosaic: DataView, rgb: DataView, line: Line, from: number): number {
  const { width, above, own, below } = line;
  // V8 tests a known boolean faster than a property's value.
  const hasRed = line.hasRed === true;
  if (from + 4 >= width) return from;
  // What each step has read of the columns that the next step needs.
  let colour0 = mosaic.getUint8(own + from), greenBefore = mosaic.getUint8(own + from - 1);
  let aroundColour0 = mosaic.getUint8(above + from) + mosaic.getUint8(below + from);
  let aroundGreenBefore = mosaic.getUint8(above + from - 1) + mosaic.getUint8(below + from - 1);
  let x = from + 1;
  for (let out = 3 * (own + from); x + 3 < width; x += 4, out += 12) {
    const aboveFour = mosaic.getInt32(above + x | 0, true),
      belowFour = mosaic.getInt32(below + x | 0, true);
    const ownFour = mosaic.getInt32(own + x | 0, true);
    const green = ownFour & LOW_BYTES, nextColour = ownFour >> 8 & LOW_BYTES;
    const aroundGreen = (aboveFour & LOW_BYTES) + (belowFour & LOW_BYTES) | 0;
    const aroundNextColour = (aboveFour >> 8 & LOW_BYTES) + (belowFour >> 8 & LOW_BYTES) | 0;
    const colour = colour0 | nextColour << 16;
    const sides = (aroundColour0 | aroundNextColour << 16) + (greenBefore | green << 16) + green |
      0;
    const corners = (aroundGreenBefore | aroundGreen << 16) + aroundGreen | 0;
    const greenAtColour = sides + 0x20002 >> 2 & LOW_BYTES;
    const otherAtColour = corners + 0x20002 >> 2 & LOW_BYTES;
    const colourAtGreen = colour + nextColour + 0x10001 >> 1 & LOW_BYTES;
    const otherAtGreen = aroundGreen + 0x10001 >> 1 & LOW_BYTES;
    colour0 = nextColour >> 16;
    greenBefore = green >> 16;
    aroundColour0 = aroundNextColour >> 16;
    aroundGreenBefore = aroundGreen >> 16;
    // Two pixels are three pairs of bytes: red and green, blue and red, green and blue.
    const first = (hasRed ? colour : otherAtColour) | greenAtColour << 8;
    const second = hasRed ? otherAtColour | colourAtGreen << 8 : colour | otherAtGreen << 8;
    const third = green | (hasRed ? otherAtGreen : colourAtGreen) << 8;
    rgb.setInt32(out, first & 0xFFFF | second << 16, true);
    rgb.setInt32(out + 4, third & 0xFFFF | first & ~0xFFFF, true);
    rgb.setInt32(out + 8, second >>> 16 | third & ~0xFFFF, true);
  }
  return x - 1;
}

/** As for 8 bits, but two pixels at a time: a coloured one, and the green one that follows it. */
function demosaicInside16(mosaic: Samples, rgb: Samples, line: Line, from: number): number {
  const { width, above, own, below } = line;
  const hasRed = line.hasRed === true;
  if (from + 2 >= width) return from;
  let colour = mosaic[own + from], greenBefore = mosaic[own + from - 1];
  let aroundColour = mosaic[above + from] + mosaic[below + from];
  let aroundGreenBefore = mosaic[above + from - 1] + mosaic[below + from - 1];
  let x = from + 1;
  for (let out = 3 * (own + from); x + 1 < width; x += 2, out += 6) {
    const green = mosaic[own + x], nextColour = mosaic[own + x + 1];
    const aroundGreen = mosaic[above + x] + mosaic[below + x];
    const greenAtColour = aroundColour + greenBefore + green + 2 >> 2;
    aroundColour = mosaic[above + x + 1] + mosaic[below + x + 1];
    const otherAtColour = aroundGreenBefore + aroundGreen + 2 >> 2;
    const colourAtGreen = colour + nextColour + 1 >> 1, otherAtGreen = aroundGreen + 1 >> 1;
    rgb[out] = hasRed ? colour : otherAtColour;
    rgb[out + 1] = greenAtColour;
    rgb[out + 2] = hasRed ? otherAtColour : colour;
    rgb[out + 3] = hasRed ? colourAtGreen : otherAtGreen;
    rgb[out + 4] = green;
    rgb[out + 5] = hasRed ? otherAtGreen : colourAtGreen;
    colour = nextColour;
    greenBefore = green;
    aroundGreenBefore = aroundGreen;
  }
  return x - 1;
}

function viewOf({ buffer, byteOffset, byteLength }: Samples): DataView {
  return new DataView(buffer, byteOffset, byteLength);
}

/** Fills `rgb`, which has three samples for each one of the mosaic. */
export function demosaicInto(
  mosaic: Samples,
  rgb: Samples,
  width: number,
  height: number,
  tile: BayerTile,
): void {
  const redX = tile === "GR" || tile === "BG" ? 1 : 0;
  const redY = tile === "GB" || tile === "BG" ? 1 : 0;
  const hasBytes = mosaic instanceof Uint8Array && rgb instanceof Uint8Array;
  const views = hasBytes && mosaic.length >= width * height && [viewOf(mosaic), viewOf(rgb)];
  for (let y = 0; y < height; y++) {
    const hasRed = (y & 1) === redY;
    const colourColumn = hasRed ? redX : 1 - redX;
    const above = before(y, height) * width, below = after(y, height) * width;
    const line = { width, above, own: y * width, below, hasRed, colourColumn };
    const from = Math.min(2 - colourColumn, width);
    const rest = views
      ? demosaicInside8(views[0], views[1], line, from)
      : demosaicInside16(mosaic, rgb, line, from);
    demosaicSpan(mosaic, rgb, line, 0, from);
    demosaicSpan(mosaic, rgb, line, rest, width);
  }
}
