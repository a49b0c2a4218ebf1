// A frame as plain data, which can be sent to the writer's thread. Its bytes are not copied.

import type { Frame, FrameChunks } from "../../mod.ts";
import type { PackedImage } from "../../receiver/image/pixels.ts";
import { failureOf } from "../../receiver/stream/failure.ts";
import { PartType } from "../../transport/protocol/leader.ts";

/** A frame's data, or one part of it. The geometry is 0 where there is no image. */
export interface Content extends PackedImage {
  offsetX?: number;
  offsetY?: number;
}

export interface FrameRecord {
  /** Counts from 1, failed frames included. */
  number: number;
  blockId: bigint;
  timestampNs: bigint;
  payloadType: string;
  packetsRecovered: number;
  packetsLost: number;
  chunks: FrameChunks["values"];
  failure: { reason: string; message: string } | undefined;
  /** Whether the frame failed, or its resends were given up, for want of a free buffer. */
  lackedBuffer: boolean;
  /** All that the camera sent, chunks included. Empty for a failed frame. */
  payload: Uint8Array;
  /** The frame's image, or the first one of a multi-part frame. */
  image: Content;
  parts: Content[];
  /** How many of the parts hold something other than chunks. */
  dataParts: number;
  footerBytes: number;
}

const NO_DATA = new Uint8Array(0);

export function lackedBuffer({ reason, resend }: Frame): boolean {
  return reason === "no-buffer" || resend === "pool-full";
}

export async function toRecord(
  frame: Frame,
  chunks: FrameChunks,
  number: number,
): Promise<FrameRecord> {
  const { blockId, timestampNs, payloadType, packetsRecovered, packetsLost } = frame;
  const { width, height, offsetX, offsetY, paddingX, pixelFormat, bigEndian } = frame;
  const failure = failureOf(frame, chunks);
  const payload = failure ? NO_DATA : frame.data;
  const parts = failure ? [] : frame.parts;
  const leader = { width, height, offsetX, offsetY, paddingX, pixelFormat, bigEndian };
  return {
    number,
    blockId,
    timestampNs,
    payloadType,
    packetsRecovered,
    packetsLost,
    chunks: failure ? {} : chunks.values,
    failure,
    lackedBuffer: lackedBuffer(frame),
    payload,
    image: { ...leader, data: payload, ...!failure && await frame.image() },
    parts,
    dataParts: parts.filter(({ dataType }) => dataType !== PartType.chunks).length,
    footerBytes: failure ? 0 : frame.footer.length,
  };
}
