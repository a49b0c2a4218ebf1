// Writes PNG. The format is a few chunks around a zlib stream, and Deno's own zlib is several times
// faster than the one that a PNG library for JavaScript brings along.

import { constants, crc32, deflateSync } from "node:zlib";
import { type PackedImage, unpack } from "../../receiver/image/pixels.ts";
import { put32 } from "../../transport/common/bytes.ts";
import { pixelFormatName } from "../../transport/protocol/pixel_formats.ts";

const SIGNATURE = new Uint8Array([0x89, 0x50, 0x4E, 0x47, 0x0D, 0x0A, 0x1A, 0x0A]);
/** PNG's colour types, by the number of channels. */
const COLOUR_TYPES = { 1: 0, 3: 2, 4: 6 };
/** The line filter that stores each byte's difference from the byte above it. */
const FILTER_UP = 2;
/** A chunk's length, name and checksum. */
const CHUNK_OVERHEAD = 12;

const encoder = new TextEncoder();

function assemble(chunks: [name: string, body: Uint8Array][]): Uint8Array {
  const length = chunks.reduce((sum, [, body]) => sum + CHUNK_OVERHEAD + body.length, 0);
  const png = new Uint8Array(SIGNATURE.length + length);
  png.set(SIGNATURE);
  let at = SIGNATURE.length;
  for (const [name, body] of chunks) {
    const end = at + 8 + body.length;
    put32(png, at, body.length);
    png.set(encoder.encode(name), at + 4);
    png.set(body, at + 8);
    put32(png, end, crc32(png.subarray(at + 4, end)));
    at = end + 4;
  }
  return png;
}

/**
 * Moves the samples to the top of 16 bits, high byte first, in place. Returns how far they moved:
 * not at all if the camera uses more bits than its format names, which the shift would lose.
 */
function toPngSamples(samples: Uint16Array, bitDepth: number): number {
  const pairs = new Int32Array(samples.buffer, 0, samples.length >> 1);
  const last = samples[samples.length - 1];
  let usedBits = last;
  for (let i = 0; i < pairs.length; i++) usedBits |= pairs[i];
  const shift = (usedBits & 0xFFFF | usedBits >>> 16) >> bitDepth ? 0 : 16 - bitDepth;
  for (let i = 0; i < pairs.length; i++) {
    const pair = pairs[i] << shift;
    pairs[i] = pair >> 8 & 0x00FF00FF | (pair & 0x00FF00FF) << 8;
  }
  // An odd count leaves the last sample out of the pairs.
  samples[samples.length - 1] = last << shift >> 8 | last << shift << 8;
  return shift;
}

/** Neighbouring lines are alike, so their differences are small numbers, which compress well. */
function filterLines(bytes: Uint8Array, height: number): Uint8Array {
  const lineBytes = bytes.length / height;
  const lines = new Uint8Array(bytes.length + height);
  const source = new DataView(bytes.buffer), target = new DataView(lines.buffer);
  lines.set(bytes.subarray(0, lineBytes), 1);
  const topBits = 0x80808080 | 0;
  for (let y = 1; y < height; y++) {
    const end = (y + 1) * lineBytes;
    let from = y * lineBytes, to = from + y;
    lines[to++] = FILTER_UP;
    // Four bytes at once. Their top bits are handled apart, so that none borrows from the next.
    for (; from + 4 <= end; from += 4, to += 4) {
      const own = source.getInt32(from, true), above = source.getInt32(from - lineBytes, true);
      target.setInt32(to, (own | topBits) - (above & ~topBits) ^ (own ^ ~above) & topBits, true);
    }
    for (; from < end; from++) lines[to++] = bytes[from] - bytes[from - lineBytes];
  }
  return lines;
}

/**
 * Samples of 10 to 14 bits move to the top of 16, so that viewers show them at the right
 * brightness and a right shift gives them back. A Bayer image stays a grey mosaic.
 */
export function encodePng(image: PackedImage): Uint8Array {
  const { width, height, channels, bitDepth, data } = unpack(image);
  const shift = data instanceof Uint16Array ? toPngSamples(data, bitDepth) : 0;
  const header = new Uint8Array(13);
  put32(header, 0, width);
  put32(header, 4, height);
  header.set([8 * data.BYTES_PER_ELEMENT, COLOUR_TYPES[channels]], 8);
  const lines = filterLines(new Uint8Array(data.buffer), height);
  // Sensor noise leaves few repeats to find, so looking only for runs of one byte loses little.
  const options = { level: 1, strategy: constants.Z_RLE, memLevel: 9, chunkSize: 1 << 20 };
  const chunks: [string, Uint8Array][] = [["IHDR", header]];
  // PNG's own record of how far the samples were shifted.
  if (shift > 0) chunks.push(["sBIT", new Uint8Array(channels).fill(bitDepth)]);
  chunks.push(
    ["tEXt", encoder.encode(`PixelFormat\0${pixelFormatName(image.pixelFormat)}`)],
    ["IDAT", deflateSync(lines, options)],
    ["IEND", new Uint8Array(0)],
  );
  return assemble(chunks);
}
