// Records a packet or a request in its frame, once the stream's tracker has found that frame.

import type { ResendRequest } from "../../transport/protocol/gvcp.ts";
import { Format, IP_UDP_BYTES, type PacketHeader } from "../../transport/protocol/gvsp.ts";
import { decodeLeader, decodeTrailer } from "../../transport/protocol/leader.ts";
import { isDataFault, isTemporary } from "../../transport/protocol/status.ts";
import type { Datagram } from "../capture/datagrams.ts";
import { ETHERNET_BYTES } from "../planning/frame_size.ts";
import { TRUSTED_PACKET_JUMP } from "./id_jumps.ts";
import { MAX_PACKET_ID } from "./id_set.ts";
import type { LinkLoad } from "./link_load.ts";
import type { ObservedFrame } from "./observed_frame.ts";
import type { StreamProfile } from "./stream_profile.ts";
import type { StreamTally } from "./stream_tally.ts";

/** The parts of a stream that each packet adds to. */
interface StreamState {
  index: number;
  link: LinkLoad;
  shape: StreamProfile;
  tally: StreamTally;
}

export class PacketRecorder {
  readonly #stream: StreamState;
  readonly #keepData: boolean;

  constructor(stream: StreamState, keepData: boolean) {
    this.#stream = stream;
    this.#keepData = keepData;
  }

  addRequest(frame: ObservedFrame, { first, last }: ResendRequest, datagram: Datagram): void {
    // An open-ended or guessed range reaches no further than the frame.
    const end = Math.max(this.#stream.shape.lastIdOf(frame), last < MAX_PACKET_ID ? first : 0);
    const limit = frame.trailerId >= 0 || last >= MAX_PACKET_ID ? end : end + TRUSTED_PACKET_JUMP;
    frame.addRequest(first, Math.min(last, limit, MAX_PACKET_ID - 1), datagram);
  }

  /** A packet with an error status in place of data. `isNewest`: no later frame has begun. */
  addError(
    frame: ObservedFrame,
    header: PacketHeader,
    datagram: Datagram,
    isNewest: boolean,
  ): void {
    const { status, packetId } = header;
    if (!isTemporary(status) && isNewest) this.#stream.tally.refusedInNewestFrame++;
    if (isDataFault(status)) frame.conflicts++;
    if (isTemporary(status)) frame.notYetSentId = Math.max(frame.notYetSentId, packetId);
    frame.activeAtMs = datagram.timeMs;
    frame.addAnswer(packetId, datagram.timeMs, !isTemporary(status));
    if (!isTemporary(status) && frame.requested.has(packetId)) frame.refused.add(packetId);
  }

  addPacket(
    frame: ObservedFrame,
    header: PacketHeader,
    datagram: Datagram,
    isNewest: boolean,
  ): void {
    const { timeMs } = datagram;
    const id = header.packetId;
    const wireBytes = datagram.length + IP_UDP_BYTES + ETHERNET_BYTES;
    const load = this.#stream.link.add(this.#stream.index, timeMs, wireBytes);
    const isNew = !frame.present.has(id);
    frame.wireBytes += wireBytes;
    frame.activeAtMs = timeMs;
    if (isNew) this.#readNewPacket(frame, header, datagram);
    else this.#stream.tally.duplicates++;
    if (this.#keepData && header.format === Format.payload) {
      frame.keep(id, datagram.payload().subarray(header.size), datagram.length - header.size);
    }
    if (isNewest && this.#isInTurn(frame, header, timeMs)) {
      return this.#addInTurn(frame, header, datagram, load);
    }
    frame.addAnswer(id, timeMs, false);
    if (isNew) return frame.addLate(id, timeMs, header.resent);
    const late = frame.late?.get(id);
    if (!late) return;
    late.copies++;
    // The resend overtook the original.
    if (late.marked && !header.resent) Object.assign(late, { marked: false, atMs: timeMs });
  }

  #addInTurn(frame: ObservedFrame, header: PacketHeader, datagram: Datagram, load: number): void {
    const { link, shape } = this.#stream;
    const missing = header.packetId - frame.highest - 1;
    const isFirst = frame.highest < 0;
    if (isFirst) frame.linkCountAtStart = link.count;
    this.#stream.tally.packetsByLoad[load]++;
    const atHole = missing > 0 && !isFirst
      ? link.atHole(frame.linkCountAtStart, missing)
      : undefined;
    frame.addInTurn(
      header,
      datagram,
      load,
      shape.isSilence(datagram.timeMs - frame.inTurnAtMs),
      atHole,
    );
  }

  /** Whether a packet of the newest frame is the camera's first copy, in its place. */
  #isInTurn(frame: ObservedFrame, header: PacketHeader, timeMs: number): boolean {
    const id = header.packetId;
    if (header.resent || id <= frame.highest) return false;
    if (!this.#stream.shape.marking.isAnswer(false, frame.requested.has(id))) return true;
    if (frame.notYetSentId >= id && !frame.tailIsLate) return true;
    frame.tailIsLate ||= this.#stream.shape.isSilence(timeMs - frame.inTurnAtMs) ||
      frame.arrived <= 1;
    return !frame.tailIsLate;
  }

  #readNewPacket(frame: ObservedFrame, header: PacketHeader, datagram: Datagram): void {
    const { packetId: id, format, size } = header;
    const { bytes, at, captured } = datagram;
    frame.present.add(id);
    frame.arrived++;
    frame.endMs = datagram.timeMs;
    frame.highestSeen = Math.max(frame.highestSeen, id);
    if (id === 0) {
      frame.leader = decodeLeader(bytes, at + size, captured - size);
      if (format === Format.allIn) frame.trailerId = 0;
      this.#stream.shape.addLeader(frame);
    } else if (format === Format.trailer) {
      frame.trailer = decodeTrailer(bytes, at + size, captured - size);
      frame.trailerId = id;
      this.#stream.shape.addTrailer(frame);
    } else {
      frame.dataBytes += datagram.length - size;
      this.#stream.shape.addPayload(id, datagram.length, size);
    }
  }
}
