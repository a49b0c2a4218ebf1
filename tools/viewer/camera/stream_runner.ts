// Opens and closes the camera's stream, and takes every frame from it: a whole one goes to the
// pages, and a failed one only to the link's health. A recording is given both.

import type { Camera, Frame, Stream, StreamInfo, StreamOptions } from "../../../mod.ts";
import { readIfPossible } from "../../../receiver/investigation/investigation.ts";
import { failureOf } from "../../../receiver/stream/failure.ts";
import { toGigeError } from "../../../transport/common/errors.ts";
import { IP_UDP_BYTES } from "../../../transport/protocol/gvsp.ts";
import type { LinkHealth } from "./link_health.ts";
import type { NewestFrame } from "./newest_frame.ts";
import type { Recording } from "./recording.ts";

/** After this long without a frame, the camera is asked why. */
const SILENCE_MS = 1500;
const LARGE_POOL = 32;
/** With fewer buffers than this, the stream cannot spare one for the newest frame. */
const SMALL_POOL = 4;
const GVSP_HEADER_BYTES = 8;

/**
 * The usual pool of 10 holds only 170 ms of a gigabit of full HD frames, and a browser on the same
 * computer can keep this thread waiting that long. For much smaller or larger frames it holds more.
 */
function poolFor(payloadSize: number): number | undefined {
  return payloadSize > 2 ** 19 && payloadSize < 2 ** 23 ? LARGE_POOL : undefined;
}

function packetsPerFrame({ payloadSize, packetSize }: StreamInfo): number {
  // The leader and the trailer are two more.
  return Math.ceil(payloadSize / (packetSize - IP_UDP_BYTES - GVSP_HEADER_BYTES)) + 2;
}

export class StreamRunner {
  /** Why the stream could not start or go on. */
  error: string | undefined;
  /** Why no frame comes, while the stream runs. */
  silence: string | undefined;
  /** True while a change has stopped the camera for a moment. */
  paused = false;
  readonly #camera: Camera;
  readonly #health: LinkHealth;
  readonly #newest: NewestFrame;
  readonly #recording: Recording;
  #stream: Stream | undefined;
  #pool: number | undefined;
  #taking: Promise<void> = Promise.resolve();

  constructor(camera: Camera, health: LinkHealth, newest: NewestFrame, recording: Recording) {
    this.#camera = camera;
    this.#health = health;
    this.#newest = newest;
    this.#recording = recording;
  }

  /** Undefined unless the stream runs. */
  get info(): StreamInfo | undefined {
    return this.#stream?.info;
  }

  /** Never throws: the page shows `error`, and the user can change what is in the way. */
  async start(options: StreamOptions): Promise<void> {
    if (this.#stream) return;
    await this.#taking;
    try {
      this.#pool = poolFor(Number(await readIfPossible(this.#camera, "PayloadSize")));
      this.#stream = await this.#camera.stream({
        maxNumBuffer: this.#pool,
        ...options,
        // Any other strategy would pass over failed frames, and so hide them from the health.
        grabStrategy: "OneByOne",
        outputQueueSize: undefined,
      });
      this.error = undefined;
      this.#health.beginStream();
      this.#taking = this.#takeFrames(this.#stream);
    } catch (error) {
      this.error = toGigeError(error).message;
    }
  }

  async stop(): Promise<void> {
    await this.#stream?.close();
    await this.#taking;
  }

  /** If the frames then need another pool, the stream is left closed, for `start` to open anew. */
  async whileStopped<T>(work: () => Promise<T>): Promise<T> {
    const stream = this.#stream;
    if (!stream) return await work();
    this.paused = true;
    try {
      await this.#newest.detach();
      return await stream.whileStopped(work);
    } finally {
      this.paused = false;
      this.silence = undefined;
      if (poolFor(stream.info.payloadSize) !== this.#pool) await this.stop();
    }
  }

  readCounters(): void {
    if (this.#stream) this.#health.readCounters(this.#stream.statistics);
  }

  async #takeFrames(stream: Stream): Promise<void> {
    try {
      while (true) {
        const frame = await stream.retrieve(SILENCE_MS).catch((error) => {
          if (error.code !== "timeout") throw error;
          this.silence = error.message;
        });
        if (frame) await this.#handle(frame, stream.info);
      }
    } catch (thrown) {
      const { code, message } = toGigeError(thrown);
      if (code !== "closed") this.error = message;
    }
    await stream.close();
    this.readCounters();
    this.#stream = this.silence = undefined;
    // A frame that is kept would keep the whole pool of this stream in memory.
    await this.#newest.detach().catch(() => this.#newest.clear());
  }

  async #handle(frame: Frame, info: StreamInfo): Promise<void> {
    this.silence = undefined;
    const chunks = await frame.chunks();
    const failure = failureOf(frame, chunks);
    const recorded = this.#recording.add(frame, chunks);
    if (failure) {
      const message = await recorded ?? failure.message;
      this.#health.noteFailedFrame(
        frame,
        { ...failure, message },
        packetsPerFrame(info),
        performance.now(),
      );
      return frame.release();
    }
    this.#health.noteWholeFrame();
    this.#newest.replace(frame, recorded);
    if (info.maxNumBuffer < SMALL_POOL) await this.#newest.detach();
  }
}
