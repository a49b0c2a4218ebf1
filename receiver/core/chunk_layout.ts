// Some cameras lay their chunks out in a way of their own, so tags that do not fit the data are no
// fault by themselves. They are one in a frame that is just as long as an earlier one whose did fit.

import { hasChunks, imageBytes } from "../../transport/protocol/leader.ts";
import type { DeliveryReport } from "./frame_report.ts";
import { chunksEndAt } from "./frame_size.ts";

export class ChunkLayout {
  /** The size of the last frame whose tags fitted, and that of its image. */
  #size = -1;
  #imageSize = -1;

  /** Call for each frame that is otherwise exact, with its buffer. */
  isDamaged(report: DeliveryReport, bytes: Uint8Array): boolean {
    if (!hasChunks(report.payloadType) || report.parts.length > 0) return false;
    const { size } = report;
    const imageSize = imageBytes(report);
    if (!chunksEndAt(bytes, size, imageSize)) {
      return size === this.#size && imageSize === this.#imageSize;
    }
    this.#size = size;
    this.#imageSize = imageSize;
    return false;
  }
}
