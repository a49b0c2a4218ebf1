// NumPy's file format, version 1.0, and the array that each pixel format becomes. No value changes.

import { LAYOUTS } from "../../../receiver/image/pixel_layouts.ts";
import type { PackedImage } from "../../../receiver/image/pixels.ts";
import { bitsPerPixel } from "../../../transport/protocol/leader.ts";
import { pixelFormatName } from "../../../transport/protocol/pixel_formats.ts";
import { unpackedBytes, unpaddedBytes } from "./samples.ts";

export interface NpyArray {
  /** NumPy's name for the type of an element. */
  type: "|u1" | "|i1" | "<u2";
  shape: number[];
  bytes: Uint8Array;
  /** What the user would not expect of it. */
  remark?: string;
}

/** Always the same, so that the header can be rewritten in place. NumPy wants a multiple of 64. */
const HEADER_BYTES = 128;
const SIGNATURE = [0x93, ...new TextEncoder().encode("NUMPY"), 1, 0];
const TEXT_AT = SIGNATURE.length + 2;

export function npyHeader(type: NpyArray["type"], shape: number[]): Uint8Array {
  const text = `{'descr': '${type}', 'fortran_order': False, 'shape': (${shape.join(", ")}), }`;
  const textBytes = HEADER_BYTES - TEXT_AT;
  const header = new Uint8Array(HEADER_BYTES);
  header.set([...SIGNATURE, textBytes, 0]);
  new TextEncoder().encodeInto(text.padEnd(textBytes - 1) + "\n", header.subarray(TEXT_AT));
  return header;
}

/** The camera's own bytes, in the finest shape that has a whole number of them in each cell. */
function byteArray(image: PackedImage): NpyArray {
  const { width, height } = image;
  const bytes = unpaddedBytes(image);
  const [perPixel, perLine] = [bytes.length / (width * height), bytes.length / height];
  const shape = Number.isInteger(perPixel)
    ? [height, width, perPixel]
    : Number.isInteger(perLine)
    ? [height, perLine]
    : [bytes.length];
  return { type: "|u1", shape, bytes };
}

export function toNpyArray(image: PackedImage): NpyArray {
  const { width, height, pixelFormat, data } = image;
  if (width === 0 || bitsPerPixel(pixelFormat) === 0) {
    const remark = "These frames hold no image, so each is stored as a row of bytes.";
    return { type: "|u1", shape: [data.length], bytes: data, remark };
  }
  const layout = LAYOUTS.get(pixelFormat), name = pixelFormatName(pixelFormat);
  if (!layout) {
    const remark = `gigerx cannot unpack pixel format ${name}, so its bytes are stored.`;
    return { ...byteArray(image), remark };
  }
  if (layout.yuvOrder || name.startsWith("BGR")) return byteArray(image);
  const shape = layout.channels === 1 ? [height, width] : [height, width, layout.channels];
  if (name === "Mono8s") return { type: "|i1", shape, bytes: unpaddedBytes(image) };
  return { type: layout.bitDepth > 8 ? "<u2" : "|u1", shape, bytes: unpackedBytes(image) };
}
