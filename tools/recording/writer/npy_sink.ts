// One NumPy file for all frames. Its header counts a frame only after the frame is written, so the
// file opens at every moment, whatever ends the program.

import type { Destination } from "../destination.ts";
import { type NpyArray, npyHeader, toNpyArray } from "../formats/npy.ts";
import type { FrameRecord } from "../frame_record.ts";
import { GrowingFile } from "./growing_file.ts";
import { type Item, SameShape, type Sink, type SinkContext } from "./sink.ts";

export class NpySink implements Sink {
  readonly #destination: Destination;
  readonly #context: SinkContext;
  readonly #sameShape: SameShape;
  #file: GrowingFile | undefined;
  #layout: Pick<NpyArray, "type" | "shape"> = { type: "|u1", shape: [0, 0] };
  #frames = 0;

  constructor(destination: Destination, context: SinkContext) {
    this.#destination = destination;
    this.#context = context;
    this.#sameShape = new SameShape("A .npy file", context);
  }

  create(): void {
    const { path, force } = this.#destination;
    this.#file = new GrowingFile(path, this.#header(), force);
  }

  convert(record: FrameRecord): Item[] {
    this.#sameShape.check(record);
    const { type, shape, bytes, remark } = toNpyArray(record.image);
    this.#layout = { type, shape };
    if (remark) this.#context.note(remark);
    return [{ content: record.image, pieces: [bytes] }];
  }

  write({ pieces }: Item): void {
    for (const piece of pieces) this.#file!.append(piece);
  }

  commit(): void {
    this.#frames++;
    this.#file!.overwrite(0, this.#header());
    this.#file!.commit();
  }

  close(): void {
    this.#file?.close();
  }

  #header(): Uint8Array {
    return npyHeader(this.#layout.type, [this.#frames, ...this.#layout.shape]);
  }
}
