// Writes each frame to its output and to the table, in an order that keeps the two in step: first
// the frame's bytes, then its row, and last the count that makes it a part of the output. So a frame
// in a .npy file always has its row, and a kill can leave at most one row too many.

import { toGigeError } from "../../../transport/common/errors.ts";
import { type Destination, tableInside } from "../destination.ts";
import type { FrameRecord } from "../frame_record.ts";
import { FolderSink, pictureSink } from "./folder_sink.ts";
import { createTable, encodeRows, moveTableAside, type Row } from "./frame_table.ts";
import type { GrowingFile } from "./growing_file.ts";
import { NpySink } from "./npy_sink.ts";
import type { Item, Sink, SinkContext } from "./sink.ts";
import { SlownessJudge } from "./slowness.ts";
import { pipeSink, videoFileSink } from "./video_sink.ts";

export interface WriteResult {
  /** The frames written so far. */
  saved: number;
  table: string | undefined;
  /** Set if the frame failed because the output is too slow. */
  slowness?: string;
}

function openSink(destination: Destination, context: SinkContext): Sink {
  const { kind, format } = destination;
  if (kind === "folder") return new FolderSink(destination);
  if (kind === "picture") return pictureSink(destination, context);
  if (kind === "pipe") return pipeSink(destination, context);
  return format === "npy" ? new NpySink(destination, context) : videoFileSink(destination, context);
}

export class FrameWriter {
  readonly #destination: Destination;
  readonly #tableWasNamed: boolean;
  readonly #context: SinkContext;
  readonly #sink: Sink;
  readonly #slowness: SlownessJudge;
  #table: GrowingFile | undefined;
  #tablePath: string | undefined;
  #created = false;
  #saved = 0;
  #failure: Error | undefined;

  constructor(destination: Destination, tableWasNamed: boolean, context: SinkContext) {
    this.#destination = destination;
    this.#tableWasNamed = tableWasNamed;
    this.#tablePath = destination.table;
    this.#context = context;
    this.#sink = openSink(destination, context);
    this.#slowness = new SlownessJudge(destination);
  }

  write(record: FrameRecord): WriteResult {
    if (this.#failure) throw this.#failure;
    try {
      if (!this.#created) this.#create();
      const slowness = record.failure ? this.#listFailed(record) : void this.#writeWhole(record);
      return { saved: this.#saved, table: this.#tablePath, slowness };
    } catch (error) {
      throw this.#failure = toGigeError(error);
    }
  }

  get slowCause(): string | undefined {
    return this.#slowness.causeAndNextStep()?.[0];
  }

  close(): void {
    try {
      this.#sink.close?.();
    } finally {
      this.#table?.close();
    }
  }

  #create(): void {
    const { kind, path, table } = this.#destination;
    this.#created = true;
    this.#sink.create?.();
    if (table === undefined) return;
    try {
      this.#createTable(table);
    } catch (error) {
      // The user may be allowed to write in the folder and not beside it, as at a mount point.
      if (kind !== "folder" || this.#tableWasNamed) throw error;
      this.#createTable(tableInside(path));
    }
  }

  #createTable(path: string): void {
    const { force } = this.#destination;
    const aside = force || this.#tableWasNamed ? undefined : moveTableAside(path);
    if (aside) this.#context.note(`An earlier ${path} is kept as ${aside}.`);
    this.#table = createTable(path, force);
    this.#tablePath = path;
  }

  #writeWhole(record: FrameRecord): void {
    const startedAt = performance.now();
    const items = this.#convert(record);
    const convertedAt = performance.now();
    for (const item of items) this.#sink.write(item);
    const index = this.#saved;
    this.#table?.append(
      encodeRows(items.map((item): Row => ({ record, content: item.content, item, index }))),
    );
    this.#sink.commit?.();
    this.#table?.commit();
    this.#saved++;
    const times = { startedAt, convertedAt, writtenAt: performance.now() };
    this.#slowness.noteFrame(times, this.#context.buffers);
  }

  #convert(record: FrameRecord): Item[] {
    try {
      return this.#sink.convert(record);
    } catch (error) {
      this.#listUnwritten(record, toGigeError(error).message);
      throw error;
    }
  }

  #listFailed(record: FrameRecord): string | undefined {
    const { reason, message } = record.failure!;
    let slowness = record.lackedBuffer ? this.#slowness.explain() : undefined;
    if (slowness && reason !== "no-buffer") {
      slowness = `Packets were lost, and there was no room to wait for their resends. ${slowness}`;
    }
    this.#listUnwritten(record, slowness ?? message);
    return slowness;
  }

  #listUnwritten(record: FrameRecord, message: string): void {
    this.#table?.append(encodeRows([{ record, content: record.image, message }]));
    this.#table?.commit();
  }
}
