import { crc32 } from "node:zlib";
import { encode } from "npm:fast-png@8.0.0";
import { type PackedImage, unpack } from "../../receiver/image/pixels.ts";
import { put32 } from "../../transport/common/bytes.ts";
import { pixelFormatName } from "../../transport/protocol/pixel_formats.ts";

/** The signature and the IHDR chunk. */
const HEADER_BYTES = 33;

/** Adds the sBIT chunk, PNG's own record of how far the samples were shifted. */
function withSignificantBits(png: Uint8Array, channels: number, bits: number): Uint8Array {
  const chunk = new Uint8Array(12 + channels).fill(bits);
  put32(chunk, 0, channels);
  chunk.set(new TextEncoder().encode("sBIT"), 4);
  put32(chunk, 8 + channels, crc32(chunk.subarray(4, 8 + channels)));
  const out = new Uint8Array(png.length + chunk.length);
  out.set(png.subarray(0, HEADER_BYTES));
  out.set(chunk, HEADER_BYTES);
  out.set(png.subarray(HEADER_BYTES), HEADER_BYTES + chunk.length);
  return out;
}

/**
 * Samples of 10 to 14 bits move to the top of 16, so that viewers show them at the right
 * brightness and a right shift gives them back. A Bayer image stays a grey mosaic.
 */
export function encodePng(image: PackedImage): Uint8Array {
  const { width, height, channels, bitDepth, data } = unpack(image);
  const depth = bitDepth > 8 ? 16 : 8;
  let shift = depth - bitDepth;
  // A camera that uses more bits than its format names would lose them to the shift.
  for (let i = 0; i < data.length && shift > 0; i++) if (data[i] >> bitDepth) shift = 0;
  for (let i = 0; i < data.length && shift > 0; i++) data[i] <<= shift;
  const text = { PixelFormat: pixelFormatName(image.pixelFormat) };
  const png = encode({ width, height, channels, depth, data, text }, { zlib: { level: 1 } });
  return shift > 0 ? withSignificantBits(png, channels, bitDepth) : png;
}
