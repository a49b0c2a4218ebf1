// Takes steps forward of the capturing host's clock out of the datagrams' times. A step looks like
// a silence of all traffic. It is told from a real one by the camera's own clock, whose timestamps
// in the leaders run on without it. The capture reader takes out steps back, which need no proof.

import { u16 } from "../../transport/common/bytes.ts";
import { Command } from "../../transport/protocol/gvcp.ts";
import { Format, PacketHeader } from "../../transport/protocol/gvsp.ts";
import { decodeLeader } from "../../transport/protocol/leader.ts";
import type { Datagram, DatagramListener, Unreachable } from "../capture/datagrams.ts";
import { addClockStep, type ClockStep } from "../capture/record.ts";
import { CameraClock, type Reading } from "./camera_clock.ts";
import { ticksOf } from "./id_jumps.ts";
import { flowKey, isStreamPacket } from "./recognition.ts";

const MIN_STEP_MS = 300;
/** Without timestamps, a silence between two consecutive payload packets must be this long. */
const MIN_STEP_WITHIN_FRAME_MS = 1500;
/** After a silence, datagrams wait for the next leader, but no more of them than this. */
const MAX_WAITING = 8192;
const MAX_WAITING_BYTES = 16 << 20;
const MAX_CAMERA_CLOCKS = 1024;

interface Silence {
  /** The index in `#waiting` of the datagram that ended it. */
  index: number;
  lengthMs: number;
  /** The first payload packet after it follows on from one before it. */
  withinFrame?: boolean;
  /** By `flowKey`. They give the clock's rate where too few leaders came before the silence. */
  clocksAfter: Map<string, CameraClock>;
}

export class ClockStepFilter implements DatagramListener {
  readonly steps: ClockStep[] = [];
  /** The sum of the steps so far. */
  totalMs = 0;
  readonly needsPayloads: boolean;
  readonly #next: DatagramListener;
  readonly #clocks = new Map<string, CameraClock>();
  /** The block and packet ids of the latest payload packets, of any stream. */
  readonly #recentPayloads = new Int32Array(8).fill(-2);
  #nextSlot = 0;
  #previousMs = Infinity;
  #part = 0;
  #waiting: { datagram: Datagram; ticks: number | undefined }[] = [];
  #waitingBytes = 0;
  /** The longest silence among the waiting datagrams. */
  #silence: Silence | undefined;

  constructor(next: DatagramListener) {
    this.#next = next;
    this.needsPayloads = next.needsPayloads;
  }

  datagram(datagram: Datagram): void {
    if (datagram.part !== this.#part) this.#beginPart(datagram.part);
    datagram.timeMs -= this.totalMs;
    const lengthMs = datagram.timeMs - this.#previousMs;
    this.#previousMs = datagram.timeMs;
    if (lengthMs >= MIN_STEP_MS) this.#noteSilence(datagram, lengthMs);
    // This runs for every packet, so it reads single bytes and not the whole header.
    const format = datagram.bytes[datagram.at + 4] & 15;
    if (format === Format.payload) this.#notePayload(datagram);
    if (format !== Format.leader && !this.#silence) return this.#next.datagram(datagram);
    const ticks = format === Format.leader ? timestampOf(datagram) : undefined;
    if (this.#silence) this.#wait(this.#silence, datagram.copy(), ticks);
    else this.#passOn(datagram, ticks);
  }

  fragment(start: Datagram, size: number): void {
    this.#next.fragment(start, size);
  }

  unreachable(answer: Unreachable): void {
    answer.about.timeMs -= this.totalMs;
    this.#next.unreachable(answer);
  }

  /** Passes on what still waits. Without timestamps, only a silence within a frame is a step. */
  flush(): void {
    const { withinFrame = false, lengthMs = 0 } = this.#silence ?? {};
    this.#release(withinFrame && lengthMs >= MIN_STEP_WITHIN_FRAME_MS ? lengthMs : 0);
  }

  /** Between two files, a silence may be a file that was left out. */
  #beginPart(part: number): void {
    this.flush();
    this.#part = part;
    this.#previousMs = Infinity;
    this.#clocks.clear();
  }

  #noteSilence(after: Datagram, lengthMs: number): void {
    if (lengthMs <= (this.#silence?.lengthMs ?? 0)) return;
    // Leaders that already wait came before this silence, so they must not measure it.
    if (this.#silence?.clocksAfter.size) {
      const { totalMs } = this;
      this.flush();
      after.timeMs -= this.totalMs - totalMs;
    }
    this.#silence = { index: this.#waiting.length, lengthMs, clocksAfter: new Map() };
  }

  /** Keeps the low byte of its block id and the low half of its packet id, in either id mode. */
  #notePayload({ bytes, at }: Datagram): void {
    const place = bytes[at + 4] < 0x80
      ? bytes[at + 3] << 16 | u16(bytes, at + 6)
      : bytes[at + 15] << 16 | u16(bytes, at + 18);
    if (this.#silence) this.#silence.withinFrame ??= this.#recentPayloads.includes(place - 1);
    this.#recentPayloads[this.#nextSlot = this.#nextSlot + 1 & 7] = place;
  }

  #wait(silence: Silence, datagram: Datagram, ticks: number | undefined): void {
    this.#waiting.push({ datagram, ticks });
    this.#waitingBytes += datagram.captured;
    const stepMs = ticks === undefined
      ? undefined
      : this.#measure(silence, flowKey(datagram), { ticks, atMs: datagram.timeMs });
    if (stepMs !== undefined) return this.#release(stepMs);
    const isFull = this.#waiting.length >= MAX_WAITING || this.#waitingBytes > MAX_WAITING_BYTES;
    const isWrite = isWriteCommand(datagram);
    if (isFull || isWrite) this.flush();
    // A write may restart the acquisition or the camera's clock, so no later leader is proof.
    if (isWrite) this.#clocks.clear();
  }

  /** The step that a leader shows: 0 if its clock saw the silence too, undefined if unknown yet. */
  #measure(silence: Silence, flow: string, reading: Reading): number | undefined {
    const before = this.#clocks.get(flow);
    const after = addReading(silence.clocksAfter, flow, reading);
    const msPerTick = before?.msPerTick ?? after?.msPerTick;
    if (!before || !after || msPerTick === undefined) return undefined;
    const cameraMs = (after.first.ticks - before.latest.ticks) * msPerTick;
    const stepMs = Math.min(after.first.atMs - before.latest.atMs - cameraMs, silence.lengthMs);
    return cameraMs > 0 && stepMs >= Math.max(MIN_STEP_MS, cameraMs) ? stepMs : 0;
  }

  #release(stepMs: number): void {
    const waiting = this.#waiting;
    if (stepMs > 0) {
      const { index } = this.#silence!;
      addClockStep(this.steps, waiting[index].datagram.number, stepMs);
      for (const { datagram } of waiting.slice(index)) datagram.timeMs -= stepMs;
      this.totalMs += stepMs;
      this.#previousMs -= stepMs;
    }
    this.#silence = undefined;
    this.#waiting = [];
    this.#waitingBytes = 0;
    for (const { datagram, ticks } of waiting) this.#passOn(datagram, ticks);
  }

  #passOn(datagram: Datagram, ticks: number | undefined): void {
    if (ticks !== undefined) {
      addReading(this.#clocks, flowKey(datagram), { ticks, atMs: datagram.timeMs });
    }
    this.#next.datagram(datagram);
  }
}

function addReading(
  clocks: Map<string, CameraClock>,
  flow: string,
  reading: Reading,
): CameraClock | undefined {
  if (clocks.has(flow)) clocks.get(flow)!.add(reading);
  else if (clocks.size < MAX_CAMERA_CLOCKS) clocks.set(flow, new CameraClock(reading));
  return clocks.get(flow);
}

function timestampOf({ bytes, at, captured }: Datagram): number | undefined {
  const header = new PacketHeader();
  if (!header.read(bytes, at, captured) || !isStreamPacket(header) || header.status !== 0) {
    return undefined;
  }
  const leader = decodeLeader(bytes, at + header.size, captured - header.size);
  return leader && ticksOf(leader);
}

function isWriteCommand({ bytes, at, captured }: Datagram): boolean {
  const code = captured >= 8 && bytes[at] === 0x42 ? u16(bytes, at + 2) : 0;
  return code === Command.writeRegister || code === Command.writeMemory;
}
