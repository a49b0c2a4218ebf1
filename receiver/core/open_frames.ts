import { u32 } from "../../transport/common/bytes.ts";
import {
  blockDistance,
  type BlockId,
  Format,
  PacketHeader,
} from "../../transport/protocol/gvsp.ts";
import { SlotMemory } from "../../transport/common/packet_memory.ts";
import { BlockSequence, NEARBY, TRUSTED_STEP } from "./block_sequence.ts";
import { FrameAssembly, type FrameLimits, PACKET_SLACK } from "./frame_assembly.ts";
import { IdReuse } from "./id_reuse.ts";
import type { Counters } from "./statistics.ts";

/** When frames are skipped, the last this many are opened, for late or resent packets to fill. */
const MAX_OPEN_GAP = 32;
/** A jump ahead by more block ids than this is a new numbering, not loss. */
const MAX_GAP = 65535;

/** What OpenFrames needs from the receiver. */
export interface OpenFramesHost {
  counters: Counters;
  /** Must deliver every open frame: their ids are about to mean other frames. */
  closeAll(now: number): void;
  /** Handles a packet that was set aside, now that a second packet has confirmed its block id. */
  replay(memory: SlotMemory, length: number, now: number): void;
}

/** The frames in flight, oldest first, and the rules for which of them a packet belongs to. */
export class OpenFrames {
  readonly list: FrameAssembly[] = [];
  readonly ids = new BlockSequence();
  readonly reuse = new IdReuse();
  /** Data bytes per packet in the last whole frame, or 0. */
  stride = 0;
  /**
   * The host has started an acquisition. Until the next frame opens, a packet with a low block id
   * that has been used before starts a new frame, and is not taken for a late one.
   */
  restartExpected = false;
  readonly #limits: FrameLimits;
  readonly #host: OpenFramesHost;
  /** Closed frames, kept for reuse. */
  readonly #spare: FrameAssembly[] = [];
  #anyClosed = false;
  #lastClosedAt = 0;
  /** A packet whose block id is far ahead, kept until a second packet confirms the jump. */
  readonly #jumpPacket: SlotMemory;
  readonly #jumpPacketHeader = new PacketHeader();
  #jumpPacketLength = 0;

  constructor(limits: FrameLimits, host: OpenFramesHost) {
    this.#limits = limits;
    this.#host = host;
    this.#jumpPacket = new SlotMemory(1, limits.packetSize + PACKET_SLACK);
  }

  /** The open frame that has this block id, if any. */
  find(header: PacketHeader): FrameAssembly | undefined {
    const sequence = this.sequenceOf(header);
    for (let i = this.list.length - 1; i >= 0 && this.list[i].sequence >= sequence; i--) {
      if (this.list[i].sequence === sequence) return this.list[i];
    }
    return undefined;
  }

  /** For a packet whose body cannot be used: it may open a frame only by a small step ahead. */
  findOrOpenNext(header: PacketHeader, now: number): FrameAssembly | undefined {
    const distance = this.ids.distance(header);
    const isNext = this.ids.newest === undefined || distance > 0 && distance <= TRUSTED_STEP;
    return isNext ? this.#advance(header, now) : this.find(header);
  }

  sequenceOf(header: PacketHeader): number {
    return this.ids.sequence + this.ids.distance(header);
  }

  /**
   * The frame for this packet, opened if it is new. "late" if that frame has been delivered, and
   * "set-aside" if the block id is too far ahead to be believed from one packet.
   */
  admit(
    header: PacketHeader,
    bytes: Uint8Array,
    at: number,
    length: number,
    now: number,
  ): FrameAssembly | "late" | "set-aside" {
    const ticks = leaderTicks(header, bytes, at, length);
    const frame = this.ids.distance(header) <= 0
      ? this.#admitKnownId(header, ticks, now)
      : this.#admitNewId(header, bytes, at, length, now);
    if (typeof frame === "object" && !Number.isNaN(ticks) && !frame.leader) {
      this.ids.noteLeader(frame.sequence, header.resent || frame.requests(0) > 0 ? NaN : ticks);
    }
    return frame;
  }

  /** Takes the oldest frame off the list, once it has been reported. */
  closeOldest(now: number): void {
    this.#spare.push(this.list.shift()!);
    this.#anyClosed = true;
    this.#lastClosedAt = now;
  }

  /** For a block id that is not ahead of the newest: an open frame, a closed one, or a restart. */
  #admitKnownId(header: PacketHeader, ticks: number, now: number): FrameAssembly | "late" {
    const frame = this.find(header);
    const idsWereUsed = !frame ||
      header.packetId <= frame.highest && !frame.requests(header.packetId);
    if (this.restartExpected && idsWereUsed && !header.resent && isEarlyId(header)) {
      return this.#restart(header, now);
    }
    if (!Number.isNaN(ticks) && !header.resent && !frame?.requests(0)) {
      const silence = this.list.length > 0 ? 0 : now - this.#lastClosedAt;
      if (this.ids.isRestart(this.sequenceOf(header), ticks, frame !== undefined, silence)) {
        return this.#restart(header, now);
      }
    }
    if (frame) return frame;
    const isLate = this.#anyClosed || this.ids.distance(header) < -NEARBY;
    return isLate ? "late" : this.#openEarlier(header, now);
  }

  /** For a block id ahead of the newest. A long jump needs a fresh leader or a second packet. */
  #admitNewId(
    header: PacketHeader,
    bytes: Uint8Array,
    at: number,
    length: number,
    now: number,
  ): FrameAssembly | "late" | "set-aside" {
    const distance = this.ids.distance(header);
    const ticks = leaderTicks(header, bytes, at, length);
    const trusted = distance <= TRUSTED_STEP || !Number.isNaN(ticks) && this.ids.isFresh(ticks);
    if (this.#confirmsIdJump(header, trusted ? 0 : NEARBY)) {
      const jumpPacketLength = this.#jumpPacketLength;
      this.#jumpPacketLength = 0;
      this.#advance(this.#jumpPacketHeader, now);
      this.#host.replay(this.#jumpPacket, jumpPacketLength, now);
      header.read(bytes, at, length);
      return this.admit(header, bytes, at, length, now);
    }
    if (trusted) return this.#advance(header, now);
    this.#dropJumpPacket();
    if (this.ids.isLeftover(header)) this.#host.counters.packetsStray++;
    else {
      this.#jumpPacket.bytes.set(bytes.subarray(at, at + length));
      this.#jumpPacketHeader.read(bytes, at, length);
      this.#jumpPacketLength = length;
    }
    return "set-aside";
  }

  /** Whether this is another packet from within `within` blocks of the one that was set aside. */
  #confirmsIdJump(header: PacketHeader, within: number): boolean {
    const jumpPacket = this.#jumpPacketHeader;
    if (this.#jumpPacketLength === 0 || jumpPacket.extended !== header.extended) return false;
    const distance = blockDistance(jumpPacket, header);
    if (distance !== 0) return Math.abs(distance) <= within;
    // A mere duplicate confirms nothing.
    return header.packetId !== jumpPacket.packetId || header.status !== jumpPacket.status;
  }

  #dropJumpPacket(): void {
    if (this.#jumpPacketLength > 0) this.#host.counters.packetsStray++;
    this.#jumpPacketLength = 0;
  }

  /** Opens the packet's frame as the newest, and the frames that were skipped before it. */
  #advance(header: PacketHeader, now: number): FrameAssembly {
    const steps = this.ids.distance(header);
    // Ids wrap, so a restart from above 32768 looks like a long jump ahead to one of the first ids.
    const restartsFromOne = isEarlyId(header) && steps > 2 * MAX_OPEN_GAP * header.blockLow;
    if (steps > MAX_GAP || restartsFromOne) return this.#restart(header, now);
    const newest = this.list.at(-1);
    if (newest) newest.nextFrameBeganAt = now;
    this.ids.advance(header, steps);
    const unseen = Math.min(steps - 1, MAX_OPEN_GAP);
    for (let back = unseen; back >= 0; back--) {
      const frame = this.#open(this.ids.sequence - back, now);
      if (back === unseen) frame.skippedBefore = steps - 1 - unseen;
      this.list.push(frame);
    }
    this.#dropJumpPacket();
    return this.list.at(-1)!;
  }

  /** Closes every frame, and starts a new numbering at this packet. */
  #restart(header: PacketHeader, now: number): FrameAssembly {
    const expected = this.restartExpected || this.ids.newest === undefined;
    const endedAt = this.list.at(-1)?.lastPacketAt ?? this.#lastClosedAt;
    if (this.ids.newest) this.#host.counters.idRestarts++;
    this.#host.closeAll(now);
    this.#dropJumpPacket();
    this.ids.restart(header);
    this.reuse.noteRestart(this.ids.sequence, expected, endedAt, now);
    this.list.push(this.#open(this.ids.sequence, now));
    return this.list[0];
  }

  /** Opens frames before the oldest, since the stream's first packet may have overtaken theirs. */
  #openEarlier(header: PacketHeader, now: number): FrameAssembly {
    const sequence = this.sequenceOf(header);
    this.ids.backdate(sequence);
    while (this.list[0].sequence > sequence) {
      this.list.unshift(this.#open(this.list[0].sequence - 1, now));
    }
    return this.list[0];
  }

  #open(sequence: number, now: number): FrameAssembly {
    this.restartExpected = false;
    const frame = this.#spare.pop() ?? new FrameAssembly(this.#limits);
    frame.begin(sequence, this.ids.idAt(sequence), this.stride, now);
    if (sequence < this.ids.sequence) frame.nextFrameBeganAt = now;
    return frame;
  }
}

/** Whether the id could be the first to arrive after the camera counted from 1 again. */
export function isEarlyId({ blockHigh, blockLow }: BlockId): boolean {
  return blockHigh === 0 && blockLow <= 2 * NEARBY;
}

/** The timestamp in a leader, or NaN for any other packet. */
function leaderTicks(header: PacketHeader, bytes: Uint8Array, at: number, length: number): number {
  if (header.format !== Format.leader || header.packetId !== 0) return NaN;
  const body = at + header.size;
  return length < header.size + 12 ? NaN : u32(bytes, body + 4) * 2 ** 32 + u32(bytes, body + 8);
}
