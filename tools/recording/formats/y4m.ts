// YUV4MPEG2: one line that describes the video, then each frame as planes. It has grey and YUV but
// no RGB, so RGB and Bayer images are converted, by full-range BT.601.

import { LAYOUTS } from "../../../receiver/image/pixel_layouts.ts";
import { demosaic, type PackedImage, type Pixels, unpack } from "../../../receiver/image/pixels.ts";
import { bytesOf, scaleTo16Bits, unpackedBytes, yuvPlanes } from "./samples.ts";

export interface Y4mFrame {
  colourSpace: string;
  bytes: Uint8Array;
}

/** The depths of grey that ffmpeg reads from Y4M. */
const GREY_SPACES: Record<number, string> = { 8: "mono", 10: "mono10", 12: "mono12", 16: "mono16" };

export function y4mHeader(image: PackedImage, colourSpace: string, frameRate: number): Uint8Array {
  const rate = Number.isInteger(frameRate)
    ? `${frameRate}:1`
    : `${Math.round(frameRate * 1000)}:1000`;
  return new TextEncoder().encode(
    `YUV4MPEG2 W${image.width} H${image.height} F${rate} Ip A1:1 C${colourSpace} XCOLORRANGE=FULL\n`,
  );
}

/** The weights are in units of 2^-14, so that sums of 16-bit samples fit in 32 bits. */
function rgbToPlanes({ width, height, channels, bitDepth, data }: Pixels): Uint8Array {
  const pixels = width * height;
  const planes = bitDepth > 8 ? new Uint16Array(3 * pixels) : new Uint8Array(3 * pixels);
  const half = 1 << 13;
  // Just under a half is added for rounding, so that pure blue and red do not overflow.
  const neutral = (1 << bitDepth + 13) + half - 1;
  for (let i = 0, at = 0; i < pixels; i++, at += channels) {
    const red = data[at], green = data[at + 1], blue = data[at + 2];
    planes[i] = 4899 * red + 9617 * green + 1868 * blue + half >> 14;
    planes[pixels + i] = neutral - 2765 * red - 5427 * green + 8192 * blue >> 14;
    planes[2 * pixels + i] = neutral + 8192 * red - 6860 * green - 1332 * blue >> 14;
  }
  return bytesOf(planes);
}

/** The image must be in a format that can be unpacked. Alpha is left out. */
export function toY4mFrame(image: PackedImage): Y4mFrame {
  const { channels, bitDepth, bayer } = LAYOUTS.get(image.pixelFormat)!;
  if (channels === 1 && !bayer) {
    return bitDepth in GREY_SPACES
      ? { colourSpace: GREY_SPACES[bitDepth], bytes: unpackedBytes(image) }
      : { colourSpace: "mono16", bytes: scaleTo16Bits(unpack(image).data, bitDepth) };
  }
  const planes = yuvPlanes(image);
  if (planes) return { colourSpace: planes.sampling, bytes: planes.bytes };
  const colourSpace = bitDepth > 8 ? `444p${bitDepth}` : "444";
  return { colourSpace, bytes: rgbToPlanes(demosaic(unpack(image))) };
}
