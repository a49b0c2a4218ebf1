import { createPolicy } from "../resend/drivers.ts";
import type { ResendSettings } from "../resend/parameters.ts";
import type { ResendPolicy } from "../resend/policy.ts";
import type { ReceiveWindow } from "../resend/receive_window.ts";
import type { ResendRequest } from "../transport/gvcp.ts";
import { Format, PacketHeader } from "../transport/gvsp.ts";
import type { PacketMemory } from "../transport/packet_memory.ts";
import { isError, isTemporary, Status } from "../transport/status.ts";
import type { BufferPool } from "./buffer_pool.ts";
import { type FrameAssembly, PACKET_SLACK, type StreamShape } from "./frame_assembly.ts";
import { FrameCloser } from "./frame_closer.ts";
import type { FrameReport } from "./frame_report.ts";
import { isRefusal } from "./frame_verdict.ts";
import { OpenFrames } from "./open_frames.ts";
import { RequestSender } from "./request_sender.ts";
import { type Counters, newCounters } from "./statistics.ts";

export interface ReceiverConfig extends StreamShape {
  resend: ResendSettings;
  /** False for a camera without the resend capability. */
  cameraResends?: boolean;
  /** The camera's inter-packet delay in ms. */
  packetDelay?: number;
  /** How long, in ms, the back end may hold a packet back. */
  receiveLag?: number;
  /** The stream was already flowing, so its first frame may have begun without us. */
  joining?: boolean;
}

export interface ReceiverOutput {
  /** The request object is reused: encode or copy it at once. */
  request(request: ResendRequest, now: number): void;
  /** Called once per frame, in block order. */
  deliver(report: FrameReport, now: number): void;
}

/** Open frames beyond those that have a buffer. */
const MAX_BUFFERLESS_FRAMES = 64;

/**
 * The receiver core: a state machine with no socket, clock, timer or promise. Hand it datagrams
 * and the time in ms, and call `handleTimeout` when `nextDeadline` comes.
 */
export class Receiver {
  readonly counters: Counters = newCounters();
  readonly #header = new PacketHeader();
  readonly #pool: BufferPool;
  readonly #frames: OpenFrames;
  readonly #policy: ResendPolicy;
  readonly #requests: RequestSender;
  readonly #closer: FrameCloser;
  readonly #maxDatagram: number;
  readonly #asks: boolean;
  /** The frame that the last packet went to, which is nearly always the next one's too. */
  #current: FrameAssembly | undefined;
  #joining: boolean;
  #cameraMarksResends = false;

  constructor(config: ReceiverConfig, pool: BufferPool, output: ReceiverOutput) {
    this.#pool = pool;
    this.#joining = config.joining ?? false;
    this.#maxDatagram = config.packetSize + PACKET_SLACK;
    this.#asks = config.resend.enableResend && config.cameraResends !== false;
    this.#requests = new RequestSender(this.counters, output);
    this.#policy = createPolicy({ ...config.resend, enableResend: this.#asks }, {
      packetDelay: config.packetDelay ?? 0,
      receiveLag: config.receiveLag ?? 0,
      send: (window: ReceiveWindow, first: number, last: number, now: number): void =>
        this.#requests.send(window as FrameAssembly, first, last, now),
    });
    this.#frames = new OpenFrames(config, {
      counters: this.counters,
      closeAll: (now: number): void => this.closeAll(now),
      replay: (memory: PacketMemory, length: number, now: number): void => {
        this.#header.read(memory.bytes, 0, length);
        this.#route(memory, 0, length, now);
      },
    });
    this.#closer = new FrameCloser(config, this.#frames, this.counters, output);
  }

  /** Tells how long the socket went unread before the datagrams that follow. */
  set blindTime(ms: number) {
    this.#policy.blindTime = ms;
  }

  /** Packets still to come in the newest frame's first pass. */
  get packetsAwaited(): number {
    const newest = this.#frames.list.at(-1);
    return newest && newest.trailerId < 0 ? newest.end - 1 - newest.highest : 0;
  }

  /** Whether a frame waits for nothing but resends. */
  get awaitsResends(): boolean {
    return this.#asks && this.#frames.list[0]?.firstPassOver === true;
  }

  /** The sequence number of the latest frame to have begun. */
  get newestSequence(): number {
    return this.#frames.ids.sequence;
  }

  get nextDeadline(): number {
    const { list } = this.#frames;
    let deadline = list.length > 0 ? this.#policy.expiresAt(list[0]) : Infinity;
    for (const frame of list) deadline = Math.min(deadline, this.#requestsDueAt(frame));
    return deadline;
  }

  handleDatagram(memory: PacketMemory, at: number, length: number, now: number): void {
    const header = this.#header;
    if (length > this.#maxDatagram || !header.read(memory.bytes, at, length)) {
      this.counters.packetsMalformed++;
      return;
    }
    this.counters.packetsReceived++;
    this.counters.bytesReceived += length;
    const frame = this.#current;
    if (
      frame !== undefined && header.blockLow === frame.blockLow && header.status < 0x8000 &&
      header.blockHigh === frame.blockHigh && header.extended === frame.extended &&
      header.packetId !== 0 && frame.ruin === undefined
    ) this.#accept(frame, memory, at, length, now);
    else this.#route(memory, at, length, now);
  }

  /** Sends the requests that are due, and fails the frames whose time is up. */
  handleTimeout(now: number): void {
    this.#deliverFinished(now, now);
    for (const frame of this.#frames.list) {
      if (this.#requestsDueAt(frame) <= now) this.#policy.handleTimeout(frame, now);
    }
    this.#deliverFinished(now, now);
  }

  /** Delivers every open frame as it stands. */
  closeAll(now: number): void {
    while (this.#frames.list.length > 0) this.#deliverOldest(now, "interrupted");
  }

  /** The camera has been reconnected: its next block id bears no relation to its last. */
  forgetIds(now: number): void {
    this.closeAll(now);
    this.#frames.ids.newest = undefined;
  }

  #requestsDueAt(frame: FrameAssembly): number {
    return frame.complete || frame.ruin ? Infinity : this.#policy.requestsDueAt(frame);
  }

  #route(memory: PacketMemory, at: number, length: number, now: number): void {
    const header = this.#header;
    if (isError(header.status)) return this.#handleError(now);
    // Block 0 does not exist in standard ids; cameras use it for test packets.
    const noBlock = header.blockLow === 0 && !header.extended;
    if (noBlock || header.format === 0 || header.format > Format.genDc) {
      this.counters.packetsMalformed++;
      return;
    }
    if (this.#joining && this.#skipJoined()) return;
    const frame = this.#frames.admit(header, memory.bytes, at, length, now);
    if (frame === "set-aside") return;
    if (frame !== "late" && frame.buffer < 0 && !frame.ruin) this.#attachBuffer(frame);
    if (frame === "late" || frame.ruin) {
      this.counters.packetsLate++;
      const sequence = this.#frames.sequenceOf(header);
      this.#policy.handleDuplicate(sequence, header.packetId, header.resent, now);
    } else {
      this.#current = frame;
      this.#accept(frame, memory, at, length, now);
    }
    this.#deliverFinished(now, -Infinity);
  }

  #skipJoined(): boolean {
    const { packetId, format } = this.#header;
    this.#joining = packetId !== 0 && (this.counters.packetsReceived === 1 || packetId > 1);
    if (!this.#joining) return false;
    this.counters.framesJoinedLate = 1;
    this.#joining = format !== Format.trailer;
    return true;
  }

  #attachBuffer(frame: FrameAssembly): void {
    const buffer = this.#pool.acquire();
    if (buffer < 0) frame.ruin = "no-buffer";
    else frame.attach(buffer, this.#pool.buffers[buffer]);
  }

  #accept(
    frame: FrameAssembly,
    memory: PacketMemory,
    at: number,
    length: number,
    now: number,
  ): void {
    const header = this.#header;
    const id = header.packetId;
    const body = at + header.size;
    const { highest } = frame;
    if (id <= highest && !this.#isWelcome(frame, memory, body, length - header.size, now)) return;
    if (!frame.store(header, memory, body, length - header.size)) {
      this.counters.packetsMalformed++;
      return;
    }
    frame.arrive(id, now);
    if (id <= highest || id <= frame.highestRequested) this.#countRecovery(frame, id <= highest);
    if (header.format !== Format.payload || header.status !== 0) this.#noteUnusual(frame);
    this.#policy.handleArrival(frame, id, highest, header.resent, now);
    if (frame.trailerId >= 0) this.#deliverFinished(now, -Infinity);
  }

  /** Whether a packet from behind the frame's front should be stored. */
  #isWelcome(
    frame: FrameAssembly,
    memory: PacketMemory,
    body: number,
    length: number,
    now: number,
  ): boolean {
    const { packetId: id, resent } = this.#header;
    if (!frame.received.has(id)) {
      // Once a camera has mislabelled a packet, only answers may fill holes.
      if (this.counters.packetsConflicting === 0 || !this.#asks) return true;
      if (resent || frame.requests(id) > 0 && !this.#cameraMarksResends) return true;
      this.counters.packetsStray++;
      return false;
    }
    const verdict = frame.judgeCopy(this.#header, memory.bytes, body, length, now);
    if (verdict === "better") {
      this.counters.packetsMalformed++;
      return true;
    }
    this.counters.packetsDuplicate++;
    if (verdict === "conflict") this.counters.packetsConflicting++;
    else this.#policy.handleDuplicate(frame.sequence, id, resent, now);
    return false;
  }

  #countRecovery(frame: FrameAssembly, filledHole: boolean): void {
    const { packetId, resent } = this.#header;
    if (resent) this.#cameraMarksResends = true;
    // Many cameras do not mark resends, and then our own requests are the only evidence.
    const answer = resent || frame.requests(packetId) > 0 && !this.#cameraMarksResends;
    if (!filledHole && !answer) return;
    frame.packetsRecovered++;
    this.counters.packetsRecovered++;
    if (!answer) this.counters.packetsReordered++;
  }

  #noteUnusual(frame: FrameAssembly): void {
    const { status, packetId, resent } = this.#header;
    if (status !== Status.success && status !== Status.resent) frame.status = status;
    if (packetId !== 0 || !frame.leader) return;
    const ticks = frame.leader.ticksHigh * 2 ** 32 + frame.leader.ticksLow;
    this.#frames.ids.noteLeader(frame.sequence, resent || frame.requests(0) > 0 ? NaN : ticks);
  }

  /** An error packet is a bare header. It is never data and never opens a frame. */
  #handleError(now: number): void {
    const { status, packetId: id } = this.#header;
    this.counters.packetsWithError++;
    const frame = this.#frames.find(this.#header);
    if (!frame || frame.complete) return;
    if (id >= frame.end && status !== Status.removedWithEarlier) return;
    if (isTemporary(status)) {
      frame.heardAt = now;
      if (frame.requests(id) > 0) this.#policy.handleDeferral(frame, id, now);
      return;
    }
    if (this.#requests.retriesTrailer(frame, id, now)) return;
    const first = status === Status.removedWithEarlier ? 0 : id;
    for (let gone = first; gone <= id && gone < frame.end; gone++) {
      frame.abandon(gone, "unavailable");
    }
    if (!isError(frame.status) || !isRefusal(status)) frame.status = status;
    this.#deliverFinished(now, -Infinity);
  }

  /** Delivers from the oldest frame on. Only `handleTimeout` lets time fail one: `expiry`. */
  #deliverFinished(now: number, expiry: number): void {
    const { list } = this.#frames;
    while (list.length > 0) {
      const frame = list[0];
      const hopeless = frame.ruin || frame.surrender && frame.firstPassOver && frame.settled;
      if (frame.complete || hopeless) this.#deliverOldest(now);
      else if (expiry > -Infinity && this.#policy.expiresAt(frame) <= expiry) {
        this.#deliverOldest(now);
      } else if (this.#blocksOthers()) this.#deliverOldest(now, "pool-full");
      else return;
    }
  }

  /** Waiting any longer for the oldest frame would cost the next one its buffer. */
  #blocksOthers(): boolean {
    const { list } = this.#frames;
    if (list.length > this.#pool.buffers.length + MAX_BUFFERLESS_FRAMES) return true;
    return list.length > 2 && !this.#pool.hasFree();
  }

  #deliverOldest(now: number, cutShort?: "pool-full" | "interrupted"): void {
    const frame = this.#frames.list[0];
    if (frame === this.#current) this.#current = undefined;
    this.#policy.handleClose(frame);
    this.#requests.noteFrame(frame);
    this.#closer.close(frame, now, cutShort);
  }
}
