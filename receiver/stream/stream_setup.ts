// The one start sequence. It runs when a stream opens, after a reconnection, after `whileStopped`,
// and when the camera has closed its stream channel. Every method runs inside a unit.

import type { PacingSample } from "../../resend/pacing/pass_summary.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { WorkerClient } from "../../transport/common/worker_rpc.ts";
import { skipFault } from "../../transport/genicam/features.ts";
import { formatEndpoint } from "../../transport/protocol/address.ts";
import { Capability } from "../../transport/protocol/registers.ts";
import { sendThroughAdapter } from "../../transport/sockets/host.ts";
import type { Connection } from "../connection/connection.ts";
import type { StreamSettings } from "../settings/parameters.ts";
import { AutoPacing } from "./auto_pacing.ts";
import type { FrameFeed } from "./frame_feed.ts";
import { framesKept } from "./frame_queue.ts";
import { Reception } from "./reception.ts";
import type { StreamCapture } from "./stream_capture.ts";
import { StreamChannel } from "./stream_channel.ts";
import { planRoute, type StreamRoute } from "./stream_route.ts";
import { checkSizes, poolSize, queueWarning, wantedQueueBytes } from "./stream_sizes.ts";
import type { StreamInfo } from "./stream_types.ts";
import { streamWarnings } from "./stream_warnings.ts";
import type { StreamWorker } from "./worker/stream_worker.ts";

/** What a reception is built for. If any of it changes, a new reception must begin. */
interface Expectation {
  payloadSize: number;
  packetSize: number;
  bigEndian: boolean;
  cameraResends: boolean;
}

/** The stream's open socket, and the camera address for which its route was planned. */
interface OpenSocket extends Pick<StreamInfo, "backend"> {
  route: StreamRoute;
  port: number;
  cameraIp: number;
}

export class StreamSetup {
  readonly channel: StreamChannel;
  /** Only with `interPacketDelay: "auto"`. */
  readonly pacing: AutoPacing | undefined;
  info!: StreamInfo;
  readonly #camera: Connection;
  readonly #settings: StreamSettings;
  readonly #feed: FrameFeed;
  readonly #capture: StreamCapture | undefined;
  readonly #worker: StreamWorker;
  #socket: OpenSocket | undefined;
  /** Undefined while no reception is running. */
  #expected: Expectation | undefined;

  /** `restart` runs the stop sequence and then this one, inside a unit. */
  constructor(
    camera: Connection,
    settings: StreamSettings,
    feed: FrameFeed,
    restart: () => Promise<void>,
    capture?: StreamCapture,
  ) {
    this.#camera = camera;
    this.#settings = settings;
    this.#feed = feed;
    this.#capture = capture;
    this.#worker = new WorkerClient(new URL("./worker/stream_worker.ts", import.meta.url), {
      event: (sample: PacingSample): void => this.pacing?.handleSample(sample),
      died: (error: GigeError): void => feed.fail(error),
    });
    this.channel = new StreamChannel(camera, settings.streamChannel ?? 0, settings, this.#worker);
    if (settings.interPacketDelay !== "auto") return;
    this.pacing = new AutoPacing(camera, this.channel, {
      newestSequence: (): number => feed.current?.newestSequence ?? -Infinity,
      onDelayChanged: (): void => this.#tellPacketDelay(),
      restart,
    }, settings.enableResend);
  }

  /**
   * The camera must be stopped. The sequence gives up between two steps once `signal` is aborted.
   * With `setMode`, it puts the camera in continuous mode unless the program has chosen a mode.
   */
  async start(setMode: boolean, signal: AbortSignal): Promise<void> {
    const camera = this.#camera;
    const { acquisition, nodes } = camera;
    const { wanted, lockWanted } = acquisition;
    await this.#openChannel(signal);
    if (setMode && !camera.journal.has("AcquisitionMode") && nodes.has("AcquisitionMode")) {
      // Many cameras start in single-frame mode. One that refuses the change may stream anyway.
      await nodes.set("AcquisitionMode", "Continuous").catch(skipFault);
    }
    if (lockWanted) await acquisition.lock();
    await camera.readFacts();
    if (!camera.monitor) await acquisition.updatePlan();
    signal.throwIfAborted();
    await this.#beginReception(await this.#readExpectation());
    signal.throwIfAborted();
    acquisition.wanted = wanted;
    if (wanted) await acquisition.start();
  }

  /** The part of the start sequence that concerns this channel alone. */
  async startChannel(signal: AbortSignal): Promise<void> {
    await this.#openChannel(signal);
    await this.#beginReception(await this.#readExpectation());
  }

  get isReceiving(): boolean {
    return this.#expected !== undefined;
  }

  /** After a write: if frames or packets now have another size, begins a new reception. */
  async refresh(): Promise<void> {
    const now = await this.#readExpectation();
    if (this.#expected) await this.pacing?.refresh();
    this.#tellPacketDelay();
    if (!this.#expected || JSON.stringify(now) === JSON.stringify(this.#expected)) return;
    await this.finishReception(true);
    await this.#beginReception(now).catch((error: GigeError) => this.#feed.fail(error));
  }

  async finishReception(reportOpenFrames: boolean): Promise<void> {
    this.#expected = undefined;
    await this.#feed.current?.finish(reportOpenFrames);
  }

  /** Closes the socket and ends the worker. */
  async close(): Promise<void> {
    await this.finishReception(false);
    await this.#worker.call("close").catch(() => {});
    this.#worker.terminate();
  }

  get #packetDelay(): number {
    return (this.pacing ?? this.channel).packetDelay;
  }

  /** Not awaited: a running loop reads its messages only now and then. */
  #tellPacketDelay(): void {
    this.#worker.call("setPacketDelay", this.#packetDelay).catch(() => {});
  }

  async #openChannel(signal: AbortSignal): Promise<void> {
    const { route, port } = await this.#openSocket();
    signal.throwIfAborted();
    // Before the channel opens, since some cameras lock the delay while it is open.
    await this.pacing?.start();
    await this.channel.open(route, port);
  }

  /** The socket is kept from one start to the next, unless the camera has a new address. */
  async #openSocket(): Promise<OpenSocket> {
    const cameraIp = this.#camera.endpoint.ip;
    if (this.#socket?.cameraIp === cameraIp) return this.#socket;
    const route = await planRoute(this.#camera, this.#settings);
    const opened = await this.#worker.call("open", this.#settings.backend, route.socket);
    const { via } = this.#camera.endpoint;
    if (via) sendThroughAdapter({ ip: route.socket.bind.ip, port: opened.port }, via.name);
    await this.#capture?.noteSocket(route, opened.port);
    return this.#socket = { ...opened, route, cameraIp };
  }

  async #readExpectation(): Promise<Expectation> {
    // A camera that will not say whether it resends is asked for resends all the same.
    const cameraResends = this.#camera.can(Capability.resend) ?? true;
    return { ...await this.channel.readSizes(), cameraResends };
  }

  async #beginReception(expected: Expectation): Promise<void> {
    const camera = this.#camera;
    const settings = this.#settings;
    const { payloadSize, packetSize, cameraResends } = expected;
    const packetDelay = this.#packetDelay;
    const to = this.channel.traversalTarget;
    const { route, port, backend } = this.#socket!;
    checkSizes(payloadSize, packetSize);
    const maxNumBuffer = poolSize(settings, payloadSize, (message) => camera.warn(message));
    const wanted = wantedQueueBytes(settings, payloadSize);
    const granted = await this.#worker.call("configure", packetSize, wanted);
    this.info = {
      driver: settings.driver,
      backend,
      destination: formatEndpoint({ ip: route.destination, port }),
      packetSize,
      payloadSize,
      maxNumBuffer,
      socketBufferSize: granted && Math.floor(granted / 1024),
    };
    const warnings = streamWarnings(settings, this.info, cameraResends, packetDelay);
    for (const warning of [queueWarning(settings, wanted, granted), ...warnings]) {
      if (warning) camera.warn(warning);
    }
    const config = {
      ...expected,
      resend: settings,
      packetDelay,
      paced: this.pacing !== undefined,
      joining: camera.monitor,
      camera: camera.endpoint,
      channel: this.channel.index,
      queueBytes: granted ?? 0,
      keep: framesKept(settings),
      captureLog: this.#capture?.log,
      withholdingTally: camera.withholdingTally,
      traversal: to && { to, interval: settings.firewallTraversalInterval },
    };
    const reception = new Reception(
      camera,
      settings,
      maxNumBuffer,
      payloadSize,
      expected.bigEndian,
    );
    this.#feed.add(reception);
    this.pacing?.noteNewReception();
    await reception.start(this.#worker, config, () => this.#raisePriority(), (error) => {
      const message = `The receiver stopped: ${error.message} Open the stream again.`;
      this.#feed.fail(new GigeError("system", message));
    });
    this.#expected = expected;
  }

  async #raisePriority(): Promise<void> {
    const { receiveThreadPriority: priority, receiveThreadPriorityOverride } = this.#settings;
    if (priority === undefined) return;
    const obstacle = receiveThreadPriorityOverride === false
      ? "ReceiveThreadPriorityOverride is false. Set that to true"
      : await this.#worker.call("makeRealTime", priority);
    if (obstacle) this.#camera.warn(`ReceiveThreadPriority has no effect: ${obstacle}.`);
    else this.info.receiveThreadPriority = priority;
  }
}
