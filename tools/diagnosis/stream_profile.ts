// What a stream's frames look like, learnt as they pass.

import { announcedBytes, expectedTrailerId } from "../../receiver/core/frame_size.ts";
import { ResendMarking } from "../../resend/resend_marking.ts";
import { IP_UDP_BYTES } from "../../transport/protocol/gvsp.ts";
import type { Leader } from "../../transport/protocol/leader.ts";
import { Histogram } from "./histogram.ts";
import { MAX_PACKET_ID } from "./id_set.ts";
import type { ObservedFrame } from "./observed_frame.ts";

export class StreamProfile {
  leader: Leader | undefined;
  extended = false;
  /** The latest trailer's id, or 0. */
  lastId = 0;
  /** The longest payload packet, with its IP header, and its data bytes. */
  largestPacket = 0;
  dataPerPacket = 0;
  /** A payload packet that is not a frame's last was seen, so `largestPacket` is a full one. */
  sawFullPacket = false;
  readonly marking = new ResendMarking();
  /** The data bytes of the latest complete frame. */
  frameBytes = 0;
  periodMs = 0;
  readonly periods = new Histogram();
  readonly spacings = new Histogram();
  #spacingMs = 0;
  #lowestPayloadId = Infinity;
  /** The image size that goes with `lastId`. */
  #lastIdBytes = 0;

  get marksResends(): boolean {
    return this.marking.cameraMarksResends;
  }

  addLeader(frame: ObservedFrame): void {
    this.leader = frame.leader ?? this.leader;
  }

  addTrailer(frame: ObservedFrame): void {
    this.lastId = frame.trailerId;
    if (frame.leader) this.#lastIdBytes = announcedBytes(frame.leader);
    if (this.#lowestPayloadId < frame.trailerId - 1) this.sawFullPacket = true;
  }

  addPayload(id: number, length: number, headerBytes: number): void {
    if (id < this.#lowestPayloadId) this.#lowestPayloadId = id;
    else if (id > this.#lowestPayloadId) this.sawFullPacket = true;
    if (length + IP_UDP_BYTES <= this.largestPacket) return;
    this.largestPacket = length + IP_UDP_BYTES;
    this.dataPerPacket = length - headerBytes;
  }

  /** The frame `blocks` after `previous` began at `timeMs`. */
  addPeriod(previous: ObservedFrame, timeMs: number, blocks: number): void {
    const periodMs = (timeMs - previous.startMs) / blocks;
    if (previous.firstId === 0 || !previous.mayLackHead) this.periods.add(periodMs);
    if (blocks === 1) this.periodMs = periodMs;
    const steps = previous.lastPayloadId - previous.firstPayloadId;
    if (steps > 0) this.#spacingMs = (previous.lastPayloadMs - previous.firstPayloadMs) / steps;
  }

  /** Whether a pause inside a frame is longer than the camera's pace explains. */
  isSilence(pauseMs: number): boolean {
    return pauseMs > 0.05 + 3 * this.#spacingMs;
  }

  /** The trailer's id, or the best guess when the trailer never came. */
  lastIdOf(frame: ObservedFrame): number {
    if (frame.trailerId >= 0) return frame.trailerId;
    const bytes = frame.leader ? announcedBytes(frame.leader) : 0;
    const resized = this.lastId === 0 || bytes !== this.#lastIdBytes;
    const guess = resized && bytes > 0 && this.sawFullPacket && this.dataPerPacket > 0
      ? expectedTrailerId(frame.leader, bytes, this.dataPerPacket)
      : this.lastId;
    return Math.max(guess < MAX_PACKET_ID ? guess : 0, frame.highestSeen + 1);
  }
}
