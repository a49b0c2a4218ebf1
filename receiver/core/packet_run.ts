// Nearly every packet is a full data packet whose id is one above that of the packet before. A
// "run" is a series of such packets in one batch. Each is only checked and copied, and the frame's
// records are updated once for the whole run. The outcome must be the same as that of
// packet_intake.ts for each packet in turn, which tests/receiver/core/packet_run_test.ts checks.

import type { ResendPolicy } from "../../resend/policy.ts";
import type { PacketMemory } from "../../transport/common/packet_memory.ts";
import { headerBytes, isFreshData } from "../../transport/protocol/gvsp.ts";
import type { FrameAssembly } from "./frame_assembly.ts";
import type { Counters } from "./statistics.ts";

/** Datagrams that lie in one memory: where each starts, its length, and its sender's address. */
export interface Datagrams {
  readonly offsets: Int32Array;
  readonly lengths: Int32Array;
  readonly sourceIps: Uint32Array;
}

export class RunIntake {
  readonly #counters: Counters;
  readonly #policy: ResendPolicy;

  constructor(counters: Counters, policy: ResendPolicy) {
    this.#counters = counters;
    this.#policy = policy;
  }

  /**
   * Stores the run that starts at index `from` and ends before `end` at the latest. Returns its
   * number of packets, which may be 0. All of them have the sender of the first.
   */
  accept(
    frame: FrameAssembly,
    memory: PacketMemory,
    datagrams: Datagrams,
    from: number,
    end: number,
    now: number,
  ): number {
    const room = this.#policy.takesRun(frame) ? frame.roomForRun : 0;
    const count = copyRun(frame, memory, datagrams, from, Math.min(end, from + room));
    if (count === 0) return 0;
    const counters = this.#counters;
    counters.packetsReceived += count;
    counters.bytesReceived += count * datagrams.lengths[from];
    frame.noteRun(count, counters.packetsReceived, now);
    this.#policy.handleRun(frame, count, now);
    return count;
  }
}

/** A function of its own, so that V8 compiles this loop early and quickly. */
function copyRun(
  frame: FrameAssembly,
  memory: PacketMemory,
  { offsets, lengths, sourceIps }: Datagrams,
  from: number,
  end: number,
): number {
  const { bytes } = memory;
  const { stride, bytes: target } = frame.payload;
  const headerSize = headerBytes(frame.extended);
  let index = from;
  for (let id = frame.highest + 1; index < end; index++, id++) {
    if (lengths[index] !== headerSize + stride || sourceIps[index] !== sourceIps[from]) break;
    if (!isFreshData(bytes, offsets[index], frame, id)) break;
    memory.copy(offsets[index] + headerSize, stride, target, (id - 1) * stride);
  }
  return index - from;
}
