import type { ResendPolicy } from "../../resend/policy.ts";
import type { ResendMarking } from "../../resend/resend_marking.ts";
import { Format, type PacketHeader } from "../../transport/protocol/gvsp.ts";
import type { PacketMemory } from "../../transport/common/packet_memory.ts";
import { Status } from "../../transport/protocol/status.ts";
import type { FrameAssembly } from "./frame_assembly.ts";
import type { PassWatch } from "./pass_watch.ts";
import type { Counters } from "./statistics.ts";

interface IntakeParts {
  /** The receiver's one header object, which always describes the packet being handled. */
  header: PacketHeader;
  counters: Counters;
  policy: ResendPolicy;
  marking: ResendMarking;
  passes: PassWatch;
  resendEnabled: boolean;
}

/** Enters one packet in its frame: decides whether to trust it, counts it, and tells the policy. */
export class PacketIntake {
  readonly #header: PacketHeader;
  readonly #counters: Counters;
  readonly #policy: ResendPolicy;
  readonly #marking: ResendMarking;
  readonly #passes: PassWatch;
  readonly #resendEnabled: boolean;

  constructor(parts: IntakeParts) {
    this.#header = parts.header;
    this.#counters = parts.counters;
    this.#policy = parts.policy;
    this.#marking = parts.marking;
    this.#passes = parts.passes;
    this.#resendEnabled = parts.resendEnabled;
  }

  /** `frame` has a buffer, and the header has been read from the datagram at `at`. */
  accept(
    frame: FrameAssembly,
    memory: PacketMemory,
    at: number,
    length: number,
    now: number,
  ): void {
    const header = this.#header;
    const id = header.packetId;
    const bodyAt = at + header.size;
    const bodyLength = length - header.size;
    const { highest } = frame;
    if (id <= highest && !this.#shouldStoreLate(frame, memory, bodyAt, bodyLength, now)) return;
    if (!frame.store(header, memory, bodyAt, bodyLength)) {
      this.#counters.packetsMalformed++;
      return;
    }
    frame.arrive(id, now);
    const wasMissed = id <= highest || id <= frame.highestRequested;
    if (!wasMissed || !this.#countRecovery(frame, id <= highest)) this.#noteFirstPass(frame, now);
    else if (header.format === Format.payload) {
      this.#lookForMislabelled(frame, memory.bytes.subarray(bodyAt, at + length), now);
    }
    if (id === frame.trailerId) this.#passes.end(frame);
    if (header.status !== Status.success) this.#noteVendorStatus(frame);
    this.#policy.handleArrival(frame, id, highest, header.resent, now);
  }

  #noteFirstPass(frame: FrameAssembly, now: number): void {
    const { firstPass } = frame;
    const id = this.#header.packetId;
    const beginsData = firstPass.firstId <= 0 && id > 0;
    firstPass.notePacket(id, this.#counters.packetsReceived, now);
    if (beginsData) this.#passes.begin(frame, now);
  }

  /** For a packet whose id is not above the frame's highest: it fills a hole, or is a copy. */
  #shouldStoreLate(
    frame: FrameAssembly,
    memory: PacketMemory,
    bodyAt: number,
    bodyLength: number,
    now: number,
  ): boolean {
    const { packetId: id, resent } = this.#header;
    if (frame.received.has(id)) {
      return this.#handleCopy(frame, memory.bytes.subarray(bodyAt, bodyAt + bodyLength), now);
    }
    // Once a camera has sent conflicting packets, only answers to our requests may fill holes.
    const trusted = this.#counters.packetsConflicting === 0 || !this.#resendEnabled ||
      this.#isAnswer(frame);
    if (resent || trusted && !frame.copies.followsConflict(id)) return true;
    this.#counters.packetsStray++;
    return false;
  }

  /** True if the copy should replace the stored packet. */
  #handleCopy(frame: FrameAssembly, body: Uint8Array, now: number): boolean {
    const { packetId: id, resent } = this.#header;
    const outcome = frame.handleCopy(this.#header, body, now);
    if (outcome === "better") {
      // It is the stored packet that was malformed.
      this.#counters.packetsMalformed++;
      return true;
    }
    this.#counters.packetsDuplicate++;
    if (outcome === "same") {
      this.#noteVendorStatus(frame);
      this.#policy.handleDuplicate(frame.sequence, id, resent, now);
      return false;
    }
    this.#counters.packetsConflicting++;
    // A camera that mislabels packets may give one of its current frame the block id of the older
    // frame for which it is serving a resend.
    const servesOlderFrame = frame.nextFrameBeganAt < Infinity && frame.packetsRequested > 0;
    if (servesOlderFrame && !this.#isAnswer(frame)) frame.copies.excuseConflict(id);
    return false;
  }

  #isAnswer(frame: FrameAssembly): boolean {
    return this.#marking.isAnswer(this.#header.resent, frame.requests(this.#header.packetId) > 0);
  }

  /** False if the packet was not recovered after all. */
  #countRecovery(frame: FrameAssembly, filledHole: boolean): boolean {
    this.#marking.notePacket(this.#header.resent);
    const isAnswer = this.#isAnswer(frame);
    // Otherwise it is a first copy of the frame's end, which was requested because it was slow.
    if (!filledHole && !isAnswer) return false;
    frame.copies.noteRecovered(this.#header.packetId);
    frame.packetsRecovered++;
    this.#counters.packetsRecovered++;
    if (isAnswer) frame.firstPass.noteResent();
    else {
      this.#counters.packetsReordered++;
      frame.firstPass.reordered++;
    }
    return true;
  }

  #lookForMislabelled(frame: FrameAssembly, body: Uint8Array, now: number): void {
    const { packetId: id, resent } = this.#header;
    // Cameras mislabel only while they serve resends.
    if (this.#counters.resendRequests > 0) frame.copies.dropMislabelledPackets(id, body, now);
    if (!resent) frame.copies.noteUnmarkedFill(id);
  }

  #noteVendorStatus(frame: FrameAssembly): void {
    const { status } = this.#header;
    if (status !== Status.success && status !== Status.resent) frame.status = status;
  }
}
