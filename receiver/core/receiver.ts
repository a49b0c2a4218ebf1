import { createPolicy } from "../../resend/drivers.ts";
import type { ResendPolicy } from "../../resend/policy.ts";
import type { ReceiveWindow } from "../../resend/window/receive_window.ts";
import { Format, PacketHeader } from "../../transport/protocol/gvsp.ts";
import type { PacketMemory } from "../../transport/common/packet_memory.ts";
import { isError } from "../../transport/protocol/status.ts";
import type { BufferPool } from "./buffer_pool.ts";
import { type FrameAssembly, PACKET_SLACK } from "./frame_assembly.ts";
import { FrameCloser } from "./frame_closer.ts";
import { OpenFrames } from "./open_frames.ts";
import { PacketIntake } from "./packet_intake.ts";
import type { ReceiverConfig, ReceiverOutput } from "./receiver_config.ts";
import { RequestSender } from "./request_sender.ts";
import { type Counters, newCounters } from "./statistics.ts";

/** Open frames beyond those that have a buffer. */
const MAX_BUFFERLESS_FRAMES = 64;
/** A frame heard from within this many ms is still being sent. */
const FLOWING = 20;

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
  readonly #intake: PacketIntake;
  readonly #closer: FrameCloser;
  readonly #maxDatagram: number;
  readonly #resendEnabled: boolean;
  /** The frame that the last packet went to, which is nearly always the next one's too. */
  #current: FrameAssembly | undefined;
  #joining: boolean;

  constructor(config: ReceiverConfig, pool: BufferPool, output: ReceiverOutput) {
    this.#pool = pool;
    this.#joining = config.joining ?? false;
    this.#maxDatagram = config.packetSize + PACKET_SLACK;
    this.#resendEnabled = config.resend.enableResend && config.cameraResends !== false;
    this.#requests = new RequestSender(this.counters, output);
    this.#policy = createPolicy({ ...config.resend, enableResend: this.#resendEnabled }, {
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
    this.#intake = new PacketIntake({
      header: this.#header,
      counters: this.counters,
      frames: this.#frames,
      policy: this.#policy,
      requests: this.#requests,
      resendEnabled: this.#resendEnabled,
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
    return this.#resendEnabled && this.#frames.list[0]?.firstPassOver === true;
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
      header.packetId !== 0 && frame.fatalReason === undefined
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

  /** An acquisition is about to start, and with it some cameras number their blocks from 1 again. */
  expectRestart(now: number): void {
    const { list } = this.#frames;
    // Only a frame that is still flowing can be told from a new one under the same id.
    while (list.length > 0 && (list[0].firstPassOver || now - list[0].lastPacketAt > FLOWING)) {
      this.#deliverOldest(now, "interrupted");
    }
    this.#current = undefined;
    this.#frames.restartExpected = true;
  }

  /** The camera has been reconnected: its next block id bears no relation to its last. */
  forgetIds(now: number): void {
    this.closeAll(now);
    this.#frames.ids.newest = undefined;
  }

  #requestsDueAt(frame: FrameAssembly): number {
    return frame.complete || frame.fatalReason ? Infinity : this.#policy.requestsDueAt(frame);
  }

  #route(memory: PacketMemory, at: number, length: number, now: number): void {
    const header = this.#header;
    if (isError(header.status)) {
      this.#intake.acceptError(now);
      return this.#deliverFinished(now, -Infinity);
    }
    // Block 0 does not exist in standard ids; cameras use it for test packets.
    const noBlock = header.blockLow === 0 && !header.extended;
    if (noBlock || header.format === 0 || header.format > Format.genDc) {
      this.counters.packetsMalformed++;
      return;
    }
    if (this.#joining && this.#skipJoined()) return;
    const frame = this.#frames.admit(header, memory.bytes, at, length, now);
    if (frame === "set-aside") return;
    if (frame !== "late" && frame.buffer < 0 && !frame.fatalReason) this.#attachBuffer(frame);
    if (frame === "late" || frame.fatalReason) {
      this.counters.packetsLate++;
      const sequence = this.#frames.sequenceOf(header);
      this.#policy.handleDuplicate(sequence, header.packetId, header.resent, now);
    } else {
      if (!this.#frames.restartExpected) this.#current = frame;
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
    if (buffer < 0) frame.fatalReason = "no-buffer";
    else frame.attach(buffer, this.#pool.buffers[buffer]);
  }

  #accept(
    frame: FrameAssembly,
    memory: PacketMemory,
    at: number,
    length: number,
    now: number,
  ): void {
    this.#intake.accept(frame, memory, at, length, now);
    if (frame.trailerId >= 0) this.#deliverFinished(now, -Infinity);
  }

  /** Delivers from the oldest frame on. Only `handleTimeout` lets time fail one: `expiry`. */
  #deliverFinished(now: number, expiry: number): void {
    const { list } = this.#frames;
    while (list.length > 0) {
      const frame = list[0];
      const cannotComplete = frame.fatalReason ||
        frame.gaveUpBecause && frame.firstPassOver && frame.settled;
      if (frame.complete || cannotComplete) this.#deliverOldest(now);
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
