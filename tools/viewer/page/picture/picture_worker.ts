// Runs in a worker of the browser. For each request it fetches the newest frame, unpacks it with
// the receiver's own code, measures it, and hands back a bitmap. So the page never waits for that.

import { type Pixels, unpack } from "../../../../receiver/image/pixels.ts";
import { PICTURE_HEADER, type PictureFacts } from "../../shared/messages.ts";
import { type Levels, measureLevels } from "./measures.ts";
import { reductionAt } from "./reduction.ts";
import { paint } from "./screen_colours.ts";

export interface PictureRequest {
  url: string;
  /** The scale at which the picture is shown. */
  scale: number;
  withClipping: boolean;
}

export interface DecodedImage {
  bitmap: ImageBitmap;
  /** How many of the image's pixels across make one of the bitmap. */
  reduction: number;
  /** The camera's own samples. */
  pixels: Pixels;
  levels: Levels;
}

/** A whole frame, with its image or else the reason why it cannot be shown. */
export interface DecodedPicture {
  facts: PictureFacts;
  image?: DecodedImage;
  problem?: string;
}

/** "none" if no new frame came in time, and "unavailable" without a server or a camera. */
export type PictureAnswer = DecodedPicture | "none" | "unavailable";

// Both are kept from frame to frame, since fresh memory of this size is slow to come by.
let received = new Uint8Array(0);
let rgba: ImageData | undefined;

async function readBody(response: Response): Promise<Uint8Array> {
  const size = Number(response.headers.get("content-length"));
  if (received.length !== size) received = new Uint8Array(size);
  const reader = response.body!.getReader();
  let filled = 0;
  for (let piece; (piece = (await reader.read()).value); filled += piece.length) {
    received.set(piece, filled);
  }
  if (filled < size) throw new Error("The frame was cut short on its way to the page.");
  return received;
}

async function decode(
  facts: PictureFacts,
  data: Uint8Array,
  { scale, withClipping }: PictureRequest,
): Promise<DecodedImage> {
  const { payloadType } = facts;
  if (facts.width === 0) {
    throw new Error(`The frames arrive whole, but as ${payloadType} data with no image.`);
  }
  const pixels = unpack({ ...facts, data });
  const reduction = reductionAt(Math.max(scale, 1 / facts.width, 1 / facts.height));
  const [width, height] = [facts.width, facts.height].map((size) => Math.floor(size / reduction));
  if (rgba?.width !== width || rgba.height !== height) rgba = new ImageData(width, height);
  paint(pixels, rgba.data as Uint8ClampedArray, { reduction, withClipping });
  return {
    bitmap: await createImageBitmap(rgba),
    reduction,
    pixels,
    levels: measureLevels(pixels),
  };
}

async function fetchPicture(request: PictureRequest): Promise<PictureAnswer> {
  const response = await fetch(request.url);
  if (response.status !== 200) return response.ok ? "none" : "unavailable";
  const facts: PictureFacts = JSON.parse(response.headers.get(PICTURE_HEADER)!);
  return await decode(facts, await readBody(response), request).then(
    (image) => ({ facts, image }),
    (error: Error) => ({ facts, problem: error.message }),
  );
}

const scope = self as unknown as Worker;

scope.onmessage = async ({ data }: MessageEvent<PictureRequest>) => {
  const answer = await fetchPicture(data).catch(() => "unavailable" as const);
  const image = typeof answer === "string" ? undefined : answer.image;
  scope.postMessage(answer, image ? [image.bitmap, image.pixels.data.buffer as ArrayBuffer] : []);
};
