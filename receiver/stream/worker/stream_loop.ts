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
  queueBytes: number;
  /** Frames that wait for the consumer before the oldest is taken back. */
  keep: number;
  /** Where and how often, in ms, to send the datagram that keeps a firewall open. */
  traversal: { to: Endpoint; interval: number } | undefined;
}

/** The longest that a request to stop, or a change in the counters, goes unnoticed. */
const IDLE_WAIT = 50;
/** A socket that never runs dry must not starve the timers. */
const MAX_BATCHES_PER_TURN = 64;
export const TRAVERSAL_DATAGRAM: Uint8Array = new Uint8Array(8);

/** Drives the receiver core from a socket and the real clock. */
export class StreamLoop {
  readonly #config: LoopConfig;
  readonly #socket: PacketSocket;
  readonly #words: Int32Array;
  readonly #producer: FrameProducer;
  readonly #receiver: Receiver;
  readonly #naps: NapPlanner;
  readonly #command = new Uint8Array(MAX_RESEND_BYTES);
  #requestId = 0;
  #publishedAt = 0;
  #dropsReadAt = 0;
  #missing = 0;
  #traversedAt = performance.now();
  /** When the socket was last left unwatched; NaN while any packet would have woken us. */
  #blindSince = NaN;

  constructor(config: LoopConfig, socket: PacketSocket, exchange: Exchange) {
    this.#config = config;
    this.#socket = socket;
    this.#words = exchange.words;
    this.#naps = new NapPlanner(config.queueBytes, config.packetSize, socket.lag);
    this.#producer = new FrameProducer(exchange, config.keep, (shared) => socket.fastView(shared));
    this.#producer.noteNewest(-1);
    this.#receiver = new Receiver({ ...config, receiveLag: socket.lag }, this.#producer, {
      request: (request: ResendRequest): void => {
        this.#requestId = nextRequestId(this.#requestId);
        const length = encodeResend(this.#command, this.#requestId, request);
        socket.send(this.#command, length, config.camera);
      },
      deliver: (report: DeliveryReport): void => this.#producer.offer(report),
    });
  }

  async run(): Promise<void> {
    while (Atomics.load(this.#words, Word.stop) === 0) {
      const waiting = this.#turn();
      if (waiting) await waiting;
    }
    this.#handleNotice(performance.now());
    this.#publish(performance.now());
  }

  #turn(): void | Promise<void> {
    const receiver = this.#receiver;
    // Taken before reading, so that a timeout never fires for a packet that is already here.
    let now = performance.now();
    if (this.#words[Word.notice] !== 0) this.#handleNotice(now);
    const blindSince = this.#blindSince || now;
    let packets = 0;
    let count = BATCH;
    while (count === BATCH && packets < BATCH * MAX_BATCHES_PER_TURN) {
      if (packets > 0) now = performance.now();
      receiver.blindTime = now - blindSince;
      count = this.#readBatch(now);
      packets += count;
      if (this.#producer.hasOffers) this.#publish(now);
    }
    if (receiver.nextDeadline <= now) receiver.handleTimeout(now);
    this.#keepFirewallOpen(now);
    this.#socket.flush();
    this.#producer.noteNewest(receiver.newestSequence);
    if (this.#producer.hasOffers || now - this.#publishedAt >= IDLE_WAIT) this.#publish(now);
    if (count < BATCH || !this.#socket.nap) return this.#rest(packets, now);
  }

  #handleNotice(now: number): void {
    const notice = Atomics.exchange(this.#words, Word.notice, 0);
    if (notice & Notice.cameraLost) this.#receiver.forgetIds(now);
    if (notice & Notice.starting) this.#receiver.expectRestart(now);
  }

  #readBatch(now: number): number {
    const count = this.#socket.receive();
    const { memory, batch: { offsets, lengths, sourceIps } } = this.#socket;
    const receiver = this.#receiver;
    const cameraIp = this.#config.camera.ip;
    for (let i = 0; i < count; i++) {
      if (sourceIps[i] === cameraIp) receiver.handleDatagram(memory, offsets[i], lengths[i], now);
      else receiver.counters.packetsForeign++;
    }
    return count;
  }

  #rest(packets: number, now: number): void | Promise<void> {
    const nap = this.#socket.nap ? this.#naps.plan(this.#receiver, packets, now) : 0;
    const restsAt = performance.now();
    const limit = Math.min(this.#receiver.nextDeadline - restsAt, IDLE_WAIT);
    this.#blindSince = nap > 0 ? now : NaN;
    if (nap === 0) return this.#socket.wait(limit);
    const sleep = Math.min(nap - (restsAt - now), limit);
    if (sleep > 0) this.#socket.nap!(sleep);
  }

  #publish(now: number): void {
    const { counters } = this.#receiver;
    // Asking the kernel is a system call, and it can only have dropped packets if some are missing.
    const missing = counters.packetsRecovered + counters.packetsLost;
    const due = now - this.#dropsReadAt >= IDLE_WAIT || Atomics.load(this.#words, Word.stop) !== 0;
    if (missing !== this.#missing && due) {
      counters.packetsDroppedByHost = this.#socket.drops();
      this.#missing = missing;
      this.#dropsReadAt = now;
    }
    this.#publishedAt = now;
    this.#producer.publish(counters);
  }

  #keepFirewallOpen(now: number): void {
    const { traversal } = this.#config;
    if (!traversal || now - this.#traversedAt < traversal.interval) return;
    this.#traversedAt = now;
    this.#socket.send(TRAVERSAL_DATAGRAM, TRAVERSAL_DATAGRAM.length, traversal.to);
  }
}
