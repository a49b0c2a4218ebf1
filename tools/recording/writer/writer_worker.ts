// The worker behind a Recorder. It converts and writes with calls that block, one frame at a time.

import { emit, serve } from "../../../transport/common/worker_rpc.ts";
import { encodePng } from "../../output/image_file.ts";
import type { Destination } from "../destination.ts";
import type { FrameRecord } from "../frame_record.ts";
import { FrameWriter, type WriteResult } from "./frame_writer.ts";
import type { SinkContext, StreamFacts } from "./sink.ts";

const said = new Set<string>();
const context: SinkContext = {
  buffers: 64,
  note(line: string): void {
    if (!said.has(line)) emit(line);
    said.add(line);
  },
};
let writer: FrameWriter;

const api = {
  open(destination: Destination, tableWasNamed: boolean): void {
    writer = new FrameWriter(destination, tableWasNamed, context);
  },
  describeStream: (facts: StreamFacts): void => void Object.assign(context, facts),
  write: (record: FrameRecord): WriteResult => writer.write(record),
  slowCause: (): string | undefined => writer.slowCause,
  close: (): void => writer.close(),
  png: encodePng,
};

export type WriterApi = typeof api;

serve(api);
