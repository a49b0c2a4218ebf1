import type { ResendPolicy } from "../../resend/policy.ts";
import { Format, type PacketHeader } from "../../transport/protocol/gvsp.ts";
import type { PacketMemory } from "../../transport/common/packet_memory.ts";
import { isError, isTemporary, Status } from "../../transport/protocol/status.ts";
import type { FrameAssembly } from "./frame_assembly.ts";
import { isRefusal } from "./frame_check.ts";
import type { OpenFrames } from "./open_frames.ts";
import type { RequestSender } from "./request_sender.ts";
import type { Counters } from "./statistics.ts";

interface IntakeParts {
  /** The header of the packet in hand. */
  header: PacketHeader;
  counters: Counters;
  frames: OpenFrames;
  policy: ResendPolicy;
  requests: RequestSender;
  /** Whether anything can be asked for again. */
  resendEnabled: boolean;
}

/** Enters one packet in its frame: decides whether to trust it, counts it, and tells the policy. */
export class PacketIntake {
  readonly #header: PacketHeader;
  readonly #counters: Counters;
  readonly #frames: OpenFrames;
  readonly #policy: ResendPolicy;
  readonly #requests: RequestSender;
  readonly #resendEnabled: boolean;
  #cameraMarksResends = false;

  constructor(parts: IntakeParts) {
    this.#header = parts.header;
    this.#counters = parts.counters;
    this.#frames = parts.frames;
    this.#policy = parts.policy;
    this.#requests = parts.requests;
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
    const body = at + header.size;
    const { highest } = frame;
    if (id <= highest && !this.#isWelcome(frame, memory, body, length - header.size, now)) return;
    if (!frame.store(header, memory, body, length - header.size)) {
      this.#counters.packetsMalformed++;
      return;
    }
    frame.arrive(id, now);
    if (id <= highest || id <= frame.highestRequested) {
      this.#countRecovery(frame, id <= highest);
      if (header.format === Format.payload) {
        frame.dropMislabelledPackets(id, memory.bytes, body, length - header.size, now);
        if (id <= highest && !header.resent) frame.noteUnmarkedFill(id);
      }
    }
    if (header.format !== Format.payload || header.status !== 0) this.#noteUnusual(frame);
    this.#policy.handleArrival(frame, id, highest, header.resent, now);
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
      const trusted = this.#counters.packetsConflicting === 0 || !this.#resendEnabled ||
        frame.requests(id) > 0 && !this.#cameraMarksResends;
      if (resent || trusted && !frame.followsConflict(id)) return true;
      this.#counters.packetsStray++;
      return false;
    }
    const verdict = frame.judgeCopy(this.#header, memory.bytes, body, length, now);
    if (verdict === "better") {
      this.#counters.packetsMalformed++;
      return true;
    }
    this.#counters.packetsDuplicate++;
    if (verdict === "conflict") this.#counters.packetsConflicting++;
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
    this.#counters.packetsRecovered++;
    if (!answer) this.#counters.packetsReordered++;
  }

  #noteUnusual(frame: FrameAssembly): void {
    const { status, packetId, resent } = this.#header;
    if (status !== Status.success && status !== Status.resent) frame.status = status;
    if (packetId !== 0 || !frame.leader) return;
    const ticks = frame.leader.ticksHigh * 2 ** 32 + frame.leader.ticksLow;
    this.#frames.ids.noteLeader(frame.sequence, resent || frame.requests(0) > 0 ? NaN : ticks);
  }

  /** An error packet is a bare header. It is never data and never opens a frame. */
  acceptError(now: number): void {
    const { status, packetId: id } = this.#header;
    this.#counters.packetsWithError++;
    const frame = this.#frames.find(this.#header);
    if (!frame || frame.complete) return;
    if (id >= frame.end && status !== Status.removedWithEarlier) return;
    if (isTemporary(status)) {
      // Once the frame has ended the packet is overdue, and the usual limits apply.
      if (frame.firstPassOver) return;
      frame.lastPacketAt = now;
      if (frame.requests(id) > 0) this.#policy.handleNotYetAvailable(frame, id, now);
      return;
    }
    if (this.#requests.retriesTrailer(frame, id, now)) return;
    const first = status === Status.removedWithEarlier ? 0 : id;
    for (let gone = first; gone <= id && gone < frame.end; gone++) {
      frame.abandon(gone, "unavailable");
    }
    if (!isError(frame.status) || !isRefusal(status)) frame.status = status;
  }
}
