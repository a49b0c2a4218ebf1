// `grab --out`: its flags, how many frames it lets wait, and what grab says of the output.

import {
  type Camera,
  type Frame,
  type FrameChunks,
  GigeError,
  type Stream,
  type StreamOptions,
} from "../../../mod.ts";
import { FEATURE_NAMES } from "../../../receiver/connection/known_models.ts";
import { readFirst } from "../../../receiver/investigation/investigation.ts";
import { count, many, note } from "../../output/terminal.ts";
import {
  chooseDestination,
  OUTPUT_FORMATS,
  type OutputOptions,
  STANDARD_OUTPUT,
} from "../../recording/destination.ts";
import { lackedBuffer } from "../../recording/frame_record.ts";
import { Recorder } from "../../recording/recorder.ts";
import { type Command, Option } from "../shared/command.ts";
import { BacklogWatch } from "./backlog_watch.ts";

export interface OutputFlags extends Partial<OutputOptions> {
  frames?: number;
  softwareTrigger?: boolean;
}

/** An output may be slower than the camera for a while, so frames may wait in this much memory. */
const POOL_BYTES = 1 << 30;
/** Frames are sent ahead to the writer's thread, so that it need not wait for this one. */
const AHEAD = { bytes: 8 << 20, frames: 64 };
/** Without --frames, a single picture is the first whole frame among this many. */
const TRIES_FOR_PICTURE = 10;
/** After Ctrl-C, a pipe that takes no frame for this many ms is given up. */
const PIPE_PATIENCE_MS = 2000;

export function addOutputFlags(command: Command): Command {
  const format = new Option("--format <type>", "by default png in a folder, and raw in a pipe");
  return command
    .option("--out <place>", "a folder, a .npy, .y4m or .png file, or - for standard output")
    .addOption(format.choices(OUTPUT_FORMATS))
    .option("--table <file>", "list every frame in this CSV; .npy and raw folders have one anyway");
}

/** Checks the flags before the camera is touched. */
export function checkOutputFlags(flags: OutputFlags): void {
  const { out, frames = 1 } = flags;
  if (out === undefined) {
    if (flags.table === undefined) return;
    throw new GigeError("bad-parameter", "--table lists saved frames, so it needs --out.");
  }
  const { kind } = chooseDestination({ ...flags, out });
  if (kind === "picture" && frames > 1) {
    throw new GigeError(
      "bad-parameter",
      `${out} holds one frame, not ${count(frames)}. Use --frames 1, a folder, or a .npy file.`,
    );
  }
  if (kind === "folder" && /\.(mp4|mkv|avi|mov|webm|jpe?g|tiff?|bmp|raw|npz|h5)$/i.test(out)) {
    note(`warning: ${out} is taken as a folder. A single file can be .npy, .y4m or .png.`);
  }
}

/** The lower of the rate that is set and the rate that the camera says it can reach. */
export async function readFrameRate(camera: Camera): Promise<number | undefined> {
  const read = async (names: readonly string[]): Promise<unknown> =>
    (await readFirst(camera, names))?.value;
  const rates = [await read(FEATURE_NAMES.resultingFrameRate)];
  if (await read(FEATURE_NAMES.frameRateSwitch) ?? true) {
    rates.push(await read(FEATURE_NAMES.frameRate));
  }
  const lowest = Math.min(...rates.map(Number).filter((rate) => rate > 0));
  return lowest < Infinity ? lowest : undefined;
}

/** One stream's output. Call `prepare`, `follow`, `add` for each frame, and then `finish`. */
export class GrabOutput implements AsyncDisposable {
  readonly #recorder: Recorder;
  readonly #flags: OutputFlags;
  /** The frames being written, oldest first. These promises never reject. */
  readonly #writing: Promise<string | undefined>[] = [];
  #mostWriting = 1;
  #frameRate: number | undefined;
  #added = 0;
  #warned = false;
  #stream: Stream | undefined;
  #backlog: BacklogWatch | undefined;
  #failure: GigeError | undefined;
  #patience: ReturnType<typeof setInterval> | undefined;

  private constructor(recorder: Recorder, flags: OutputFlags) {
    this.#recorder = recorder;
    this.#flags = flags;
  }

  /** Undefined without --out. */
  static async open(flags: OutputFlags): Promise<GrabOutput | undefined> {
    const { out, format, table, force } = flags;
    if (out === undefined) return undefined;
    return new GrabOutput(await Recorder.open({ out, format, table, force, onNote: note }), flags);
  }

  get usesStandardOutput(): boolean {
    return this.#recorder.destination.path === STANDARD_OUTPUT;
  }

  /** Whether the grab is over, because the picture is taken or the output has ended. */
  get isFinished(): boolean {
    return this.#failure !== undefined ||
      this.#isPicture && (this.#recorder.saved > 0 || this.#added >= TRIES_FOR_PICTURE);
  }

  /** Call once the camera is set up. Gives the stream a large pool, unless the user chose one. */
  async prepare(camera: Camera, options: StreamOptions): Promise<void> {
    const { kind, format } = this.#recorder.destination;
    if (kind === "pipe" || format === "y4m") this.#frameRate = await readFrameRate(camera);
    if (options.maxNumBuffer !== undefined) return;
    const fitting = Math.floor(POOL_BYTES / Number(await camera.get("PayloadSize")));
    const wanted = this.#isPicture ? 1 : this.#flags.frames ?? 4096;
    options.maxNumBuffer = Math.max(10, Math.min(fitting, wanted + 4, 4096));
  }

  follow(stream: Stream, { grabStrategy = "OneByOne" }: StreamOptions): void {
    const { maxNumBuffer, payloadSize } = stream.info;
    this.#stream = stream;
    this.#recorder.describeStream({ buffers: maxNumBuffer, frameRate: this.#frameRate });
    this.#backlog = new BacklogWatch(stream, this.#recorder);
    // In these cases the next frame must not be taken until this one is written.
    if (this.#isPicture || this.#flags.softwareTrigger || grabStrategy !== "OneByOne") return;
    const ahead = Math.min(Math.max(2, AHEAD.bytes / payloadSize), AHEAD.frames, maxNumBuffer / 4);
    this.#mostWriting = Math.max(1, Math.floor(ahead));
  }

  /**
   * Releases the frame once it is written, and returns when there is room for the next. If the
   * frame failed because the output is too slow, returns a message that says so.
   */
  async add(frame: Frame, chunks: FrameChunks): Promise<string | undefined> {
    this.#added++;
    this.#backlog?.noteTaken();
    const written = this.#recorder.add(frame, chunks)
      .catch((error) => void this.#fail(error))
      .finally(() => frame.release());
    if (this.#writing.push(written) >= this.#mostWriting) await this.#writing.shift();
    const slowness = lackedBuffer(frame) ? await written : undefined;
    if (slowness && !this.#warned) note(`warning: Frames are failing. ${slowness}`);
    this.#warned ||= slowness !== undefined;
    return slowness;
  }

  /** Call at Ctrl-C, before the stream is closed. */
  interrupt(): void {
    this.#backlog?.reportUnwritten();
    if (this.#recorder.destination.kind !== "pipe") return;
    let { saved } = this.#recorder;
    this.#patience ??= setInterval(() => {
      const stuck = saved === this.#recorder.saved;
      if (stuck) {
        this.#recorder.abandon("The reader stopped reading, so its last frame may be cut.");
      }
      saved = this.#recorder.saved;
    }, PIPE_PATIENCE_MS);
  }

  /** Waits until the frames that were added are written. Safe to repeat. */
  async finish(): Promise<void> {
    this.#backlog?.stop();
    await Promise.all(this.#writing);
    await this.#recorder.close().catch((error) => this.#fail(error));
    clearInterval(this.#patience);
  }

  /** After `finish`: throws if the output failed. A reader that has seen enough is no failure. */
  check(): void {
    if (this.#failure && this.#failure.code !== "closed") throw this.#failure;
    if (!this.#isPicture || this.#recorder.saved > 0 || this.#added === 0) return;
    const which = this.#added === 1 ? "The frame" : `All ${this.#added} frames`;
    throw new GigeError(
      "system",
      `${which} failed, so ${this.#flags.out} was not written. Mend the cause shown, or try again.`,
    );
  }

  toJson(): { saved: number; table: string | undefined } {
    const { saved, destination } = this.#recorder;
    return { saved, table: this.#added > 0 ? destination.table : undefined };
  }

  toLines(): string[] {
    const { saved, destination: { kind, path, table } } = this.#recorder;
    const frames = many(saved, "frame");
    const place = this.usesStandardOutput ? "standard output" : path;
    const lines = [kind === "pipe" ? `Wrote ${frames} to ${place}` : `Saved ${frames} in ${place}`];
    if (table !== undefined) lines.push(`Listed the frames in ${table}`);
    if (this.#failure?.code === "closed") lines.push(this.#failure.message);
    return lines;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.finish();
  }

  get #isPicture(): boolean {
    return this.#recorder.destination.kind === "picture";
  }

  /** Closing the stream ends a wait for the next frame, which may be long in coming. */
  #fail(error: GigeError): void {
    this.#failure ??= error;
    this.#stream?.close();
  }
}
