// The receiver core's own cost: a recorded stream, replayed from memory.

import { Bench } from "npm:tinybench@6.2.5";
import { LocalPool } from "../../receiver/core/buffer_pool.ts";
import type { DeliveryReport } from "../../receiver/core/frame_report.ts";
import { Receiver } from "../../receiver/core/receiver.ts";
import { RESEND_DEFAULTS, type ResendSettings } from "../../resend/parameters.ts";
import { SlotMemory } from "../../transport/common/packet_memory.ts";
import { BATCH } from "../../transport/sockets/packet_socket.ts";
import type { Scenario } from "../simulator/presets.ts";
import { simulate } from "../simulator/simulation.ts";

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
      for (let i = 0; i < lengths.length; i++) {
        const now = start + times[i];
        receiver.handleDatagram(memory, i * slot, lengths[i], now);
        if (i % BATCH === 0 && receiver.nextDeadline <= now) receiver.handleTimeout(now);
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
