import { PacketBitmap } from "../../resend/window/packet_bitmap.ts";
import { ReceiveWindow } from "../../resend/window/receive_window.ts";
import {
  type BlockId,
  dataPerPacket,
  Format,
  type PacketHeader,
} from "../../transport/protocol/gvsp.ts";
import {
  decodeLeader,
  decodeTrailer,
  imageBytes,
  type Leader,
  PayloadType,
  type Trailer,
} from "../../transport/protocol/leader.ts";
import type { PacketMemory } from "../../transport/common/packet_memory.ts";
import { AddressedWriter } from "./addressed_writer.ts";
import type { FailureReason } from "./frame_report.ts";
import { PayloadWriter } from "./payload_writer.ts";

/** The sizes of a stream's frames and packets. */
export interface FrameLimits {
  /** The camera's PayloadSize: no frame is larger, and each buffer is this large. */
  payloadSize: number;
  /** The whole IP packet, as in the camera's register. */
  packetSize: number;
}

/** Room for cameras that count their packet size without the headers. */
export const PACKET_SLACK = 64;

const CONFLICT_RUN = 3;

/** One frame being put together. It is reused from frame to frame. */
export class FrameAssembly extends ReceiveWindow implements BlockId {
  extended = false;
  blockHigh = 0;
  blockLow = 0;
  /** Frames just before this one that were given up unseen. */
  skippedBefore = 0;
  /** The index of its pool buffer, or -1. */
  buffer = -1;
  leader: Leader | undefined;
  trailer: Trailer | undefined;
  status = 0;
  /** Set when no further packet could make the frame good. */
  fatalReason: FailureReason | undefined;
  packetsRecovered = 0;
  /** Requests that reached to the trailer. */
  tailRequests = 0;
  /** The camera refused the trailer by its id, so it is asked for as "up to the end". */
  openEndedTail = false;
  /** Data bytes per packet in earlier frames. */
  likelyStride = 0;
  readonly payload: PayloadWriter;
  addressed: AddressedWriter | undefined;
  readonly #limits: FrameLimits;
  /** Packets that did not follow their predecessor, and so are less sure to be what they claim. */
  readonly #outOfTurn: PacketBitmap;
  #target: Uint8Array = new Uint8Array(0);
  #conflictsInARow = 0;
  #lastConflictId = 0;
  /** Unmarked packets that filled a hole, by the id that was due when they came. */
  readonly #fillers = new Map<number, number[]>();

  constructor(limits: FrameLimits) {
    // Room for a camera that fills its packets only half, and for parts that end in short ones.
    const smallestStride = Math.max(1, Math.min(512, dataPerPacket(limits.packetSize, true) / 2));
    super(Math.ceil(limits.payloadSize / smallestStride) + 260);
    this.#limits = limits;
    this.#outOfTurn = new PacketBitmap(this.received.capacity);
    this.payload = new PayloadWriter(
      limits.packetSize + PACKET_SLACK,
      (id) => this.retract(id, this.lastPacketAt),
    );
  }

  begin(sequence: number, id: BlockId, stride: number, now: number): void {
    this.extended = id.extended;
    this.blockHigh = id.blockHigh;
    this.blockLow = id.blockLow;
    this.likelyStride = stride || dataPerPacket(this.#limits.packetSize, id.extended);
    this.leader =
      this.trailer =
      this.fatalReason =
      this.addressed =
        undefined;
    this.skippedBefore =
      this.status =
      this.packetsRecovered =
      this.tailRequests =
        0;
    this.buffer = -1;
    this.openEndedTail = false;
    this.#conflictsInARow = 0;
    this.#outOfTurn.clear();
    if (this.#fillers.size > 0) this.#fillers.clear();
    this.open(sequence, this.#trailerIdFor(this.likelyStride), now);
  }

  attach(buffer: number, target: Uint8Array): void {
    this.buffer = buffer;
    this.#target = target;
    this.payload.open(target);
  }

  /** Stores a packet that is not in the window yet. False if it cannot belong to this frame. */
  store(header: PacketHeader, memory: PacketMemory, at: number, length: number): boolean {
    const id = header.packetId;
    if (header.format !== Format.payload) {
      if (!this.#storeOther(header, memory, at, length)) return false;
    } else {
      if (length === 0 || !this.#isPayloadId(id) || this.addressed) return false;
      const { stride } = this.payload;
      if (!this.payload.write(memory, at, length, id)) return false;
      if (stride !== this.payload.stride) this.#updateExpectedTrailer();
    }
    if (id !== this.highest + 1) this.#outOfTurn.add(id);
    this.#conflictsInARow = 0;
    return true;
  }

  /**
   * Judges a second copy. Some cameras send fresh data under an old id while they serve resends,
   * so a first copy that came in its turn stays. If it did not, neither copy is trusted.
   */
  judgeCopy(
    header: PacketHeader,
    bytes: Uint8Array,
    at: number,
    length: number,
    now: number,
  ): "same" | "conflict" | "better" {
    const { packetId: id, format } = header;
    if (!this.#isPayloadId(id) || format === Format.leader || format === Format.trailer) {
      return "same";
    }
    if (this.payload.isBetterCopy(id, length)) {
      this.retract(id, now);
      return "better";
    }
    const same = this.addressed
      ? this.addressed.matches(bytes, at, length, id, format)
      : this.payload.matches(bytes, at, length, id);
    if (same) return "same";
    // A run of conflicts is another frame under the same id, whose packets could fill our holes.
    if (++this.#conflictsInARow >= CONFLICT_RUN) this.fatalReason = "conflicting-data";
    this.#lastConflictId = id;
    if (this.#outOfTurn.has(id)) this.retract(id, now);
    return "conflict";
  }

  /** Whether this id would continue a run of conflicting packets. */
  followsConflict(id: number): boolean {
    return this.#conflictsInARow > 0 && id === this.#lastConflictId + 1;
  }

  noteUnmarkedFill(id: number): void {
    if (this.trailerId >= 0) return;
    const fillers = this.#fillers.get(this.highest + 1);
    if (fillers) fillers.push(id);
    else this.#fillers.set(this.highest + 1, [id]);
  }

  /**
   * A mislabelled packet can fill a hole with no conflict. It shows when the packet that it really
   * was is resent, with the same bytes; then it is taken back.
   */
  dropMislabelledPackets(
    id: number,
    bytes: Uint8Array,
    at: number,
    length: number,
    now: number,
  ): void {
    for (let due = id; due > id - CONFLICT_RUN && this.#fillers.size > 0; due--) {
      for (const filler of this.#fillers.get(due) ?? []) {
        const same = this.received.has(filler) && this.payload.matches(bytes, at, length, filler);
        if (same) this.retract(filler, now);
      }
    }
    this.#fillers.delete(id);
  }

  override retract(id: number, now: number): void {
    super.retract(id, now);
    this.payload.forget(id);
    this.addressed?.forget(id);
  }

  /** The size that the leader announces, or else the most that the frame can hold. */
  get announcedSize(): number {
    if (this.leader?.payloadType === PayloadType.image) {
      return imageBytes(this.leader) || this.#limits.payloadSize;
    }
    return this.leader?.dataSize || this.#limits.payloadSize;
  }

  #isPayloadId(id: number): boolean {
    return id > 0 && id < (this.trailerId < 0 ? this.received.capacity - 1 : this.trailerId);
  }

  #storeOther(header: PacketHeader, memory: PacketMemory, at: number, length: number): boolean {
    const id = header.packetId;
    switch (header.format) {
      case Format.leader:
        if (id !== 0) return false;
        this.leader = decodeLeader(memory.bytes, at, length);
        this.#updateExpectedTrailer();
        return this.leader !== undefined;
      case Format.trailer:
        if (id <= Math.max(0, this.highest) || this.trailerId >= 0) return false;
        if (id >= this.received.capacity) return false;
        this.trailer = decodeTrailer(memory.bytes, at, length);
        if (!this.trailer) return false;
        this.trailerId = id;
        this.payload.noteLastId(id - 1);
        return true;
      case Format.multiPart:
      case Format.multiZone:
      case Format.genDc:
        if (!this.#isPayloadId(id)) return false;
        if (!this.addressed && this.count > (this.leader ? 1 : 0) + (this.trailer ? 1 : 0)) {
          return false;
        }
        this.addressed ??= new AddressedWriter(this.received.capacity, this.#target);
        return this.addressed.write(memory, at, length, id, header.format);
      case Format.allIn:
      case Format.h264:
        this.fatalReason = "unsupported-payload";
        return false;
      default:
        return false;
    }
  }

  #updateExpectedTrailer(): void {
    this.expectedTrailerId = this.#trailerIdFor(this.payload.stride || this.likelyStride);
  }

  #trailerIdFor(stride: number): number {
    const parts = this.leader?.parts ?? [];
    const packets = parts.length > 0
      ? parts.reduce((sum, part) => sum + Math.ceil(part.length / Math.max(1, stride - 8)), 0)
      : Math.ceil(Math.min(this.announcedSize, this.#limits.payloadSize) / stride);
    return Math.min(packets + 1, this.received.capacity - 1);
  }
}
