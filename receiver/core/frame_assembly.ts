import { FirstPass } from "../../resend/pacing/first_pass.ts";
import { ReceiveWindow } from "../../resend/window/receive_window.ts";
import {
  type BlockId,
  dataPerPacket,
  Format,
  isKnownFormat,
  type PacketHeader,
} from "../../transport/protocol/gvsp.ts";
import {
  decodeLeader,
  decodeTrailer,
  hasChunks,
  type Leader,
  type Trailer,
} from "../../transport/protocol/leader.ts";
import type { PacketMemory } from "../../transport/common/packet_memory.ts";
import { AddressedWriter } from "./addressed_writer.ts";
import { type Comparison, CopyCheck } from "./copy_check.ts";
import type { Fault } from "./frame_report.ts";
import { announcedBytes, expectedTrailerId } from "./frame_size.ts";
import { PayloadWriter } from "./payload_writer.ts";

/** The largest frame and the largest packet of a stream. */
export interface FrameLimits {
  /** The camera's PayloadSize: no frame is larger, and each buffer is this large. */
  payloadSize: number;
  /** The whole IP packet, as in the camera's register. */
  packetSize: number;
}

/** Datagrams may exceed the packet size by this much, since some cameras leave out the headers. */
export const PACKET_SLACK = 64;

/** Packet ids beyond those that the data needs: each of up to 256 parts ends in a short packet. */
const SPARE_IDS = 260;

/** One frame being put together. The object is reused from frame to frame. */
export class FrameAssembly extends ReceiveWindow implements BlockId {
  extended = false;
  blockHigh = 0;
  blockLow = 0;
  /** How many frames just before this one were lost whole and never opened. */
  skippedBefore = 0;
  /** The index of its pool buffer, or -1. */
  buffer = -1;
  leader: Leader | undefined;
  trailer: Trailer | undefined;
  /** The error or vendor status to report, or 0. */
  status = 0;
  /** Set when no further packet could make the frame good. */
  fatalReason: Fault | undefined;
  /** The error on a whole trailer that was taken for a refusal, or 0. It may be about the frame. */
  trailerError = 0;
  packetsRecovered = 0;
  /** How many requests have included the trailer. */
  trailerRequests = 0;
  /** The camera refused the trailer by its id, so it is requested as "up to the end". */
  needsOpenEndedRequest = false;
  /** Data bytes per packet in earlier frames, used until this frame's own packets show it. */
  likelyStride = 0;
  /** Stores ordinary data packets. */
  readonly payload: PayloadWriter;
  /** Takes the place of `payload` in a frame whose packets carry their own offsets. */
  addressed: AddressedWriter | undefined;
  readonly copies: CopyCheck;
  readonly firstPass: FirstPass = new FirstPass();
  readonly #limits: FrameLimits;
  /**
   * Data packets that arrived and could not be stored, by id. They must not be reported as lost.
   */
  readonly #unusable = new Map<number, Fault>();

  constructor(limits: FrameLimits) {
    // Leaves enough ids for a camera that fills its packets only half, or to 512 bytes.
    const smallestStride = Math.max(1, Math.min(512, dataPerPacket(limits.packetSize, true) / 2));
    super(Math.ceil(limits.payloadSize / smallestStride) + SPARE_IDS);
    this.#limits = limits;
    this.copies = new CopyCheck(this);
    this.payload = new PayloadWriter(
      limits.packetSize + PACKET_SLACK,
      (id) => this.retract(id, this.lastPacketAt),
    );
  }

  /** Resets the object for a new frame. `stride` is that of earlier frames, or 0 if unknown. */
  begin(sequence: number, id: BlockId, stride: number, now: number): void {
    this.extended = id.extended;
    this.blockHigh = id.blockHigh;
    this.blockLow = id.blockLow;
    this.likelyStride = stride || dataPerPacket(this.#limits.packetSize, id.extended);
    this.leader = this.trailer = undefined;
    this.fatalReason = this.addressed = undefined;
    this.skippedBefore = this.status = this.trailerError = 0;
    this.packetsRecovered = this.trailerRequests = 0;
    this.buffer = -1;
    this.needsOpenEndedRequest = false;
    this.copies.reset();
    this.firstPass.reset();
    if (this.#unusable.size > 0) this.#unusable.clear();
    this.open(sequence, this.#trailerIdFor(this.likelyStride), now);
  }

  /** Gives the frame a buffer of the pool: its index and its bytes. */
  attach(buffer: number, bytes: Uint8Array): void {
    this.buffer = buffer;
    this.payload.open(bytes);
  }

  /** Stores the body of a packet that is not in the window yet. False if it does not fit. */
  store(header: PacketHeader, memory: PacketMemory, at: number, length: number): boolean {
    const id = header.packetId;
    if (header.format !== Format.payload) {
      if (!this.#storeOther(header, memory, at, length)) return false;
    } else {
      if (length === 0 || this.addressed) return false;
      if (!this.#isDataId(id)) return this.#rejectMisplaced(id);
      const { stride } = this.payload;
      if (!this.payload.write(memory, at, length, id)) return this.#rejectData(id, length);
      if (stride !== this.payload.stride) this.#updateExpectedTrailer();
      else if (id === this.expectedTrailerId) {
        // The frame is longer than its leader says, as with a footer.
        this.expectedTrailerId = this.#trailerIdFor(stride, this.#limits.payloadSize);
      }
    }
    this.copies.noteStored(id);
    return true;
  }

  /** How many of the packets after the highest could be stored as a run: see packet_run.ts. */
  get roomForRun(): number {
    const { highest } = this;
    const isPlain = this.trailerId < 0 && this.fatalReason === undefined && !this.addressed &&
      highest > 0 && highest === this.firstPass.lastId && highest >= this.highestRequested;
    return isPlain ? Math.min(this.payload.lastPlainId, this.expectedTrailerId - 1) - highest : 0;
  }

  /** A run of `count` packets has been copied. `streamCount` is the stream's count after them. */
  noteRun(count: number, streamCount: number, now: number): void {
    this.copies.noteStored(this.highest + 1);
    this.arriveInOrder(count, now);
    this.payload.noteCopied(this.highest);
    this.firstPass.noteRun(count, streamCount, now);
  }

  /**
   * Handles a second copy of a stored packet. "better" means that the stored packet was cut short
   * and has been removed, so the caller should store this copy.
   */
  handleCopy(header: PacketHeader, body: Uint8Array, now: number): "same" | "conflict" | "better" {
    const { packetId: id, format } = header;
    if (!isKnownFormat(format)) return "same";
    if (!this.#isDataId(id) || format === Format.leader || format === Format.trailer) {
      if (!this.#contradictsLeaderOrTrailer(id, format, body)) return "same";
      this.fatalReason = "conflicting-data";
      return "conflict";
    }
    const comparison = this.compare(id, body);
    if (comparison === "same" || comparison === "shorter") return "same";
    if (comparison === "longer" && (this.addressed || this.payload.mayGrow(id, body.length))) {
      this.retract(id, now);
      return "better";
    }
    const storedBody = (): Uint8Array => (this.addressed ?? this.payload).bodyOf(id);
    if (!this.copies.noteConflict(id, body, storedBody, now)) this.fatalReason = "conflicting-data";
    return "conflict";
  }

  /** Compares a data packet's body with the one stored under `id`. */
  compare(id: number, body: Uint8Array): Comparison {
    return (this.addressed ?? this.payload).compare(id, body);
  }

  override retract(id: number, now: number): void {
    super.retract(id, now);
    (this.addressed ?? this.payload).forget(id);
  }

  /** Records that a data packet arrived and could not be stored. */
  noteUnusable(id: number, why: Fault): void {
    if (this.#isDataId(id)) this.#unusable.set(id, why);
  }

  /** The fault of a packet that the frame still lacks although it arrived, if there is one. */
  whyPacketWasUnusable(): Fault | undefined {
    for (const [id, why] of this.#unusable) if (id < this.end && !this.received.has(id)) return why;
    return undefined;
  }

  /** The size that the leader announces, or else the most that the frame can hold. */
  get announcedSize(): number {
    const { leader } = this;
    const announced = leader && !hasChunks(leader.payloadType) ? announcedBytes(leader) : 0;
    return announced || this.#limits.payloadSize;
  }

  /** How many of the stored packets are neither leader nor trailer. */
  get dataPackets(): number {
    return this.count - (this.leader ? 1 : 0) - (this.trailer ? 1 : 0);
  }

  #isDataId(id: number): boolean {
    return id > 0 && id < (this.trailerId < 0 ? this.received.capacity - 1 : this.trailerId);
  }

  #storeOther(header: PacketHeader, memory: PacketMemory, at: number, length: number): boolean {
    const { packetId: id, format } = header;
    switch (format) {
      case Format.leader:
        if (id !== 0) return false;
        this.leader = decodeLeader(memory.bytes, at, length);
        this.#updateExpectedTrailer();
        return this.leader !== undefined;
      case Format.trailer:
        return this.#storeTrailer(id, decodeTrailer(memory.bytes, at, length));
      case Format.multiPart:
      case Format.multiZone:
      case Format.genDc:
        if (!this.#isDataId(id)) return this.#rejectMisplaced(id);
        if (!this.addressed && this.dataPackets > 0) return false;
        this.addressed ??= new AddressedWriter(format, this.received.capacity, this.payload.bytes);
        if (this.addressed.format !== format) return false;
        if (this.addressed.write(memory, at, length, id)) return true;
        if (this.addressed.isBeyondBuffer(memory.bytes, at, length)) {
          this.noteUnusable(id, "buffer-too-small");
        }
        return false;
      case Format.allIn:
      case Format.h264:
        this.fatalReason = "unsupported-payload";
        return false;
      default:
        return false;
    }
  }

  #storeTrailer(id: number, trailer: Trailer | undefined): boolean {
    if (!trailer || id === 0 || id >= this.received.capacity) return false;
    if (this.trailerId >= 0 && id > this.trailerId) return this.#rejectMisplaced(id);
    if (id <= this.highest) {
      // Packets with higher ids have arrived, so the frame has two ends.
      this.fatalReason = "conflicting-data";
      return false;
    }
    this.trailer = trailer;
    this.trailerId = id;
    this.payload.noteLastId(id - 1);
    return true;
  }

  /**
   * A packet beyond the trailer shows a longer frame under this block id, unless we asked for it.
   */
  #rejectMisplaced(id: number): false {
    const isBeyondTrailer = this.trailerId >= 0 && id > this.trailerId;
    if (isBeyondTrailer && id < this.received.capacity && this.requests(id) === 0) {
      this.fatalReason = "conflicting-data";
    }
    return false;
  }

  #rejectData(id: number, length: number): false {
    if (this.payload.isBeyondBuffer(id, length)) this.noteUnusable(id, "buffer-too-small");
    // One packet of the wrong length may have been damaged. If its resend is too, it was sent so.
    else if (this.requests(id) > 0) this.noteUnusable(id, "uneven-packets");
    return false;
  }

  /** For a copy that is a leader or a trailer, or that has the id of one. */
  #contradictsLeaderOrTrailer(id: number, format: number, body: Uint8Array): boolean {
    if (format === Format.leader) {
      return id === 0 && differs(decodeLeader(body, 0, body.length), this.leader);
    }
    if (format !== Format.trailer) return id === this.trailerId && body.length > 0;
    const trailer = id === this.trailerId ? this.trailer : undefined;
    return id > 0 && differs(decodeTrailer(body, 0, body.length), trailer);
  }

  #updateExpectedTrailer(): void {
    this.expectedTrailerId = this.#trailerIdFor(this.payload.stride || this.likelyStride);
  }

  #trailerIdFor(stride: number, size: number = this.announcedSize): number {
    const bytes = Math.min(size, this.#limits.payloadSize);
    return Math.min(expectedTrailerId(this.leader, bytes, stride), this.received.capacity - 1);
  }
}

/** A copy that could not be decoded says nothing, so it does not differ. */
function differs<T>(copy: T | undefined, stored: T | undefined): boolean {
  return copy !== undefined && JSON.stringify(copy) !== JSON.stringify(stored);
}
