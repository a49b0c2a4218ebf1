// Takes steps forward of the capturing host's clock out of the datagrams' times. A step looks like
// a silence of all traffic. It is told from a real one by the camera's own clock, whose timestamps
// in the leaders run on without it. The capture reader takes out steps back, which need no proof.

import { u16 } from "../../transport/common/bytes.ts";
import { Command } from "../../transport/protocol/gvcp.ts";
import { blockDistance, Format, PacketHeader } from "../../transport/protocol/gvsp.ts";
import { decodeLeader } from "../../transport/protocol/leader.ts";
import type { Datagram, DatagramListener, Unreachable } from "../capture/datagrams.ts";
import { addClockStep, type ClockStep } from "../capture/record.ts";
import { ticksOf } from "./id_jumps.ts";
import { flowKey, isStreamPacket } from "./recognition.ts";

const MIN_STEP_MS = 300;
/** Without timestamps, a silence between two consecutive payload packets must be this long. */
const MIN_STEP_WITHIN_FRAME_MS = 1500;
/** After a silence, datagrams wait for the next leader, but no more of them than this. */
const MAX_WAITING = 8192;
const MAX_WAITING_BYTES = 16 << 20;
const MAX_CAMERA_CLOCKS = 1024;
/** The rate of a camera's clock is trusted after this many leaders, spread over this long. */
const MIN_LEADERS = 3;
const MIN_BASELINE_MS = 40;

interface Reading {
  ticks: number;
  atMs: number;
}

interface CameraClock {
  first: Reading;
  latest: Reading;
  leaders: number;
}

interface Silence {
  /** The index in `#waiting` of the datagram that ended it. */
  index: number;
  lengthMs: number;
  withinFrame: boolean;
}

export class ClockStepFilter implements DatagramListener {
  readonly steps: ClockStep[] = [];
  /** The sum of the steps so far. */
  totalMs = 0;
  readonly needsPayloads: boolean;
  readonly #next: DatagramListener;
  readonly #clocks = new Map<string, CameraClock>();
  #header = new PacketHeader();
  #previousHeader = new PacketHeader();
  #previousMs = Infinity;
  #part = 0;
  #waiting: Datagram[] = [];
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
    const header = this.#previousHeader;
    this.#previousHeader = this.#header;
    this.#header = header;
    const isStream = header.read(datagram.bytes, datagram.at, datagram.captured);
    if (!isStream) header.format = 0;
    const lengthMs = datagram.timeMs - this.#previousMs;
    this.#previousMs = datagram.timeMs;
    if (lengthMs >= MIN_STEP_MS && lengthMs > (this.#silence?.lengthMs ?? 0)) {
      this.#silence = {
        index: this.#waiting.length,
        lengthMs,
        withinFrame: this.#continuesFrame(),
      };
    }
    const ticks = header.format === Format.leader ? timestampOf(header, datagram) : undefined;
    if (this.#silence) return this.#wait(datagram, ticks);
    if (ticks !== undefined) this.#noteLeader(datagram, ticks);
    this.#next.datagram(datagram);
  }

  fragment(start: Datagram, size: number): void {
    this.#next.fragment(start, size);
  }

  unreachable(answer: Unreachable): void {
    answer.about.timeMs -= this.totalMs;
    this.#next.unreachable(answer);
  }

  /** Passes on what still waits. Without a leader, only a silence within a frame is a step. */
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

  #continuesFrame(): boolean {
    const [before, after] = [this.#previousHeader, this.#header];
    return before.format === Format.payload && after.format === Format.payload &&
      blockDistance(before, after) === 0 && after.packetId === before.packetId + 1;
  }

  #wait(datagram: Datagram, ticks: number | undefined): void {
    const copy = datagram.copy();
    this.#waiting.push(copy);
    this.#waitingBytes += copy.captured;
    if (ticks !== undefined) {
      const stepMs = this.#stepShownBy(copy, ticks);
      if (stepMs === undefined) this.flush();
      else this.#release(stepMs);
      this.#noteLeader(copy, ticks);
    } else if (isWriteCommand(copy)) {
      // The write may restart the acquisition or the camera's clock, so no later leader is proof.
      this.flush();
      this.#clocks.clear();
    } else if (this.#waiting.length >= MAX_WAITING || this.#waitingBytes > MAX_WAITING_BYTES) {
      this.flush();
    }
  }

  /** 0 if the camera's clock saw the silence too; undefined if it cannot tell. */
  #stepShownBy(leader: Datagram, ticks: number): number | undefined {
    const clock = this.#clocks.get(flowKey(leader));
    if (!clock || clock.leaders < MIN_LEADERS || ticks <= clock.latest.ticks) return undefined;
    const { first, latest } = clock;
    if (latest.atMs - first.atMs < MIN_BASELINE_MS) return undefined;
    const msPerTick = (latest.atMs - first.atMs) / (latest.ticks - first.ticks);
    const cameraMs = (ticks - latest.ticks) * msPerTick;
    const stepMs = Math.min(leader.timeMs - latest.atMs - cameraMs, this.#silence!.lengthMs);
    return stepMs >= Math.max(MIN_STEP_MS, cameraMs) ? stepMs : 0;
  }

  #release(stepMs: number): void {
    const waiting = this.#waiting;
    if (stepMs > 0) {
      const { index } = this.#silence!;
      addClockStep(this.steps, waiting[index].number, stepMs);
      for (const datagram of waiting.slice(index)) datagram.timeMs -= stepMs;
      this.totalMs += stepMs;
      this.#previousMs -= stepMs;
    }
    this.#silence = undefined;
    this.#waiting = [];
    this.#waitingBytes = 0;
    for (const datagram of waiting) this.#next.datagram(datagram);
  }

  #noteLeader(leader: Datagram, ticks: number): void {
    const key = flowKey(leader);
    const clock = this.#clocks.get(key);
    const latest = { ticks, atMs: leader.timeMs };
    if (clock && ticks > clock.latest.ticks) {
      clock.latest = latest;
      clock.leaders++;
    } else if (clock ? isClockReset(clock, ticks) : this.#clocks.size < MAX_CAMERA_CLOCKS) {
      this.#clocks.set(key, { first: latest, latest, leaders: 1 });
    }
  }
}

/** A leader that was resent goes back a few frames. A reset goes back much further. */
function isClockReset({ first, latest, leaders }: CameraClock, ticks: number): boolean {
  return ticks < first.ticks || latest.ticks - ticks > 16 * (latest.ticks - first.ticks) / leaders;
}

function timestampOf(header: PacketHeader, { bytes, at, captured }: Datagram): number | undefined {
  if (!isStreamPacket(header) || header.status !== 0) return undefined;
  const leader = decodeLeader(bytes, at + header.size, captured - header.size);
  return leader && ticksOf(leader);
}

function isWriteCommand({ bytes, at, captured }: Datagram): boolean {
  const code = captured >= 8 && bytes[at] === 0x42 ? u16(bytes, at + 2) : 0;
  return code === Command.writeRegister || code === Command.writeMemory;
}
