import { u32 } from "../../transport/common/bytes.ts";
import { blockDistance, Format, PacketHeader } from "../../transport/protocol/gvsp.ts";
import { SlotMemory } from "../../transport/common/packet_memory.ts";
import { BlockSequence, NEARBY, TRUSTED_STEP } from "./block_sequence.ts";
import { FrameAssembly, type FrameLimits, PACKET_SLACK } from "./frame_assembly.ts";
import type { Counters } from "./statistics.ts";

/** Of a run of unseen frames, this many at its end are kept open for late or resent packets. */
const MAX_OPEN_GAP = 32;
/** A longer jump ahead is new numbering, not loss. */
const MAX_GAP = 65535;

export interface OpenFramesHost {
  counters: Counters;
  /** Must deliver every open frame: their ids are about to mean other frames. */
  closeAll(now: number): void;
  /** A packet that was set aside has proved real. */
  replay(memory: SlotMemory, length: number, now: number): void;
}

/** The frames in flight, oldest first, and the rules for which of them a packet belongs to. */
export class OpenFrames {
  readonly list: FrameAssembly[] = [];
  readonly ids = new BlockSequence();
  /** Data bytes per packet in the last whole frame, or 0. */
  stride = 0;
  /** Until the next frame opens, a low id that has been used is a new frame, not a late packet. */
  restartExpected = false;
  readonly #limits: FrameLimits;
  readonly #host: OpenFramesHost;
  readonly #spare: FrameAssembly[] = [];
  #anyClosed = false;
  #lastClosedAt = 0;
  /** The first packet from far ahead, kept until a second one bears it out. */
  readonly #jumpPacket: SlotMemory;
  readonly #jumpPacketHeader = new PacketHeader();
  #jumpPacketLength = 0;

  constructor(limits: FrameLimits, host: OpenFramesHost) {
    this.#limits = limits;
    this.#host = host;
    this.#jumpPacket = new SlotMemory(1, limits.packetSize + PACKET_SLACK);
  }

  find(header: PacketHeader): FrameAssembly | undefined {
    const sequence = this.sequenceOf(header);
    for (let i = this.list.length - 1; i >= 0 && this.list[i].sequence >= sequence; i--) {
      if (this.list[i].sequence === sequence) return this.list[i];
    }
    return undefined;
  }

  sequenceOf(header: PacketHeader): number {
    return this.ids.sequence + this.ids.distance(header);
  }

  /** The frame for this packet, opened if it is new. Late and stray packets get none. */
  admit(
    header: PacketHeader,
    bytes: Uint8Array,
    at: number,
    length: number,
    now: number,
  ): FrameAssembly | "late" | "set-aside" {
    const distance = this.ids.distance(header);
    const isLeader = header.format === Format.leader && header.packetId === 0 &&
      length >= header.size + 12;
    const body = at + header.size;
    const ticks = isLeader ? u32(bytes, body + 4) * 2 ** 32 + u32(bytes, body + 8) : NaN;
    if (distance <= 0) {
      const frame = this.find(header);
      const used = frame
        ? header.packetId <= frame.highest && !frame.requests(header.packetId)
        : true;
      if (this.restartExpected && used && !header.resent && isEarlyId(header)) {
        return this.#restart(header, now);
      }
      if (isLeader && !header.resent && !frame?.requests(0)) {
        const quiet = this.list.length > 0 ? 0 : now - this.#lastClosedAt;
        if (this.ids.isRestart(this.sequenceOf(header), ticks, frame !== undefined, quiet)) {
          return this.#restart(header, now);
        }
      }
      if (frame) return frame;
      return this.#anyClosed || distance < -NEARBY ? "late" : this.#openEarlier(header, now);
    }
    const trusted = distance <= TRUSTED_STEP || isLeader && this.ids.isFresh(ticks);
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

  /** Takes the oldest frame off the list, once it has been reported. */
  closeOldest(now: number): void {
    this.#spare.push(this.list.shift()!);
    this.#anyClosed = true;
    this.#lastClosedAt = now;
  }

  #confirmsIdJump(header: PacketHeader, within: number): boolean {
    const jumpPacket = this.#jumpPacketHeader;
    if (this.#jumpPacketLength === 0 || jumpPacket.extended !== header.extended) return false;
    const distance = blockDistance(jumpPacket, header);
    return distance === 0 ? header.packetId !== jumpPacket.packetId : Math.abs(distance) <= within;
  }

  #dropJumpPacket(): void {
    if (this.#jumpPacketLength > 0) this.#host.counters.packetsStray++;
    this.#jumpPacketLength = 0;
  }

  #advance(header: PacketHeader, now: number): FrameAssembly {
    const steps = this.ids.distance(header);
    // A long jump that lands on the first ids is a restart from the upper half of the 16 bits.
    const fromOne = isEarlyId(header) && steps > 2 * MAX_OPEN_GAP * header.blockLow;
    if (steps > MAX_GAP || fromOne) return this.#restart(header, now);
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

  #restart(header: PacketHeader, now: number): FrameAssembly {
    if (this.ids.newest) this.#host.counters.idRestarts++;
    this.#host.closeAll(now);
    this.#dropJumpPacket();
    this.ids.restart(header);
    this.list.push(this.#open(this.ids.sequence, now));
    return this.list[0];
  }

  /** The stream's very first packet may have overtaken those of earlier frames. */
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
function isEarlyId({ blockHigh, blockLow }: PacketHeader): boolean {
  return blockHigh === 0 && blockLow <= 2 * NEARBY;
}
