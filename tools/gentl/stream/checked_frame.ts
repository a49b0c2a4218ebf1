// A frame with what its chunks add: a failed CRC, and the geometry that a chunk payload's leader lacks.

import type { DeliveryReport } from "../../../receiver/core/frame_report.ts";
import { chunkImage } from "../../../receiver/image/chunk_image.ts";
import { type Frame, reportOf } from "../../../receiver/stream/frame.ts";
import { chunkFailure } from "../../output/chunk_failure.ts";
import type { Deliverable } from "./delivery.ts";

export interface CheckedFrame extends Deliverable {
  frame: Frame;
  report: DeliveryReport;
}

export async function checkFrame(frame: Frame): Promise<CheckedFrame> {
  const { blockId, reason, message = "", data } = frame;
  const chunks = await frame.chunks();
  const image = frame.width === 0 ? chunkImage(chunks.values, data) : undefined;
  // Consumers take the image from the start of the buffer, wherever they are told that it is.
  const { data: pixels, ...geometry } = image ?? {};
  const startsWithImage = pixels?.byteOffset === data.byteOffset;
  return {
    frame,
    report: startsWithImage ? { ...reportOf(frame), ...geometry } : reportOf(frame),
    blockId,
    arrivedWhole: frame.ok,
    failure: reason ? { reason, message } : chunkFailure(chunks),
    release: () => frame.release(),
  };
}
