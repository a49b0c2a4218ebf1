// What the writer's worker asks of each kind of output.

import { GigeError } from "../../../transport/common/errors.ts";
import { pixelFormatName } from "../../../transport/protocol/pixel_formats.ts";
import type { Content, FrameRecord } from "../frame_record.ts";

export interface StreamFacts {
  /** The size of the stream's pool, in which frames wait for their turn to be written. */
  buffers: number;
  /** Frames per second, if the camera states them. */
  frameRate?: number;
}

export interface SinkContext extends StreamFacts {
  /** Tells the user. A line that was said before is not repeated. */
  note(line: string): void;
}

/** One converted frame, or one part of it, ready to be written. */
export interface Item {
  /** What the table says of it. */
  content: Content;
  /** Its path in a folder of frames. Without one, it has a position in a file or a pipe. */
  path?: string;
  part?: number;
  pieces: Uint8Array[];
}

/** The steps are apart so that each can be timed, and the table written before the last. */
export interface Sink {
  /** Makes the output, when the first frame comes. */
  create?(): void;
  /** Turns a whole frame into bytes, or throws if this output cannot hold it. */
  convert(record: FrameRecord): Item[];
  write(item: Item): void;
  /** Makes the frame that was just written a part of the output. */
  commit?(): void;
  /** Removes what was written and not committed. */
  close?(): void;
}

function describeContent({ width, height, pixelFormat, data }: Content): string {
  return width > 0 ? `${width}x${height} ${pixelFormatName(pixelFormat)}` : `${data.length} bytes`;
}

/** Guards an output that holds one image for each frame, all of one size and format. */
export class SameShape {
  readonly #output: string;
  readonly #note: SinkContext["note"];
  #first: string | undefined;

  /** `output` names it in a message, such as "A .npy file". */
  constructor(output: string, { note }: SinkContext) {
    this.#output = output;
    this.#note = note;
  }

  check({ image, dataParts, blockId, footerBytes }: FrameRecord): void {
    if (dataParts > 1) {
      throw new GigeError(
        "unsupported",
        `${this.#output} holds one image for each frame, and this camera sends ${dataParts} ` +
          "parts. Write to a folder, which gets a file for each part, or send one part only.",
      );
    }
    const shape = describeContent(image);
    this.#first ??= shape;
    if (shape !== this.#first) {
      throw new GigeError(
        "unsupported",
        `The frames changed from ${this.#first} to ${shape} at block ${blockId}. ${this.#output} ` +
          "holds one size and format, so it ends before that frame. Write to a folder to keep " +
          "frames that differ.",
      );
    }
    if (footerBytes > 0) {
      this.#note("The camera sends bytes after each image, which this output leaves out.");
    }
  }
}
