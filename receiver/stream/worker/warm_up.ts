// Work that is done before the camera starts, because it would be too slow during the first frames.

import type { ResendRequest } from "../../../transport/protocol/gvcp.ts";
import { Format, PacketHeader } from "../../../transport/protocol/gvsp.ts";
import {
  encodeLeader,
  encodeTrailer,
  type Leader,
  NO_GEOMETRY,
} from "../../../transport/protocol/leader.ts";
import { SlotMemory } from "../../../transport/common/packet_memory.ts";
import { Status } from "../../../transport/protocol/status.ts";
import { createExchange, FrameConsumer, FrameProducer } from "../shared/frame_exchange.ts";
import type { DeliveryReport } from "../../core/frame_report.ts";
import { Receiver } from "../../core/receiver.ts";
import type { ReceiverConfig } from "../../core/receiver_config.ts";
import { packetsHeld } from "./nap_planner.ts";

/**
 * The frames of each made-up stream. V8 throws compiled code away when it meets a case that it has
 * not seen, and a second receiver is such a case. So two short streams show it the cases.
 */
const SHORT_STREAMS = [3, 3];
/** This one is long enough for V8 to compile the core, which takes about 0.1 s. */
const LONG_STREAM = 100;
/** A socket buffer that holds both amounts covers the time that V8 needs during the real stream. */
const PACKETS_TO_COVER_COMPILING = 1500;
const FRAMES_TO_COVER_COMPILING = 8;
/** The data in each packet of the made-up frames. */
const DATA_BYTES = 64;
const LEADER: Leader = {
  ...NO_GEOMETRY,
  payloadType: 1,
  pixelFormat: 0x01080001,
  width: 100,
  height: 100,
  ticksHigh: 0,
  ticksLow: 0,
  dataSize: 0,
  parts: [],
};
const SIZE = LEADER.width * LEADER.height;
const TRAILER_ID = Math.ceil(SIZE / DATA_BYTES) + 1;
const SLOTS = 64;
const SLOT_BYTES = 2 * DATA_BYTES;
const SPACING_MS = 0.012;
const PACKETS_PER_TURN = 16;

const PAGE_BYTES = 4096;
const MAX_TOUCHED_BYTES = 128 << 20;

/**
 * Writes to each page of the pool. The kernel provides a page only at its first write, and that
 * takes longer than a gigabit camera needs to send a page of data.
 */
export function touchPool(buffers: Uint8Array[]): void {
  let left = MAX_TOUCHED_BYTES;
  for (const buffer of buffers) {
    for (let at = 0; at < Math.min(buffer.length, left); at += PAGE_BYTES) buffer[at] = 0;
    left -= buffer.length;
  }
}

/**
 * Runs made-up lossy streams through throwaway receivers. Until V8 has compiled the core it is
 * slower than a gigabit camera, and the first real frames would pay for that.
 */
export function warmUp(config: ReceiverConfig & { queueBytes: number }): void {
  for (const frames of SHORT_STREAMS) rehearse(config, frames);
  const { queueBytes, packetSize, payloadSize } = config;
  const covered = packetsHeld(queueBytes, packetSize) >= PACKETS_TO_COVER_COMPILING &&
    queueBytes >= FRAMES_TO_COVER_COMPILING * payloadSize;
  if (!covered) rehearse(config, LONG_STREAM);
}

function rehearse(config: ReceiverConfig, frames: number): void {
  const exchange = createExchange(8, SIZE);
  const producer = new FrameProducer(exchange, Infinity, (shared) => new Uint8Array(shared.length));
  const consumer = new FrameConsumer(exchange);
  const requests: ResendRequest[] = [];
  const limits = { payloadSize: SIZE, packetSize: DATA_BYTES + 36, joining: false };
  const receiver = new Receiver({ ...config, ...limits }, producer, {
    request: (request: ResendRequest): void => void requests.push({ ...request }),
    deliver: (report: DeliveryReport): void => producer.offer(report),
  });
  const memory = new SlotMemory(SLOTS, SLOT_BYTES);
  const header = new PacketHeader();
  const leader = encodeLeader(LEADER);
  const trailer = encodeTrailer(LEADER, LEADER.height, SIZE);
  const full = new Uint8Array(DATA_BYTES);
  const short = new Uint8Array(SIZE % DATA_BYTES);
  let now = 0.5;
  let sent = 0;

  function send(block: number, id: number, status: number): void {
    now += SPACING_MS;
    // Every 53rd packet is lost, and now and then four in a row, to exercise the resend code too.
    if (++sent % 53 === 0 || sent % 311 < 4) return;
    const body = id === 0
      ? leader
      : id === TRAILER_ID
      ? trailer
      : id + 1 < TRAILER_ID
      ? full
      : short;
    header.format = id === 0 ? Format.leader : id === TRAILER_ID ? Format.trailer : Format.payload;
    header.blockLow = block;
    header.packetId = id;
    header.status = status;
    const at = sent % SLOTS * SLOT_BYTES;
    const bodyAt = at + header.write(memory.bytes, at);
    memory.bytes.set(body, bodyAt);
    // Packets that are all alike would be suspected of being mislabelled.
    if (body === full) memory.bytes[bodyAt] = id;
    receiver.handleDatagram(memory, at, bodyAt - at + body.length, now);
  }

  function serveRequests(): void {
    for (const { blockLow, first, last } of requests.splice(0)) {
      for (let k = first; k <= Math.min(last, TRAILER_ID); k++) send(blockLow, k, Status.resent);
    }
    if (receiver.nextDeadline <= now) receiver.handleTimeout(now);
  }

  for (let block = 1; block <= frames; block++) {
    for (let id = 0; id <= TRAILER_ID; id++) {
      send(block, id, Status.success);
      if (id % PACKETS_PER_TURN === 0) serveRequests();
    }
    // Every other frame follows with no pause, so that two are open at once.
    for (let turn = 0; turn < block % 2 * 6; turn++) {
      now += PACKETS_PER_TURN * SPACING_MS;
      serveRequests();
    }
    producer.publish(receiver.counters);
    for (let offer; (offer = consumer.nextOffer());) consumer.decline(offer);
  }
}
