// Decides whether the output is the reason that the stream ran out of buffers. When that happens,
// the frames just before the failed one hold all the buffers, so their times tell where the wait was.

import { type Destination, hasReader } from "../destination.ts";

/** Times in ms. */
export interface FrameTimes {
  startedAt: number;
  convertedAt: number;
  writtenAt: number;
}

/** With a very small pool, its frames alone would say nothing of the pauses between them. */
const FEWEST_FRAMES = 8;
/** Below this share of the time, frames waited for something other than the output. */
const BUSY_SHARE = 0.5;

const SEND_LESS = "lower the frame rate or the image size";

function slowStep(destination: Destination, converting: boolean): [string, string] {
  if (converting) {
    return destination.format === "png"
      ? ["PNG compression is too slow", `Write raw frames or a .npy file, or ${SEND_LESS}`]
      : ["Converting the pixels is too slow", `Write a raw folder, or ${SEND_LESS}`];
  }
  return hasReader(destination)
    ? ["The program that reads the frames is too slow", `Make it faster, or ${SEND_LESS}`]
    : ["The disk is too slow", `Write to a faster disk, or ${SEND_LESS}`];
}

export class SlownessJudge {
  readonly #destination: Destination;
  /** Of the latest whole frames, oldest first. */
  readonly #recent: FrameTimes[] = [];

  constructor(destination: Destination) {
    this.#destination = destination;
  }

  noteFrame(times: FrameTimes, buffers: number): void {
    if (this.#recent.push(times) > Math.max(FEWEST_FRAMES, buffers + 1)) this.#recent.shift();
  }

  /** For a frame that found no free buffer. Undefined if the output had time to spare. */
  explain(): string | undefined {
    const [cause, next] = this.causeAndNextStep() ?? [];
    return cause && `${cause}, so every buffer held a frame that waited to be written. ${next}. ` +
        "If it only pauses at times, raise MaxNumBuffer.";
  }

  causeAndNextStep(): [string, string] | undefined {
    const recent = this.#recent;
    if (recent.length === 0) return undefined;
    let convertingMs = 0, writingMs = 0;
    for (const { startedAt, convertedAt, writtenAt } of recent) {
      convertingMs += convertedAt - startedAt;
      writingMs += writtenAt - convertedAt;
    }
    const elapsedMs = recent.at(-1)!.writtenAt - recent[0].startedAt;
    if (convertingMs + writingMs < BUSY_SHARE * elapsedMs) return undefined;
    return slowStep(this.#destination, convertingMs > writingMs);
  }
}
