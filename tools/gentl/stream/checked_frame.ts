// A frame with what its chunks add: a failed CRC, and geometry where its leader has none.

import type { DeliveryReport } from "../../../receiver/core/frame_report.ts";
import { chunkImage } from "../../../receiver/image/chunk_image.ts";
import { failureOf } from "../../../receiver/stream/failure.ts";
import { type Frame, reportOf } from "../../../receiver/stream/frame.ts";
import type { Deliverable } from "./delivery.ts";

export interface CheckedFrame extends Deliverable {
  frame: Frame;
  report: DeliveryReport;
}

export async function toCheckedFrame(frame: Frame): Promise<CheckedFrame> {
  const { blockId, data } = frame;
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
    failure: failureOf(frame, chunks),
    release: () => frame.release(),
  };
}
