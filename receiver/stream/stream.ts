import type { Driver } from "../../resend/parameters.ts";
import { formatEndpoint } from "../../transport/protocol/address.ts";
import { GigeError, PylonCode, toGigeError } from "../../transport/common/errors.ts";
import { Capability } from "../../transport/protocol/registers.ts";
import { ffiObstacle } from "../../transport/sockets/libc.ts";
import type { Backend } from "../../transport/sockets/packet_socket.ts";
import { WorkerClient } from "../../transport/common/worker_rpc.ts";
import type { Connection, StreamControl } from "../connection/connection.ts";
import { Frame, type FrameSource } from "./frame.ts";
import { createExchange, FrameConsumer, Notice, signal, Word } from "./shared/frame_exchange.ts";
import { FrameQueue, framesKept } from "./frame_queue.ts";
import type { StreamSettings } from "../settings/parameters.ts";
import { type Statistics, toStatistics } from "../core/statistics.ts";
import { StreamChannel } from "./stream_channel.ts";
import { planRoute } from "./stream_route.ts";
import { checkShape, poolSize, queueWarning, wantedQueueBytes } from "./stream_sizes.ts";
import type { StreamApi } from "./worker/stream_worker.ts";

/** How a stream was set up, as read back from the camera and the kernel. */
export interface StreamInfo {
  driver: Driver;
  backend: Exclude<Backend, "auto">;
  /** The address and port that the camera sends to. */
  destination: string;
  packetSize: number;
  payloadSize: number;
  maxNumBuffer: number;
  /** In KB; undefined on the portable back end. */
  socketBufferSize: number | undefined;
  /** Undefined for an ordinary thread. */
  receiveThreadPriority?: number;
}

/** A running acquisition. Iterate over it for the frames, in block order, failed ones too. */
export interface Stream extends AsyncIterable<Frame>, AsyncDisposable {
  readonly info: StreamInfo;
  /** The counters, at most 50 ms old, and never behind a frame that has been handed over. */
  readonly statistics: Statistics;
  /** The next frame. Throws if none comes within `timeout` ms, or if the stream has ended. */
  retrieve(timeout?: number): Promise<Frame>;
  /** Stops the acquisition and ends a waiting loop. Frames still held stay valid. */
  close(): Promise<void>;
}

/** A consumer that always finds a frame waiting would starve timers and signals after this many ms. */
const LONGEST_RUN = 100;

export class LiveStream implements Stream, StreamControl {
  info!: StreamInfo;
  readonly #camera: Connection;
  readonly #worker = new WorkerClient<StreamApi>(
    new URL("./worker/stream_worker.ts", import.meta.url),
    { died: (error: GigeError): void => this.#end(error) },
  );
  #channel: StreamChannel | undefined;
  #consumer = new FrameConsumer(createExchange(0, 0));
  #queue!: FrameQueue;
  #source!: FrameSource;
  #starting: Promise<void> | undefined;
  #running: Promise<void> | undefined;
  #failure: GigeError | undefined;
  #waitedAt = performance.now();
  #closed: Promise<void> | undefined;

  constructor(camera: Connection) {
    this.#camera = camera;
  }

  async start(settings: StreamSettings): Promise<void> {
    try {
      await (this.#starting = this.#setUp(settings));
    } catch (error) {
      await this.close();
      throw toGigeError(error);
    }
  }

  get statistics(): Statistics {
    return toStatistics(this.#consumer.counters, this.#queue.discarded);
  }

  get packetsReceived(): number {
    return this.#consumer.counters.packetsReceived;
  }

  async retrieve(timeout = Infinity): Promise<Frame> {
    const frame = await this.#next(timeout);
    if (frame) return frame;
    const details = { pylonCode: PylonCode.cancelled };
    throw new GigeError("closed", "The stream is closed. Open another.", details);
  }

  [Symbol.asyncIterator](): AsyncIterator<Frame> {
    return {
      next: (): Promise<IteratorResult<Frame>> =>
        this.#next(Infinity).then((value) => value ? { value } : { value, done: true }),
    };
  }

  close(): Promise<void> {
    this.#closed ??= this.#tearDown();
    signal(this.#consumer.exchange);
    return this.#closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  notify(notice: keyof typeof Notice): void {
    Atomics.or(this.#consumer.exchange.words, Word.notice, Notice[notice]);
  }

  /** The frames in flight are delivered first, as they stand. */
  async fail(error: GigeError): Promise<void> {
    this.notify("cameraLost");
    Atomics.store(this.#consumer.exchange.words, Word.stop, 1);
    await this.#running;
    this.#end(error);
  }

  async resume(): Promise<void> {
    if (this.#closed || !this.#channel) return;
    this.notify("cameraLost");
    if (await this.#channel.reopen() > this.info.payloadSize) {
      const message = "The camera came back with larger frames. Open the stream again.";
      return this.fail(
        new GigeError("camera-lost", message, { pylonCode: PylonCode.bufferTooSmall }),
      );
    }
    await this.#channel.start();
  }

  #end(error: GigeError): void {
    this.#failure ??= error;
    signal(this.#consumer.exchange);
  }

  async #next(timeout: number): Promise<Frame | undefined> {
    const { words } = this.#consumer.exchange;
    const giveUpAt = performance.now() + timeout;
    const mark = this.#queue.mark();
    if (performance.now() - this.#waitedAt > LONGEST_RUN) {
      await new Promise((resolve) => setTimeout(resolve));
      this.#waitedAt = performance.now();
    }
    while (!this.#closed) {
      const seen = Atomics.load(words, Word.signal);
      const report = this.#queue.take(mark);
      if (report) return new Frame(report, this.#source);
      if (this.#failure) throw this.#failure;
      const left = giveUpAt - performance.now();
      if (!(left > 0)) {
        const message = `No frame came within ${timeout} ms. Check the trigger and the firewall.`;
        throw new GigeError("timeout", message, { pylonCode: PylonCode.timeout });
      }
      await Atomics.waitAsync(words, Word.signal, seen, left).value;
      this.#waitedAt = performance.now();
    }
    return undefined;
  }

  async #setUp(settings: StreamSettings): Promise<void> {
    const camera = this.#camera;
    const route = await planRoute(camera, settings);
    const { backend, port } = await this.#worker.call("open", settings.backend, route.socket);
    const channel = this.#channel = new StreamChannel(camera, settings, this.#worker, route, port);
    const payloadSize = await channel.open();
    const { packetSize, packetDelay, traversalTarget: to } = channel;
    checkShape(payloadSize, packetSize);
    const maxNumBuffer = poolSize(settings, payloadSize);
    const wanted = wantedQueueBytes(settings, payloadSize);
    const granted = await this.#worker.call("configure", packetSize, wanted);
    const consumer = this.#consumer = new FrameConsumer(createExchange(maxNumBuffer, payloadSize));
    this.#queue = new FrameQueue(consumer, settings);
    this.#source = {
      buffers: consumer.exchange.buffers,
      tickFrequency: camera.tickFrequency,
      nodes: camera.nodes,
      release: (buffer: number): void => consumer.release(buffer),
    };
    this.info = {
      driver: settings.driver,
      backend,
      destination: formatEndpoint({ ip: route.destination, port }),
      packetSize,
      payloadSize,
      maxNumBuffer,
      socketBufferSize: granted && Math.floor(granted / 1024),
    };
    const cameraResends = (camera.capability & Capability.resend) !== 0;
    this.#warn(settings, cameraResends, packetDelay, queueWarning(settings, wanted, granted));
    await this.#worker.call("prepare", {
      resend: settings,
      payloadSize,
      packetSize,
      packetDelay,
      cameraResends,
      joining: camera.monitor,
      camera: camera.endpoint,
      queueBytes: granted ?? 0,
      keep: framesKept(settings),
      traversal: to && { to, interval: settings.firewallTraversalInterval },
    }, consumer.exchange);
    await this.#raisePriority(settings);
    this.#running = this.#worker.call("run").catch((error: GigeError) => {
      const message = `The receiver stopped: ${error.message} Open the stream again.`;
      this.#end(new GigeError("system", message));
    });
    await channel.start();
  }

  async #raisePriority(settings: StreamSettings): Promise<void> {
    const { receiveThreadPriority: priority, receiveThreadPriorityOverride: override } = settings;
    if (priority === undefined) return;
    const obstacle = override === false
      ? "ReceiveThreadPriorityOverride is false. Set that to true"
      : await this.#worker.call("makeRealTime", priority);
    if (obstacle) this.#camera.warn(`ReceiveThreadPriority has no effect: ${obstacle}.`);
    else this.info.receiveThreadPriority = priority;
  }

  #warn(settings: StreamSettings, resends: boolean, delay: number, queue?: string): void {
    const obstacle = settings.backend === "auto"
      ? ` The fast one cannot run: ${ffiObstacle()}.`
      : "";
    const warnings = [
      this.info.backend === "portable" &&
      "The portable back end is slower, and drops packets at gigabit rate: spread them with an " +
        `inter-packet delay.${obstacle}`,
      queue,
      settings.enableResend && !resends &&
      "This camera cannot resend, so a lost packet costs its frame.",
      settings.driver !== "adaptive" && settings.packetTimeout <= delay &&
      `PacketTimeout (${settings.packetTimeout} ms) must exceed the camera's inter-packet delay ` +
        `(${delay} ms), or packets are asked for before they are sent. Raise it.`,
    ];
    for (const warning of warnings) if (warning) this.#camera.warn(warning);
  }

  async #tearDown(): Promise<void> {
    await this.#starting?.catch(() => {});
    const { words } = this.#consumer.exchange;
    // The loop stops first, so that the frame cut off by the camera's stop is not counted as loss.
    Atomics.store(words, Word.stop, 1);
    await this.#channel?.close();
    await this.#running;
    await this.#worker.call("close").catch(() => {});
    this.#worker.terminate();
    if (this.#camera.stream === this) this.#camera.stream = undefined;
  }
}
