// This folder writes frames to folders, files and pipes. The files at its top run on the thread
// that takes the frames, and only pass them on. writer/ and formats/ run on a worker, which reads
// each frame where the receiver put it, so converting and writing never hold up the caller.
//
// - destination.ts: what a name asks for. frame_record.ts: what the worker is told of a frame.
// - writer/: the folder, the .npy file, the video stream, and the table beside them.
// - formats/: how each pixel format is laid out for NumPy, for ffmpeg and in Y4M.

import type { Frame, FrameChunks } from "../../mod.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { WorkerClient } from "../../transport/common/worker_rpc.ts";
import { chooseDestination, type Destination, type OutputOptions } from "./destination.ts";
import { toRecord } from "./frame_record.ts";
import type { StreamFacts } from "./writer/sink.ts";
import type { WriterApi } from "./writer/writer_worker.ts";

export interface RecorderOptions extends OutputOptions {
  /** Receives what the user should know, such as the arguments that ffmpeg needs. */
  onNote?(line: string): void;
}

/** Writes a stream's whole frames to one destination, and lists every frame in its table. */
export class Recorder implements AsyncDisposable {
  /** The frames that are completely written. */
  saved = 0;
  #destination: Destination;
  readonly #worker: WorkerClient<WriterApi, string>;
  #added = 0;
  /** Settles once every frame added so far has been sent to the worker. */
  #sent: Promise<unknown> = Promise.resolve();
  #closed: Promise<void> | undefined;

  private constructor(destination: Destination, onNote: RecorderOptions["onNote"]) {
    this.#destination = destination;
    const module = new URL("./writer/writer_worker.ts", import.meta.url);
    this.#worker = new WorkerClient(module, { event: onNote });
  }

  /** Waits for a named pipe to get a reader. No file is made or replaced before the first frame. */
  static async open(options: RecorderOptions): Promise<Recorder> {
    const recorder = new Recorder(chooseDestination(options), options.onNote);
    try {
      await recorder.#worker.call("open", recorder.#destination, options.table !== undefined);
    } catch (error) {
      recorder.abandon();
      throw error;
    }
    return recorder;
  }

  get destination(): Destination {
    return this.#destination;
  }

  /** Call before the first frame. */
  describeStream(facts: StreamFacts): void {
    // If the worker has died, the first frame reports it.
    this.#worker.call("describeStream", facts).catch(() => {});
  }

  /**
   * Add every frame, failed ones too, and release it only once this has settled. Calls may overlap,
   * and keep their order. If the frame failed because this output is too slow, resolves to a message
   * that says so.
   *
   * After an error, what was written before is intact and every later frame gets the same error.
   * Its code is "closed" if the reader of a pipe has gone.
   */
  async add(frame: Frame, chunks?: FrameChunks): Promise<string | undefined> {
    const number = ++this.#added;
    const sending = this.#sent.then(async () => {
      const record = await toRecord(frame, chunks ?? await frame.chunks(), number);
      // Inside an object, so that the next frame does not wait until this one is written.
      return { answer: this.#worker.call("write", record) };
    });
    this.#sent = sending.catch(() => {});
    const { saved, table, slowness } = await (await sending).answer;
    this.saved = saved;
    if (table !== this.#destination.table) this.#destination = { ...this.#destination, table };
    return slowness;
  }

  /** Names the step that has kept the writer busy for most of the latest frames' time, if one has. */
  slowCause(): Promise<string | undefined> {
    return this.#worker.call("slowCause").catch(() => undefined);
  }

  /** Waits until the frames that were added are written. Safe to repeat. */
  close(): Promise<void> {
    return this.#closed ??= this.#sent
      .then(() => this.#worker.call("close"))
      .catch((error) => {
        if (error.code !== "closed") throw error;
      })
      .finally(() => this.abandon());
  }

  /** Stops waiting for an output that is stuck. Frames not yet written fail as "closed". */
  abandon(why = "The recording has ended. Start another."): void {
    this.#worker.terminate(new GigeError("closed", why));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
