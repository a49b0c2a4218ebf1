// One run of the stream worker's receive loop, with its own pool of buffers. A stream begins
// another one whenever the camera's frame or packet size changes, and after a reconnection.

import type { GigeError } from "../../transport/common/errors.ts";
import type { Connection } from "../connection/connection.ts";
import type { FrequencyHistory } from "../connection/tick_clock.ts";
import type { Counters } from "../core/statistics.ts";
import { PixelByteOrder } from "../image/byte_order.ts";
import type { StreamSettings } from "../settings/parameters.ts";
import { tickFrequencyChanged } from "./channel_watch.ts";
import { Frame } from "./frame.ts";
import { FrameQueue } from "./frame_queue.ts";
import { reclaimMemory } from "./reclaim_memory.ts";
import { createExchange, FrameConsumer, Notice, signal, Word } from "./shared/frame_exchange.ts";
import type { LoopConfig } from "./worker/stream_loop.ts";
import type { StreamWorker } from "./worker/stream_worker.ts";

export class Reception {
  /** Set while frames are held back, because a jump in their timestamps is being looked into. */
  clockCheck: Promise<void> | undefined;
  readonly #camera: Connection;
  readonly #consumer: FrameConsumer;
  readonly #queue: FrameQueue;
  readonly #byteOrder: PixelByteOrder;
  readonly #frequencies: FrequencyHistory;
  /** The worker keeps the milliseconds since the last packet here. */
  readonly #idleMs = new Float64Array(new SharedArrayBuffer(8)).fill(Infinity);
  readonly #release = (buffer: number): void => this.#consumer.release(buffer);
  #running: Promise<void> | undefined;
  #finished = false;

  constructor(
    camera: Connection,
    settings: StreamSettings,
    buffers: number,
    bytes: number,
    bigEndian: boolean,
  ) {
    const warn = (message: string): void => camera.warn(message);
    this.#byteOrder = new PixelByteOrder(bigEndian, settings.bigEndianPixels, warn);
    this.#camera = camera;
    this.#consumer = new FrameConsumer(createExchange(buffers, bytes));
    this.#queue = new FrameQueue(this.#consumer, settings);
    this.#frequencies = camera.clock.follow(() => this.newestSequence, () => this.wake());
  }

  get counters(): Counters {
    return this.#consumer.counters;
  }

  get discarded(): number {
    return this.#queue.discarded;
  }

  get idleMs(): number {
    return this.#idleMs[0];
  }

  /** The sequence number of the latest frame to have begun to arrive. */
  get newestSequence(): number {
    return this.#consumer.newestSequence;
  }

  /** Resolves once the loop is ready for the first packet. `died` is called if it fails later. */
  async start(
    worker: StreamWorker,
    config: Omit<LoopConfig, "idleMs">,
    beforeRunning: () => Promise<void>,
    died: (error: GigeError) => void,
  ): Promise<void> {
    await worker.call("prepare", { ...config, idleMs: this.#idleMs }, this.#consumer.exchange);
    await beforeRunning();
    this.#running = worker.call("run").catch(died);
  }

  expectRestart(): void {
    Atomics.or(this.#consumer.exchange.words, Word.notice, Notice.starting);
  }

  /** Ends the loop. With `reportOpenFrames`, frames in flight are delivered as they stand. */
  async finish(reportOpenFrames: boolean): Promise<void> {
    const { words } = this.#consumer.exchange;
    if (reportOpenFrames) Atomics.or(words, Word.notice, Notice.cameraLost);
    Atomics.store(words, Word.stop, 1);
    await this.#running;
    this.#finished = true;
    await this.clockCheck;
    this.#idleMs[0] = Infinity;
    this.#camera.clock.unfollow(this.#frequencies);
  }

  /** The next frame whose sequence number is above `after`, if one is ready. */
  take(after: number, now: number): Frame | undefined {
    const report = this.clockCheck ? undefined : this.#queue.take(after);
    if (!report) return undefined;
    const ticks = report.ticksHigh * 2 ** 32 + report.ticksLow;
    if (!this.#finished && this.#frequencies.isNewJump(ticks, now)) {
      this.clockCheck = this.#checkClock().finally(() => this.clockCheck = undefined);
      return void this.#queue.putBack(report);
    }
    const tickFrequency = this.#frequencies.frequencyOf(report.sequence, ticks);
    if (tickFrequency === undefined) return void this.#queue.putBack(report);
    return new Frame(report, {
      buffers: this.#consumer.exchange.buffers,
      tickFrequency,
      nodes: this.#camera.nodes,
      byteOrder: this.#byteOrder,
      release: this.#release,
    });
  }

  /** A number that changes with every wake-up. Read it before `take`, and pass it to `wait`. */
  get wakeCount(): number {
    return Atomics.load(this.#consumer.exchange.words, Word.signal);
  }

  /** Await the result to wait for the next wake-up. */
  wait(wakeCount: number): unknown {
    return Atomics.waitAsync(this.#consumer.exchange.words, Word.signal, wakeCount).value;
  }

  wake(): void {
    signal(this.#consumer.exchange);
  }

  /** After `finish`: gives up the pool. A frame that is still held keeps its own buffer. */
  free(): void {
    const { buffers } = this.#consumer.exchange;
    const bytes = buffers.reduce((sum, buffer) => sum + buffer.length, 0);
    buffers.length = 0;
    reclaimMemory(bytes);
  }

  /** Takes no unit, since the caller who waits for the frame may be inside one. */
  async #checkClock(): Promise<void> {
    try {
      if (await tickFrequencyChanged(this.#camera)) await this.#camera.readTickFrequency();
    } catch {
      // Whether a camera that does not answer is lost is for the heartbeat to decide.
    }
  }
}
