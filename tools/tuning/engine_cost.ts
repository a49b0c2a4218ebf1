// The receiver core's own cost: a recorded stream, replayed from memory.

import { Bench } from "npm:tinybench@6.2.5";
import { LocalPool } from "../../receiver/core/buffer_pool.ts";
import type { DeliveryReport } from "../../receiver/core/frame_report.ts";
import type { Datagrams } from "../../receiver/core/packet_run.ts";
import { Receiver } from "../../receiver/core/receiver.ts";
import { RESEND_DEFAULTS, type ResendSettings } from "../../resend/parameters.ts";
import { SlotMemory } from "../../transport/common/packet_memory.ts";
import { BATCH } from "../../transport/sockets/packet_socket.ts";
import type { Scenario } from "../simulator/presets.ts";
import { simulate } from "../simulator/simulation.ts";

/** In ms. */
const LONGEST_BATCH = 1;

interface Batch {
  datagrams: Datagrams;
  at: number;
}

/** Two ways to move the same packets, each returning when all have been handled. */
export interface Replay {
  packets: number;
  receive(): void;
  /** Only copies each packet's bytes into a frame, in the same way. */
  copy(): void;
}

export function recordReplay(
  { camera, link }: Scenario,
  settings: Partial<ResendSettings>,
  frames: number,
): Replay {
  const recorded: Uint8Array[] = [];
  const times: number[] = [];
  const station = simulate({
    camera: { ...camera, frames },
    link,
    resend: settings,
    tap: ({ kind, bytes, at }) => kind === "stream" && recorded.push(bytes) && times.push(at),
  });
  const { packetSize } = station.camera.options;
  const { payloadSize } = station.camera.stream.sensor;
  const slot = Math.ceil(packetSize / 64) * 64;
  const memory = new SlotMemory(recorded.length, slot);
  recorded.forEach((bytes, index) => memory.bytes.set(bytes, index * slot));
  const lengths = Int32Array.from(recorded, ({ length }) => length);
  const batches = inBatches(lengths, times, slot);
  const pool = new LocalPool(10, payloadSize);
  const config = { packetSize, payloadSize, resend: { ...RESEND_DEFAULTS, ...settings } };
  const receiver = new Receiver(config, pool, {
    request: (): void => {},
    deliver: ({ buffer }: DeliveryReport): void => pool.release(buffer),
  });
  let start = 0;
  return {
    packets: lengths.length,
    receive(): void {
      for (const { datagrams, at } of batches) {
        const now = start + at;
        receiver.handleBatch(memory, datagrams, datagrams.lengths.length, 0, now);
        if (receiver.nextDeadline <= now) receiver.handleTimeout(now);
      }
      start += (times.at(-1) ?? 0) + 1;
      receiver.forgetIds(start);
    },
    copy(): void {
      const target = pool.buffers[9];
      for (let i = 0, at = 0; i < lengths.length; i++) {
        const length = Math.min(lengths[i] - 8, payloadSize);
        if (at + length > payloadSize) at = 0;
        memory.copy(i * slot + 8, length, target, at);
        at += length;
      }
    },
  };
}

/** Groups the packets as a socket would hand them over, each group with its last one's time. */
function inBatches(lengths: Int32Array, times: number[], slot: number): Batch[] {
  const offsets = lengths.map((_, index) => index * slot);
  const sourceIps = new Uint32Array(BATCH);
  const batches: Batch[] = [];
  for (let from = 0, end = 0; from < times.length; from = end) {
    while (end - from < BATCH && times[end] - times[from] < LONGEST_BATCH) end++;
    const datagrams = {
      offsets: offsets.subarray(from, end),
      lengths: lengths.subarray(from, end),
      sourceIps,
    };
    batches.push({ datagrams, at: times[end - 1] });
  }
  return batches;
}

/** Nanoseconds per packet, as the median of runs over `ms`. */
export function timePerPacket(run: () => void, packets: number, ms: number): number {
  const bench = new Bench({
    time: ms,
    iterations: 3,
    warmupTime: ms / 2,
    warmupIterations: 2,
    throws: true,
  });
  const [{ result }] = bench.add("replay", run, { async: false }).runSync();
  return result.state === "completed" ? result.latency.p50 * 1e6 / packets : NaN;
}
