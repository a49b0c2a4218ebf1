// Work that is done before the camera starts, because it would be too slow during the first frames.

import { pause } from "../../../transport/common/abort.ts";
import { createExchange, FrameConsumer, Word } from "../shared/frame_exchange.ts";
import { packetsHeld } from "./nap_planner.ts";
import { REHEARSAL_SIZES, RehearsalSocket } from "./rehearsal_socket.ts";
import { type LoopConfig, StreamLoop } from "./stream_loop.ts";

/**
 * The frames of each made-up stream. V8 throws compiled code away when it meets a case that it has
 * not seen, and a second receiver is such a case. Longer streams do harm: they start V8's slowest
 * compiler, which then competes with the first real frames.
 */
const STREAMS = [8, 8];
/** The time in ms that V8's compiler threads get to finish. */
const COMPILING_MS = 25;
/** A socket buffer that holds both amounts covers the time that V8 needs during the real stream. */
const PACKETS_TO_COVER_COMPILING = 1500;
const FRAMES_TO_COVER_COMPILING = 32;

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
 * Runs made-up lossy streams through throwaway loops. Until V8 has compiled the loop it is
 * slower than a gigabit camera, and the first real frames would pay for that.
 */
export async function warmUp(config: LoopConfig): Promise<void> {
  const { queueBytes, packetSize, payloadSize } = config;
  const covered = packetsHeld(queueBytes, packetSize) >= PACKETS_TO_COVER_COMPILING &&
    queueBytes >= FRAMES_TO_COVER_COMPILING * payloadSize;
  if (covered) return;
  for (const frames of STREAMS) await rehearse(config, frames);
  await pause(COMPILING_MS);
}

function rehearse(config: LoopConfig, frames: number): Promise<void> {
  const exchange = createExchange(8, REHEARSAL_SIZES.payloadSize);
  const consumer = new FrameConsumer(exchange);
  const socket = new RehearsalSocket(config.camera, (framesSent) => {
    for (let offer; (offer = consumer.nextOffer());) consumer.decline(offer);
    if (framesSent >= frames) Atomics.store(exchange.words, Word.stop, 1);
  });
  const detached = {
    joining: false,
    paced: false,
    traversal: undefined,
    idleMs: new Float64Array(1),
  };
  return new StreamLoop({ ...config, ...REHEARSAL_SIZES, ...detached }, socket, exchange).run();
}
