// The receiver core turns a camera's stream packets into frames. It is a state machine with no
// socket, clock, timer or promise, so any thread can run it: the stream worker does for a live
// camera, and `tune` and the tests do on a virtual clock.
//
// A packet passes through this folder in this order: receiver.ts reads its header; open_frames.ts
// finds its frame; packet_intake.ts counts it and tells the resend policy; frame_assembly.ts stores
// it. When the frame ends, frame_check.ts decides whether it is exact, and frame_closer.ts
// delivers. packet_run.ts does the same for a series of ordinary packets at once.

import { createPolicy } from "../../resend/drivers.ts";
import type { ResendPolicy } from "../../resend/policy.ts";
import { ResendMarking } from "../../resend/resend_marking.ts";
import type { ReceiveWindow } from "../../resend/window/receive_window.ts";
import { Format, isKnownFormat, PacketHeader } from "../../transport/protocol/gvsp.ts";
import type { PacketMemory } from "../../transport/common/packet_memory.ts";
import { isError } from "../../transport/protocol/status.ts";
import { BlockedPath } from "./blocked_path.ts";
import type { BufferPool } from "./buffer_pool.ts";
import { handleRefusal, isRefusal } from "./error_packets.ts";
import { type FrameAssembly, PACKET_SLACK } from "./frame_assembly.ts";
import { FrameCloser } from "./frame_closer.ts";
import { isEarlyId, OpenFrames } from "./open_frames.ts";
import { PacketIntake } from "./packet_intake.ts";
import { type Datagrams, RunIntake } from "./packet_run.ts";
import { PassWatch } from "./pass_watch.ts";
import type { ReceiverConfig, ReceiverOutput } from "./receiver_config.ts";
import { RequestSender } from "./request_sender.ts";
import { type Counters, newCounters } from "./statistics.ts";

/** How many more frames may be open than the pool has buffers. */
const MAX_BUFFERLESS_FRAMES = 64;
/** A frame whose last packet came within this time is taken to be still on its way. */
const STILL_SENDING_MS = 20;
/** The longest that the stream worker leaves its socket unread on purpose. */
const LONGEST_NAP_MS = 4;

/** Hand it datagrams and the time in ms, and call `handleTimeout` when `nextDeadline` comes. */
export class Receiver {
  readonly counters: Counters = newCounters();
  readonly #header = new PacketHeader();
  readonly #pool: BufferPool;
  readonly #frames: OpenFrames;
  readonly #policy: ResendPolicy;
  readonly #requests: RequestSender;
  readonly #intake: PacketIntake;
  readonly #runs: RunIntake;
  readonly #passes: PassWatch;
  readonly #closer: FrameCloser;
  readonly #maxDatagram: number;
  readonly #receiveLag: number;
  readonly #resendEnabled: boolean;
  /** The frame that the last packet went to. The next packet nearly always skips the search. */
  #current: FrameAssembly | undefined;
  /** True until the end of a frame that was already under way when the stream opened. */
  #joining: boolean;

  constructor(config: ReceiverConfig, pool: BufferPool, output: ReceiverOutput) {
    const marking = new ResendMarking();
    const path = new BlockedPath();
    this.#pool = pool;
    this.#joining = config.joining ?? false;
    this.#maxDatagram = config.packetSize + PACKET_SLACK;
    this.#receiveLag = config.receiveLag ?? 0;
    this.#resendEnabled = config.resend.enableResend && config.cameraResends !== false;
    this.#requests = new RequestSender(this.counters, path, output);
    this.#policy = createPolicy({ ...config.resend, enableResend: this.#resendEnabled }, {
      packetDelay: config.packetDelay ?? 0,
      receiveLag: this.#receiveLag,
      marking,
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
    this.#passes = new PassWatch(config, this.counters, output);
    this.#intake = new PacketIntake({
      header: this.#header,
      counters: this.counters,
      policy: this.#policy,
      marking,
      passes: this.#passes,
      resendEnabled: this.#resendEnabled,
    });
    this.#runs = new RunIntake(this.counters, this.#policy);
    this.#closer = new FrameCloser(config, this.#frames, path, this.counters, output);
  }

  /** Tells how long the socket went unread before the datagrams that follow. */
  set blindTime(ms: number) {
    this.#policy.blindTime = ms;
  }

  /** Tells the camera's new inter-packet delay, in ms. */
  set packetDelay(ms: number) {
    this.#policy.handlePacketDelay(ms);
  }

  /** How many packets of the newest frame the camera has yet to send. */
  get packetsAwaited(): number {
    const newest = this.#frames.list.at(-1);
    return newest && newest.trailerId < 0 ? newest.end - 1 - newest.highest : 0;
  }

  /** Whether only the leader of the newest frame has come. */
  get awaitsFirstData(): boolean {
    return this.#frames.list.at(-1)?.highest === 0;
  }

  /** Whether the oldest open frame waits for nothing but resends. */
  get awaitsResends(): boolean {
    return this.#resendEnabled && this.#frames.list[0]?.firstPassOver === true;
  }

  /** The sequence number of the latest frame to have begun. */
  get newestSequence(): number {
    return this.#frames.ids.sequence;
  }

  /** When `handleTimeout` must next be called, or Infinity. */
  get nextDeadline(): number {
    const { list } = this.#frames;
    let deadline = list.length > 0 ? this.#policy.expiresAt(list[0]) : Infinity;
    for (const frame of list) deadline = Math.min(deadline, this.#requestsDueAt(frame));
    return deadline;
  }

  /** Handles the first `count` datagrams, in order. Those of any other sender are only counted. */
  handleBatch(
    memory: PacketMemory,
    datagrams: Datagrams,
    count: number,
    cameraIp: number,
    now: number,
  ): void {
    const { offsets, lengths, sourceIps } = datagrams;
    for (let i = 0; i < count;) {
      const frame = this.#current;
      const isOurs = sourceIps[i] === cameraIp;
      const taken = isOurs && frame
        ? this.#runs.accept(frame, memory, datagrams, i, count, now)
        : 0;
      if (!isOurs) this.counters.packetsForeign++;
      else if (taken === 0) this.handleDatagram(memory, offsets[i], lengths[i], now);
      i += taken || 1;
    }
  }

  /** Of a datagram that is larger than the packet size allows, only the header is read. */
  handleDatagram(memory: PacketMemory, at: number, length: number, now: number): void {
    const header = this.#header;
    const hasHeader = header.read(memory.bytes, at, length);
    if (!hasHeader || length > this.#maxDatagram) {
      this.counters.packetsMalformed++;
      if (hasHeader) this.#noteOversized(now);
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
    else {
      if (isError(header.status)) this.counters.packetsWithError++;
      this.#route(memory, at, length, now);
    }
  }

  /** Sends the requests that are due, and fails the frames whose time is up. */
  handleTimeout(now: number): void {
    this.#deliverFinished(now, true);
    for (const frame of this.#frames.list) {
      if (this.#requestsDueAt(frame) <= now) this.#policy.handleTimeout(frame, now);
    }
    this.#deliverFinished(now, true);
  }

  /** Delivers every open frame as it stands. */
  closeAll(now: number): void {
    while (this.#frames.list.length > 0) this.#deliverOldest(now, "interrupted");
  }

  /**
   * An acquisition is about to start, and with it some cameras number their blocks from 1 again.
   */
  expectRestart(now: number): void {
    const { list } = this.#frames;
    // The new acquisition's packets could fill the holes of an old frame that has the same id. So
    // only a frame that is still on its way stays open.
    while (list[0] && (list[0].firstPassOver || now - list[0].lastPacketAt > STILL_SENDING_MS)) {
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

  /** The full handling of a packet: any but an ordinary one of the current frame comes here. */
  #route(memory: PacketMemory, at: number, length: number, now: number): void {
    const header = this.#header;
    const hasError = isError(header.status);
    if (hasError && this.#takeAsRefusal(length > header.size, now)) return;
    if (isTestPacket(header) || !hasError && !isKnownFormat(header.format)) {
      if (!hasError) this.counters.packetsMalformed++;
      return;
    }
    if (this.#joining && this.#isOfJoinedFrame()) return;
    let frame = this.#frames.admit(header, memory.bytes, at, length, now);
    if (frame === "set-aside") return;
    if (frame !== "late" && this.#mayBeOfNextExposure(frame, now)) {
      while (this.#frames.list.includes(frame)) this.#deliverOldest(now, "interrupted");
      frame = "late";
    }
    if (hasError) {
      if (frame !== "late" && !frame.fatalReason) {
        frame.fatalReason = "camera-error";
        frame.status = header.status;
      }
    } else if (frame !== "late" && this.#canStore(frame)) {
      const { reuse, restartExpected } = this.#frames;
      const isData = header.packetId > 0;
      if (isData) reuse.noteData(now);
      this.#current = isData && !restartExpected && !reuse.threatens(frame) ? frame : undefined;
      this.#accept(frame, memory, at, length, now);
    } else {
      this.counters.packetsLate++;
      const sequence = this.#frames.sequenceOf(header);
      this.#policy.handleDuplicate(sequence, header.packetId, header.resent, now);
    }
    this.#deliverFinished(now, false);
  }

  /** Handles an error packet if it only refuses a resend. False if it reports a damaged frame. */
  #takeAsRefusal(hasBody: boolean, now: number): boolean {
    const frame = this.#frames.find(this.#header);
    if (!isRefusal(this.#header, hasBody, frame)) return false;
    if (frame) handleRefusal(this.#header, hasBody, frame, this.#policy, now);
    this.#deliverFinished(now, false);
    return true;
  }

  /** The socket has cut the packet short. Its frame must then fail for that, and not for loss. */
  #noteOversized(now: number): void {
    const header = this.#header;
    const isData = header.format >= Format.payload && isKnownFormat(header.format);
    if (!isData || isError(header.status) || isTestPacket(header) || this.#joining) return;
    const frame = this.#frames.findOrOpenNext(header, now);
    frame?.noteUnusable(header.packetId, "oversized-packets");
  }

  /** Whether a camera that reuses block ids may have moved on to its next frame under this one. */
  #mayBeOfNextExposure(frame: FrameAssembly, now: number): boolean {
    const { reuse, restartExpected } = this.#frames;
    if (frame.complete) return false;
    if (restartExpected && frame.highest > 0 && now - frame.lastPacketAt > STILL_SENDING_MS) {
      return isEarlyId(frame);
    }
    if (!reuse.threatens(frame)) return false;
    const ownDelay = this.#receiveLag + Math.min(this.#policy.blindTime, LONGEST_NAP_MS);
    return reuse.isTooLate(frame, this.#header, ownDelay, now);
  }

  /** Whether the packet is of the frame that was under way when the stream opened. */
  #isOfJoinedFrame(): boolean {
    const { packetId, format } = this.#header;
    // A leader starts a new frame. So does packet 1, unless it is the very first to arrive.
    this.#joining = packetId !== 0 && (this.counters.packetsReceived === 1 || packetId > 1);
    if (!this.#joining) return false;
    this.counters.framesJoinedLate = 1;
    this.#joining = format !== Format.trailer;
    return true;
  }

  /** Takes a buffer for the frame if it needs one. False if the frame has already failed. */
  #canStore(frame: FrameAssembly): boolean {
    if (frame.buffer < 0 && !frame.fatalReason) {
      const buffer = this.#pool.acquire();
      if (buffer < 0) frame.fatalReason = "no-buffer";
      else frame.attach(buffer, this.#pool.buffers[buffer]);
    }
    return !frame.fatalReason;
  }

  #accept(
    frame: FrameAssembly,
    memory: PacketMemory,
    at: number,
    length: number,
    now: number,
  ): void {
    this.#intake.accept(frame, memory, at, length, now);
    if (frame.trailerId >= 0) this.#deliverFinished(now, false);
  }

  /**
   * Delivers finished frames, oldest first. Frames past their deadline fail only if `failExpired`
   * is set, since while datagrams are being handled, the rest of the frame may be among them.
   */
  #deliverFinished(now: number, failExpired: boolean): void {
    const { list } = this.#frames;
    while (list.length > 0) {
      const frame = list[0];
      const cannotComplete = frame.fatalReason ||
        frame.gaveUpBecause && frame.firstPassOver && frame.settled;
      if (frame.complete || cannotComplete) this.#deliverOldest(now);
      else if (failExpired && this.#policy.hasExpired(frame, now)) this.#deliverOldest(now);
      else if (this.#oldestBlocksOthers()) this.#deliverOldest(now, "pool-full");
      else return;
    }
  }

  /** Whether waiting any longer for the oldest frame would leave the next one without a buffer. */
  #oldestBlocksOthers(): boolean {
    const { list } = this.#frames;
    if (list.length > this.#pool.buffers.length + MAX_BUFFERLESS_FRAMES) return true;
    return list.length > 2 && !this.#pool.hasFree();
  }

  #deliverOldest(now: number, closedEarly?: "pool-full" | "interrupted"): void {
    const frame = this.#frames.list[0];
    if (frame === this.#current) this.#current = undefined;
    this.#passes.end(frame, closedEarly === "interrupted");
    this.#policy.handleClose(frame);
    this.#requests.noteFrameClosed();
    this.#closer.close(frame, now, closedEarly);
  }
}

/** Block 0 does not exist in standard ids; cameras use it for test packets. */
function isTestPacket({ blockLow, extended }: PacketHeader): boolean {
  return blockLow === 0 && !extended;
}
