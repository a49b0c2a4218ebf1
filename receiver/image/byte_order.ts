// Decides the byte order of a stream's 16-bit samples. They are little-endian by the standard, but
// a setting can reverse that, and some cameras reverse it unasked.

import { pixelFormatName } from "../../transport/protocol/pixel_formats.ts";
import { LAYOUTS } from "./pixel_layouts.ts";
import type { PackedImage } from "./pixels.ts";

/** What an image's samples suggest. It is `certain` if the other order gives impossible values. */
interface Evidence {
  bigEndian: boolean;
  certain: boolean;
}

/** Few enough that looking at every frame costs a few microseconds. */
const SAMPLED_PAIRS = 128;
const FEWEST_PAIRS = 16;
/** Samples this many bytes apart have the same colour in grey, Bayer and RGB images alike. */
const PAIR_DISTANCE = 12;
/** With its bytes swapped, a smooth image is up to 256 times rougher. Noise is alike both ways. */
const ROUGHNESS_RATIO = 4;

/** Reads a spread of samples in one byte order. */
function survey(
  { data, width, height, paddingX = 0 }: PackedImage,
  lineBytes: number,
  bigEndian: boolean,
): { largest: number; roughness: number } {
  const high = bigEndian ? 0 : 1;
  const sample = (at: number): number => data[at + high] << 8 | data[at + 1 - high];
  const samplesPerLine = Math.max(1, (lineBytes - PAIR_DISTANCE) / 2);
  let largest = 0, roughness = 0;
  for (let pair = 0; pair < Math.min(SAMPLED_PAIRS, width * height); pair++) {
    // The prime spreads the samples across the columns.
    const at = Math.floor(pair * height / SAMPLED_PAIRS) * (lineBytes + paddingX) +
      pair * 7919 % samplesPerLine * 2;
    largest = Math.max(largest, sample(at));
    if (lineBytes > PAIR_DISTANCE) roughness += Math.abs(sample(at) - sample(at + PAIR_DISTANCE));
  }
  return { largest, roughness };
}

/** Undefined if the image looks alike in both orders, as a black one does. */
function weighSamples(
  image: PackedImage,
  bitDepth: number,
  channels: number,
): Evidence | undefined {
  const [little, big] = [false, true]
    .map((bigEndian) => survey(image, image.width * channels * 2, bigEndian));
  const [littleFits, bigFits] = [little, big].map(({ largest }) => largest < 2 ** bitDepth);
  // The other order must also be the smoother: a few damaged samples can be impossible too.
  const smootherIfBig = big.roughness <= little.roughness;
  if (bigFits && !littleFits && smootherIfBig) return { bigEndian: true, certain: true };
  if (littleFits && !bigFits) return { bigEndian: false, certain: true };
  if (image.width * image.height < FEWEST_PAIRS) return undefined;
  if (bigFits && !littleFits || big.roughness * ROUGHNESS_RATIO < little.roughness) {
    return { bigEndian: true, certain: false };
  }
  if (little.roughness * ROUGHNESS_RATIO < big.roughness) {
    return { bigEndian: false, certain: false };
  }
}

function orderName(bigEndian: boolean): string {
  return bigEndian ? "big-endian" : "little-endian";
}

/** The byte order of one stream. It warns whenever that is not plainly the standard's. */
export class PixelByteOrder {
  /** Whether the camera's settings, or what is known of its model, make it send big-endian. */
  readonly #expected: boolean;
  readonly #chosen: boolean | undefined;
  readonly #warn: (message: string) => void;
  /** What the last image that left no doubt showed. Dark images leave doubt. */
  #proven: { pixelFormat: number; bigEndian: boolean } | undefined;

  /** `chosen` is the user's word on the matter, which is not questioned. */
  constructor(expected: boolean, chosen: boolean | undefined, warn: (message: string) => void) {
    this.#expected = expected;
    this.#chosen = chosen;
    this.#warn = warn;
  }

  /** Whether the image's samples have their high byte first. Only a `whole` one is evidence. */
  isBigEndian(image: PackedImage, whole = true): boolean {
    const { pixelFormat } = image;
    const layout = LAYOUTS.get(pixelFormat);
    if (!layout || layout.bitDepth <= 8) return false;
    const { bitDepth, channels } = layout;
    if (!layout.wholeWords) {
      if (this.#expected) this.#warnOfPackedFormat(pixelFormat);
      return false;
    }
    if (this.#chosen !== undefined) return this.#chosen;
    const evidence = whole ? weighSamples(image, bitDepth, channels) : undefined;
    if (evidence?.certain) this.#proven = { pixelFormat, bigEndian: evidence.bigEndian };
    const bigEndian = this.#proven?.pixelFormat === pixelFormat
      ? this.#proven.bigEndian
      : this.#expected;
    if (evidence && evidence.bigEndian !== bigEndian) {
      this.#warn(
        `The ${pixelFormatName(pixelFormat)} values may have their bytes swapped: they are read ` +
          `as ${orderName(bigEndian)}, but look ${orderName(!bigEndian)}. If the image is wrong, ` +
          `set BigEndianPixels to ${!bigEndian} (--big-endian-pixels ${!bigEndian}).`,
      );
    } else if (bigEndian) {
      this.#warn(
        `This camera sends ${pixelFormatName(pixelFormat)} big-endian. Unpacked and saved images ` +
          "have the true values; the raw bytes keep the camera's byte order.",
      );
    }
    return bigEndian;
  }

  #warnOfPackedFormat(pixelFormat: number): void {
    this.#warn(
      `The camera sends big-endian pixels, and no byte order but the usual one is defined for ` +
        `${
          pixelFormatName(pixelFormat)
        }. If the image is wrong, choose a format that is not packed.`,
    );
  }
}
