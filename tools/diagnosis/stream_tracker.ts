// Follows one stream: finds the frame of each packet and request, through wraps, restarts and gaps
// in the ids, and hands each frame on once nothing more can change it.

import type { Endpoint } from "../../transport/protocol/address.ts";
import type { ResendRequest } from "../../transport/protocol/gvcp.ts";
import {
  blockDistance,
  type BlockId,
  Format,
  PacketHeader,
  stepBlock,
} from "../../transport/protocol/gvsp.ts";
import { isError } from "../../transport/protocol/status.ts";
import type { Datagram } from "../capture/datagrams.ts";
import {
  continuesAcrossParts,
  isNewAcquisition,
  isNextInStream,
  TRUSTED_BLOCK_JUMP,
  TRUSTED_PACKET_JUMP,
} from "./id_jumps.ts";
import type { LinkLoad } from "./link_load.ts";
import { ObservedFrame } from "./observed_frame.ts";
import { PacketRecorder } from "./packet_recorder.ts";
import { flowKey, follows, isStreamPacket } from "./recognition.ts";
import { StreamProfile } from "./stream_profile.ts";
import { StreamTally } from "./stream_tally.ts";

/** A frame stays open this long after its last packet or request. */
const RETENTION_MS = 2000;
const MAX_OPEN_FRAMES = 2048;
/** Skipped blocks stay open, in case they are resent, unless there are more in a row. */
const MAX_AWAITED_BLOCKS = 64;
/** For this long after a capture joins a stream, resends may answer requests that it lacks. */
const JOINING_MS = 250;

interface TrackerOptions {
  index: number;
  link: LinkLoad;
  keepData: boolean;
  /** The capture saw the stream being opened, so it cannot have joined in mid-frame. */
  sawOpening: boolean;
  onClose(stream: StreamTracker, frame: ObservedFrame): void;
}

export class StreamTracker {
  readonly source: Endpoint;
  readonly destination: Endpoint;
  /** Its `flowKey`. */
  readonly key: string;
  readonly index: number;
  readonly link: LinkLoad;
  readonly shape = new StreamProfile();
  readonly tally = new StreamTally();
  readonly firstMs: number;
  readonly firstNumber: number;
  lastMs: number;
  lastRequestMs = -Infinity;
  /** While the last frames are closed: when the capture ended, and when the receiver stopped. */
  end = { captureMs: Infinity, receiverMs: Infinity };
  longestPause = { fromMs: 0, lengthMs: 0 };
  /** Oldest first, with consecutive block ids except where `skippedBefore` says otherwise. */
  readonly frames: ObservedFrame[] = [];
  readonly #options: TrackerOptions;
  readonly #recorder: PacketRecorder;
  readonly #header = new PacketHeader();
  readonly #unconfirmedHeader = new PacketHeader();
  /** A packet whose ids jump. It counts only if the next packet follows on from it. */
  #unconfirmed: Datagram | undefined;
  /** Blocks that were requested while not open. Their resends must not pass for a restart. */
  readonly #earlyRequests: { request: ResendRequest; datagram: Datagram }[] = [];
  #sawOpening: boolean;
  #joinedAtMs = -Infinity;
  /** No frame has been seen from its start yet. */
  #isJoining = false;
  /** When the previous file ended, until a packet shows whether this one continues it. */
  #partEndMs: number | undefined;

  constructor(first: Datagram, options: TrackerOptions) {
    this.source = { ip: first.sourceIp, port: first.sourcePort };
    this.destination = { ip: first.destinationIp, port: first.destinationPort };
    this.key = flowKey(first);
    this.index = options.index;
    this.link = options.link;
    this.firstMs = this.lastMs = first.timeMs;
    this.firstNumber = first.number;
    this.#options = options;
    this.#recorder = new PacketRecorder(this, options.keepData);
    this.#sawOpening = options.sawOpening;
  }

  frameOf(block: BlockId): ObservedFrame | undefined {
    const { frames } = this;
    for (let at = frames.length - 1; at >= 0;) {
      if (frames[at].block.extended !== block.extended) break;
      const back = blockDistance(block, frames[at].block);
      if (back === 0) return frames[at];
      if (back < 0) break;
      if (frames[at - back] && blockDistance(block, frames[at - back].block) === 0) {
        return frames[at - back];
      }
      if (this.tally.longSkips === 0) break;
      at--;
    }
    return undefined;
  }

  handlePacket(datagram: Datagram): void {
    const header = this.#header;
    if (!header.read(datagram.bytes, datagram.at, datagram.captured) || !isStreamPacket(header)) {
      return void this.tally.ignored++;
    }
    if (this.#partEndMs !== undefined) this.#checkContinuity(header, this.#partEndMs);
    const pauseMs = datagram.timeMs - this.lastMs;
    if (pauseMs > this.longestPause.lengthMs) {
      this.longestPause = { fromMs: this.lastMs, lengthMs: pauseMs };
    }
    if (pauseMs > 0) this.lastMs = datagram.timeMs;
    if (isError(header.status)) return this.#handleError(header, datagram);
    this.shape.marking.notePacket(header.resent);
    const unconfirmed = this.#unconfirmed;
    if (unconfirmed && !header.resent) {
      this.#unconfirmed = undefined;
      const earlier = this.#unconfirmedHeader;
      if (follows(earlier, header) && !isNextInStream(this.frames.at(-1)!, header)) {
        this.tally.ignored--;
        this.#store(this.#jumpTo(earlier, unconfirmed), earlier, unconfirmed);
      }
    }
    const frame = this.#frameFor(header, datagram);
    if (frame) return this.#store(frame, header, datagram);
    this.tally.ignored++;
    if (header.resent || this.#mayBeResend(header, datagram)) return;
    this.#unconfirmed = datagram.copy();
    Object.assign(this.#unconfirmedHeader, header);
  }

  handleRequest(request: ResendRequest, datagram: Datagram): void {
    this.tally.requests++;
    this.lastRequestMs = datagram.timeMs;
    const frame = this.frameOf(request);
    if (frame) return this.#recorder.addRequest(frame, request, datagram);
    if (this.#earlyRequests.push({ request, datagram: datagram.copy() }) > 32) {
      this.#earlyRequests.shift();
    }
  }

  /** Closes the frames, but for the newest, that have been quiet for the retention time. */
  expire(nowMs: number): void {
    const { frames } = this;
    while (frames.length > 1 && nowMs - frames[0].activeAtMs > RETENTION_MS) this.closeOldest();
  }

  closeOldest(): void {
    this.#options.onClose(this, this.frames.shift()!);
  }

  /** The capture goes on in another file, and the previous one ended at `endMs`. */
  beginPart(endMs: number): void {
    this.#partEndMs ??= endMs;
  }

  /** Closes all frames where the capture ends, although their resends may have come later. */
  cutOff(captureMs: number, tailIsDue = false, receiverMs = captureMs): void {
    const endMs = this.#partEndMs ?? captureMs;
    this.end = { captureMs: endMs, receiverMs: Math.min(endMs, receiverMs) };
    this.#closeAll(tailIsDue && this.#partEndMs === undefined);
    this.end = { captureMs: Infinity, receiverMs: Infinity };
    this.tally.endRun();
  }

  #checkContinuity(header: PacketHeader, partEndMs: number): void {
    const isResend = header.status !== 0 || this.frameOf(header)?.requested.has(header.packetId);
    if (isResend) return;
    const newest = this.frames.at(-1);
    if (newest && !continuesAcrossParts(newest, header, this.shape.lastId)) {
      this.cutOff(partEndMs);
      this.#unconfirmed = undefined;
      this.#sawOpening = false;
      this.tally.breaks++;
    }
    this.#partEndMs = undefined;
  }

  /** Whether a packet for no open frame may be an unmarked resend, and so no sign of a restart. */
  #mayBeResend(header: PacketHeader, { timeMs }: Datagram): boolean {
    if (this.#earlyRequests.some(({ request }) => blockDistance(request, header) === 0)) {
      return true;
    }
    const back = this.frames.length > 0 ? blockDistance(header, this.frames[0].block) : 0;
    return timeMs - this.#joinedAtMs < JOINING_MS && back > 0 && back <= MAX_AWAITED_BLOCKS;
  }

  /** Ends an acquisition. Unless `tailIsDue`, its last frame may simply have been cut short. */
  #closeAll(tailIsDue: boolean): void {
    const newest = this.frames.at(-1);
    if (newest) newest.mayLackTail = !tailIsDue;
    while (this.frames.length > 0) this.closeOldest();
  }

  #handleError(header: PacketHeader, datagram: Datagram): void {
    const frame = this.frameOf(header);
    this.tally.addError(header.status, datagram.number);
    if (frame) this.#recorder.addError(frame, header, datagram, frame === this.frames.at(-1));
  }

  /** The packet's frame, opened if need be; undefined if the packet is not to be trusted alone. */
  #frameFor(header: PacketHeader, datagram: Datagram): ObservedFrame | undefined {
    const newest = this.frames.at(-1);
    if (!newest) return header.resent ? undefined : this.#begin(header, datagram);
    if (newest.block.extended !== header.extended) return undefined;
    const { blockLow, blockHigh } = newest.block;
    const isNext = header.packetId === newest.highestSeen + 1 && newest.trailerId < 0;
    if (isNext && header.blockLow === blockLow && header.blockHigh === blockHigh) return newest;
    const ahead = blockDistance(newest.block, header);
    if (ahead > TRUSTED_BLOCK_JUMP) return undefined;
    const frame = ahead === 0 ? newest : ahead < 0 ? this.frameOf(header) : undefined;
    if (ahead < 0 && (!frame || isNewAcquisition(frame, header, datagram))) return undefined;
    if (ahead === 0 && isNewAcquisition(newest, header, datagram)) return undefined;
    const id = header.packetId;
    if (frame && frame.trailerId >= 0 && id > frame.trailerId) return undefined;
    const reach = Math.max(frame?.highestSeen ?? 0, this.shape.lastId) + TRUSTED_PACKET_JUMP;
    if (id > reach && header.format !== Format.trailer && !frame?.requested.has(id)) {
      return undefined;
    }
    return frame ?? this.#advance(header, datagram, ahead);
  }

  /** Opens the frame of a packet whose jump in ids the next packet has confirmed. */
  #jumpTo(header: PacketHeader, datagram: Datagram): ObservedFrame {
    const newest = this.frames.at(-1)!;
    const ahead = newest.block.extended === header.extended
      ? blockDistance(newest.block, header)
      : -1;
    if (ahead === 0 && !newest.present.has(header.packetId)) return newest;
    const periodMs = this.shape.periodMs;
    // Four times the frames that fit into the silence could have been skipped. More is a restart.
    const fitting = periodMs > 0 ? 4 * (datagram.timeMs - newest.startMs) / periodMs : 1000;
    const isFirstId = header.blockLow === 1 && header.blockHigh === 0;
    const plausible = Math.max(isFirstId ? TRUSTED_BLOCK_JUMP : MAX_AWAITED_BLOCKS, fitting);
    if (ahead > 0 && ahead <= plausible) return this.#advance(header, datagram, ahead);
    this.#closeAll(false);
    this.tally.restarts++;
    return this.#begin(header, datagram, true);
  }

  #begin(header: PacketHeader, datagram: Datagram, isRestart = false): ObservedFrame {
    this.#earlyRequests.length = 0;
    const frame = this.#open(stepBlock(header, 0), datagram, this.shape.lastId + 1);
    frame.mayLackHead = !(this.#sawOpening && header.packetId <= 2);
    this.#isJoining = frame.mayLackHead && !isRestart;
    if (this.#isJoining) this.#joinedAtMs = datagram.timeMs;
    frame.beganEarlier = this.#isJoining;
    return frame;
  }

  #advance(header: PacketHeader, datagram: Datagram, ahead: number): ObservedFrame {
    const previous = this.frames.at(-1)!;
    this.#isJoining &&= datagram.timeMs - this.#joinedAtMs < JOINING_MS;
    if (!previous.beganEarlier) this.shape.addPeriod(previous, datagram.timeMs, ahead);
    if (previous.highest !== previous.trailerId) previous.addGap(datagram, previous.load);
    const awaited = ahead <= MAX_AWAITED_BLOCKS ? ahead - 1 : 0;
    for (let back = awaited; back > 0; back--) {
      this.#open(stepBlock(header, -back), datagram, 0).addGap(datagram, previous.load);
    }
    const frame = this.#open(stepBlock(header, 0), datagram, Math.min(4096, this.shape.lastId + 1));
    frame.skippedBefore = ahead - 1 - awaited;
    if (frame.skippedBefore > 0) this.tally.longSkips++;
    this.expire(datagram.timeMs);
    while (this.frames.length > MAX_OPEN_FRAMES) this.closeOldest();
    return frame;
  }

  #open(block: BlockId, datagram: Datagram, capacity: number): ObservedFrame {
    const frame = new ObservedFrame(block, datagram, capacity);
    frame.beganEarlier = frame.mayLackHead = this.#isJoining;
    this.frames.push(frame);
    // A receiver may ask for a block of which it has seen nothing yet.
    for (let at = 0; at < this.#earlyRequests.length; at++) {
      const { request, datagram: command } = this.#earlyRequests[at];
      if (request.extended !== block.extended || blockDistance(request, block) !== 0) continue;
      if (datagram.timeMs - command.timeMs < RETENTION_MS) {
        this.#recorder.addRequest(frame, request, command);
      }
      this.#earlyRequests.splice(at--, 1);
    }
    return frame;
  }

  #store(frame: ObservedFrame, header: PacketHeader, datagram: Datagram): void {
    this.#recorder.addPacket(frame, header, datagram, frame === this.frames.at(-1));
    if (!this.#isJoining || frame.firstId !== 0) return;
    // A leader may be a resend, and so may a few packets after it. A longer run opens its frame.
    const isRun = frame.arrived > 4 || frame.trailerId === frame.highest;
    if (isRun && frame.arrived > frame.highest / 2) this.#isJoining = frame.beganEarlier = false;
  }
}
