// How each pixel format lays out its samples.

import { PIXEL_FORMATS } from "../../transport/protocol/pixel_formats.ts";

export type BayerTile = "RG" | "GR" | "GB" | "BG";
export type Samples = Uint8Array | Uint16Array;

/** Decodes a run of pixels that starts on a byte boundary, until `out` is full. */
type Decoder = (bytes: Uint8Array, out: Samples) => void;

export interface Layout {
  channels: 1 | 3 | 4;
  bitDepth: number;
  decode: Decoder;
  bayer?: BayerTile;
  /** All of red, then all of green, then all of blue. */
  planar?: boolean;
  /** Each sample has two bytes to itself, so it has a byte order. */
  wholeWords?: boolean;
  /** The bytes are the samples as they stand, apart from their byte order. */
  plain?: boolean;
  /** Spells one group of bytes of a YUV format, such as "UYVY". */
  yuvOrder?: string;
}

const plain8: Decoder = (bytes, out) => out.set(bytes.subarray(0, out.length));

const signed8: Decoder = (bytes, out) => {
  for (let i = 0; i < out.length; i++) out[i] = bytes[i] ^ 0x80;
};

/** A plain copy, because typed arrays are little-endian on every system that Deno runs on. */
const plain16: Decoder = (bytes, out) =>
  plain8(bytes, new Uint8Array(out.buffer, out.byteOffset, out.byteLength));

export const bigEndian16: Decoder = (bytes, out) => {
  for (let i = 0; i < out.length; i++) out[i] = bytes[2 * i] << 8 | bytes[2 * i + 1];
};

/** Formats such as Mono12Packed: two pixels' high bits in a byte each, and their low bits in the byte between. */
function packedPairs(depth: number): Decoder {
  const low = depth - 8, mask = (1 << low) - 1;
  return (bytes, out) => {
    for (let i = 0, at = 0; i < out.length; i += 2, at += 3) {
      out[i] = bytes[at] << low | bytes[at + 1] & mask;
      if (i + 1 < out.length) out[i + 1] = bytes[at + 2] << low | bytes[at + 1] >> 4 & mask;
    }
  };
}

/** Formats such as Mono12p: one stream of bits, lowest first. A pixel touches exactly two bytes. */
function bitStream(depth: number): Decoder {
  const mask = (1 << depth) - 1;
  return (bytes, out) => {
    for (let i = 0, at = 0, shift = 0; i < out.length; i++) {
      out[i] = (bytes[at] | bytes[at + 1] << 8) >> shift & mask;
      at += shift + depth >> 3;
      shift = shift + depth & 7;
    }
  };
}

function blueFirst(channels: number): Decoder {
  return (bytes, out) => {
    plain8(bytes, out);
    for (let i = 0; i < out.length; i += channels) {
      out[i] = bytes[i + 2];
      out[i + 2] = bytes[i];
    }
  };
}

/** To RGB by full-range BT.601. `order` spells one group of bytes, such as "UYVY". */
function yuv(order: string): Decoder {
  const lumaOffsets = [...order].flatMap((letter, at) => letter === "Y" ? [at] : []);
  const uAt = order.indexOf("U"), vAt = order.indexOf("V");
  return (bytes, out) => {
    const rgb = new Uint8ClampedArray(out.buffer, out.byteOffset, out.length);
    let u = 0, v = 0;
    for (let i = 0, at = 0; i < rgb.length; at += order.length) {
      // An odd width cuts the last group short: it takes the colour of the group before it.
      if (at + uAt < bytes.length) u = bytes[at + uAt] - 128;
      if (at + vAt < bytes.length) v = bytes[at + vAt] - 128;
      for (let k = 0; k < lumaOffsets.length && i < rgb.length; k++) {
        const y = bytes[at + lumaOffsets[k]];
        rgb[i++] = y + 1.402 * v;
        rgb[i++] = y - 0.344136 * u - 0.714136 * v;
        rgb[i++] = y + 1.772 * u;
      }
    }
  };
}

const rgb8Layout = (decode: Decoder): Layout => ({ channels: 3, bitDepth: 8, decode });
const yuvLayout = (yuvOrder: string): Layout => ({ ...rgb8Layout(yuv(yuvOrder)), yuvOrder });

/** Formats whose layout does not follow from a name of the form Mono12 or BayerRG10p. */
const SPECIAL_LAYOUTS: Record<string, Layout> = {
  Mono8s: { channels: 1, bitDepth: 8, decode: signed8 },
  BGR8: rgb8Layout(blueFirst(3)),
  RGBa8: { channels: 4, bitDepth: 8, decode: plain8, plain: true },
  BGRa8: { channels: 4, bitDepth: 8, decode: blueFirst(4) },
  RGB8_Planar: { ...rgb8Layout(plain8), planar: true },
  YUV422_8_UYVY: yuvLayout("UYVY"),
  YUV422_8: yuvLayout("YUYV"),
  YCbCr422_8: yuvLayout("YUYV"),
  YCbCr422_8_CbYCrY: yuvLayout("UYVY"),
  YUV411_8_UYYVYY: yuvLayout("UYYVYY"),
  YUV8_UYV: yuvLayout("UYV"),
};

function layoutFromName(name: string): Layout | undefined {
  const match = /^(Mono|RGB|Bayer(..))(\d+)(Packed|p|)$/.exec(name);
  if (!match) return SPECIAL_LAYOUTS[name];
  const [, family, bayer, digits, packing] = match;
  const bitDepth = Number(digits);
  const plain = bitDepth > 8 ? plain16 : plain8;
  return {
    channels: family === "RGB" ? 3 : 1,
    bitDepth,
    decode: packing === "" ? plain : packing === "p" ? bitStream(bitDepth) : packedPairs(bitDepth),
    bayer: bayer as BayerTile | undefined,
    wholeWords: bitDepth > 8 && packing === "",
    plain: packing === "",
  };
}

export const LAYOUTS: ReadonlyMap<number, Layout | undefined> = new Map(
  Array.from(PIXEL_FORMATS, ([name, code]) => [code, layoutFromName(name)]),
);
