import { setImmediate } from "node:timers/promises";
import type { PacingSample } from "../../../resend/pacing/pass_summary.ts";
import { emit } from "../../../transport/common/worker_rpc.ts";
import type { StreamRecorder } from "../../../transport/capture/stream_log.ts";
import type { Endpoint } from "../../../transport/protocol/address.ts";
import {
  encodeResend,
  MAX_RESEND_BYTES,
  nextRequestId,
  type ResendRequest,
} from "../../../transport/protocol/gvcp.ts";
import { BATCH, type PacketSocket } from "../../../transport/sockets/packet_socket.ts";
import { type Exchange, FrameProducer, Notice, Word } from "../shared/frame_exchange.ts";
import type { DeliveryReport } from "../../core/frame_report.ts";
import { NapPlanner } from "./nap_planner.ts";
import { Receiver } from "../../core/receiver.ts";
import type { ReceiverConfig } from "../../core/receiver_config.ts";

export interface LoopConfig extends ReceiverConfig {
  camera: Endpoint;
  /** The stream channel that resend requests name. Absent: the first. */
  channel?: number;
  /** The size of the socket buffer. */
  queueBytes: number;
  /** How many finished frames may wait for the caller. The buffers of older ones are reused. */
  keep: number;
  /** Where and how often, in ms, to send the datagram that keeps a firewall open. */
  traversal: { to: Endpoint; interval: number } | undefined;
  /** Shared memory in which the loop keeps the milliseconds since the last packet. */
  idleMs: Float64Array;
  /** Shared memory for the headers of a capture, if the stream has one. */
  captureLog?: SharedArrayBuffer;
  /** Given only by `gigerx check`: see withholding.ts. */
  withholdingTally?: Int32Array;
}

/** In ms: the longest that a request to stop goes unseen, or the counters go unpublished. */
const IDLE_WAIT = 50;
/** Resend deadlines must be served even if the socket always has more packets. */
const MAX_BATCHES_PER_TURN = 64;
/**
 * The loop lets the thread's event loop run this often, in ms. Only then are the caller's messages
 * answered, and only then does Deno end this thread if the Worker that started it was terminated.
 */
const YIELD_INTERVAL = 200;
export const TRAVERSAL_DATAGRAM: Uint8Array = new Uint8Array(8);

/** Drives the receiver core from a socket and the real clock. */
export class StreamLoop {
  readonly #config: LoopConfig;
  readonly #socket: PacketSocket;
  readonly #recorder: StreamRecorder | undefined;
  readonly #words: Int32Array;
  readonly #producer: FrameProducer;
  readonly #receiver: Receiver;
  readonly #naps: NapPlanner;
  readonly #command = new Uint8Array(MAX_RESEND_BYTES);
  #requestId = 0;
  #publishedAt = 0;
  #dropsReadAt = 0;
  /** The socket's drop count includes the loops before this one. */
  readonly #dropsBefore: number;
  #missingAtDropsRead = 0;
  #packetsAtPublish = 0;
  #lastPacketAt = -Infinity;
  #traversalTarget: Endpoint | undefined;
  #traversedAt = performance.now();
  #yieldedAt = performance.now();
  #mustYield = false;
  /** When the latest nap began, in which packets wait unread. NaN if a packet would wake us. */
  #napStartedAt = NaN;

  constructor(
    config: LoopConfig,
    socket: PacketSocket,
    exchange: Exchange,
    recorder?: StreamRecorder,
  ) {
    this.#config = config;
    this.#socket = socket;
    this.#recorder = recorder;
    this.#words = exchange.words;
    this.#dropsBefore = socket.drops();
    this.#traversalTarget = config.traversal?.to;
    this.#naps = new NapPlanner(config.queueBytes, config.packetSize, socket.lag);
    this.#producer = new FrameProducer(exchange, config.keep, (shared) => socket.fastView(shared));
    this.#producer.noteNewest(-1);
    const bufferHoldsFrames = config.queueBytes >= 2 * config.payloadSize;
    const coreConfig = { ...config, receiveLag: socket.lag, bufferHoldsFrames };
    this.#receiver = new Receiver(coreConfig, this.#producer, {
      request: (request: ResendRequest): void => {
        this.#requestId = nextRequestId(this.#requestId);
        const length = encodeResend(this.#command, this.#requestId, request, config.channel);
        socket.send(this.#command, length, config.camera);
        recorder?.noteSent(this.#command, length, config.camera, performance.now());
      },
      deliver: (report: DeliveryReport): void => this.#producer.offer(report),
      sample: config.paced ? emit<PacingSample> : undefined,
      hostDrops: (): number | undefined =>
        socket.backend === "portable" ? undefined : socket.drops() - this.#dropsBefore,
    });
  }

  async run(): Promise<void> {
    while (Atomics.load(this.#words, Word.stop) === 0) {
      const waiting = this.#turn();
      if (waiting) await waiting;
      if (this.#mustYield) {
        this.#mustYield = false;
        await setImmediate();
      }
    }
    this.#handleNotice(performance.now());
    this.#publish(performance.now());
    this.#recorder?.noteDrops();
  }

  setPacketDelay(ms: number): void {
    this.#receiver.packetDelay = ms;
  }

  setTraversalTarget(to: Endpoint): void {
    this.#traversalTarget = to;
  }

  /** Reads what has arrived, serves the deadlines that are due, and sleeps. */
  #turn(): void | Promise<void> {
    const receiver = this.#receiver;
    // The time is taken before reading, so no deadline fires for a packet that has arrived.
    let now = performance.now();
    if (this.#words[Word.notice] !== 0) this.#handleNotice(now);
    const unreadSince = this.#napStartedAt || now;
    let packets = 0;
    let count = BATCH;
    while (count === BATCH && packets < BATCH * MAX_BATCHES_PER_TURN) {
      if (packets > 0) now = performance.now();
      receiver.blindTime = now - unreadSince;
      count = this.#readBatch(now);
      packets += count;
      if (this.#producer.hasOffers) this.#publish(now);
    }
    if (receiver.nextDeadline <= now) receiver.handleTimeout(now);
    this.#keepFirewallOpen(now);
    if (now - this.#yieldedAt >= YIELD_INTERVAL) {
      this.#yieldedAt = now;
      this.#mustYield = true;
    }
    this.#socket.flush();
    this.#producer.noteNewest(receiver.newestSequence);
    if (this.#producer.hasOffers || now - this.#publishedAt >= IDLE_WAIT) this.#publish(now);
    if (count < BATCH || !this.#socket.nap) return this.#sleep(packets, now);
  }

  #handleNotice(now: number): void {
    const notice = Atomics.exchange(this.#words, Word.notice, 0);
    if (notice & Notice.cameraLost) this.#receiver.forgetIds(now);
    if (notice & Notice.starting) this.#receiver.expectRestart(now);
  }

  #readBatch(now: number): number {
    const count = this.#socket.receive();
    this.#recorder?.noteBatch(count, now);
    const { memory, batch } = this.#socket;
    this.#receiver.handleBatch(memory, batch, count, this.#config.camera.ip, now);
    return count;
  }

  #sleep(packets: number, now: number): void | Promise<void> {
    const planned = this.#socket.nap ? this.#naps.plan(this.#receiver, packets, now) : 0;
    // Pacing times each frame from its first data packet, which a nap would make seem late.
    const nap = this.#config.paced && this.#receiver.awaitsFirstData ? 0 : planned;
    const sleepsAt = performance.now();
    const limit = Math.min(this.#receiver.nextDeadline - sleepsAt, IDLE_WAIT);
    this.#napStartedAt = nap > 0 ? now : NaN;
    if (nap === 0) return this.#socket.wait(limit);
    const sleep = Math.min(nap - (sleepsAt - now), Math.max(limit, this.#naps.uninterrupted));
    if (sleep > 0) this.#socket.nap!(sleep);
  }

  #publish(now: number): void {
    const { counters } = this.#receiver;
    // Reading the kernel's drop count costs a system call, so it is done only after a loss.
    const missing = counters.packetsRecovered + counters.packetsLost;
    const due = now - this.#dropsReadAt >= IDLE_WAIT || Atomics.load(this.#words, Word.stop) !== 0;
    if (missing !== this.#missingAtDropsRead && due) {
      counters.packetsDroppedByHost = this.#socket.drops() - this.#dropsBefore;
      this.#missingAtDropsRead = missing;
      this.#dropsReadAt = now;
    }
    if (counters.packetsReceived !== this.#packetsAtPublish) this.#lastPacketAt = now;
    this.#packetsAtPublish = counters.packetsReceived;
    this.#config.idleMs[0] = now - this.#lastPacketAt;
    this.#publishedAt = now;
    this.#producer.publish(counters);
  }

  #keepFirewallOpen(now: number): void {
    const { traversal } = this.#config;
    if (!traversal || now - this.#traversedAt < traversal.interval) return;
    this.#traversedAt = now;
    this.#socket.send(TRAVERSAL_DATAGRAM, TRAVERSAL_DATAGRAM.length, this.#traversalTarget!);
  }
}
