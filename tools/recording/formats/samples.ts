// Steps that several output formats share.

import { LAYOUTS } from "../../../receiver/image/pixel_layouts.ts";
import { canUnpack, checkSize, type PackedImage, unpack } from "../../../receiver/image/pixels.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { imageBytes } from "../../../transport/protocol/leader.ts";
import { pixelFormatName } from "../../../transport/protocol/pixel_formats.ts";
import type { FrameRecord } from "../frame_record.ts";

/** `output` names what needs the image, such as "a PNG". */
export function requireKnownImage({ image, payloadType }: FrameRecord, output: string): void {
  if (image.width > 0 && canUnpack(image.pixelFormat)) return;
  const found = image.width > 0
    ? `pixel format ${pixelFormatName(image.pixelFormat)}, which gigerx cannot unpack`
    : `${payloadType} frames, which hold no image`;
  throw new GigeError(
    "unsupported",
    `Cannot make ${output} of ${found}. Write them to a folder with --format raw.`,
  );
}

/** Every system that Deno runs on is little-endian, so these bytes are too. */
export function bytesOf(samples: Uint8Array | Uint16Array): Uint8Array {
  return new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);
}

/** The image's bytes without line padding or anything that follows. A copy only if it is padded. */
export function unpaddedBytes(image: PackedImage): Uint8Array {
  const { data, width, height, pixelFormat, paddingX = 0 } = image;
  checkSize(image);
  if (paddingX === 0) return data.subarray(0, imageBytes({ width, height, pixelFormat }));
  const lineBytes = imageBytes({ width, height: 1, pixelFormat });
  const bytes = new Uint8Array(lineBytes * height);
  for (let y = 0, at = 0; y < height; y++, at += lineBytes + paddingX) {
    bytes.set(data.subarray(at, at + lineBytes), y * lineBytes);
  }
  return bytes;
}

/** The bytes of what `unpack` gives, without a copy if the camera sent just those. */
export function unpackedBytes(image: PackedImage): Uint8Array {
  const { plain, wholeWords } = LAYOUTS.get(image.pixelFormat) ?? {};
  const isUnpacked = plain && !(wholeWords && image.bigEndian);
  return isUnpacked ? unpaddedBytes(image) : bytesOf(unpack(image).data);
}

/** Moves samples to the top of 16 bits, in place. One that is too large for its depth turns white. */
export function scaleTo16Bits(samples: Uint8Array | Uint16Array, bitDepth: number): Uint8Array {
  const shift = 16 - bitDepth;
  for (let i = 0; shift > 0 && i < samples.length; i++) {
    samples[i] = Math.min(samples[i] << shift, 0xFFFF);
  }
  return bytesOf(samples);
}

export interface YuvPlanes {
  /** How many pixels share a colour, in the usual notation. */
  sampling: "444" | "422" | "411";
  /** All of Y, then all of U, then all of V. */
  bytes: Uint8Array;
}

const SAMPLINGS: Record<number, YuvPlanes["sampling"]> = { 1: "444", 2: "422", 4: "411" };

/** Undefined unless the image is YUV, and its lines hold whole groups of pixels. */
export function yuvPlanes(image: PackedImage): YuvPlanes | undefined {
  const order = LAYOUTS.get(image.pixelFormat)?.yuvOrder;
  const groupPixels = (order?.length ?? 0) - 2;
  if (!order || image.width % groupPixels !== 0) return undefined;
  const source = unpaddedBytes(image), groupBytes = order.length;
  const bytes = new Uint8Array(source.length);
  const pixels = image.width * image.height, groups = pixels / groupPixels;
  let luma = 0;
  [...order].forEach((letter, from) => {
    const step = letter === "Y" ? groupPixels : 1;
    let to = letter === "Y" ? luma++ : letter === "U" ? pixels : pixels + groups;
    for (let at = from; at < source.length; at += groupBytes, to += step) bytes[to] = source[at];
  });
  return { sampling: SAMPLINGS[groupPixels], bytes };
}
