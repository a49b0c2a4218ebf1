// What the two container formats have in common.

import type { SystemName } from "../../transport/common/system_advice.ts";

/** Longer than any packet, even one merged by a network card. */
const MAX_RECORD_BYTES = 16 << 20;
/** In one section of a pcapng file. */
export const MAX_INTERFACES = 4096;
/** Time may run back this far without a clock step: processors store packets a little unevenly. */
export const TIME_TOLERANCE_MS = 100;

/** A jump of the capturing host's clock. The times in a report leave it out. */
export interface ClockStep {
  /** The first packet after the jump. */
  packetNumber: number;
  /** Negative if the clock was set back. */
  stepMs: number;
}

/** Where and how a capture was taken, as far as its file says. */
export interface Origin {
  system: SystemName | null;
  /** The network interface, if all packets came from one. */
  adapter: string | null;
  /** gigerx recorded what it read from its own socket, which is past every buffer of the host. */
  byReceiver: boolean;
  /** For such a capture: the packets that the socket's buffer dropped. */
  socketDrops: number | null;
  /** For such a capture: older packets between the opening commands and the rest are left out. */
  trimmed: boolean;
}

/** One captured packet, and what is known of the capture so far. The reader reuses the object. */
export class CaptureRecord {
  /** As Wireshark shows it, from 1. */
  number = 0;
  /** Since the first record. Steps back of the clock are taken out. */
  timeMs = 0;
  /** Rises with each further file and each step back: places where packets may be left out. */
  part = 0;
  /** The latest `timeMs` so far. */
  endMs = 0;
  linkType = 0;
  bytes: Uint8Array = new Uint8Array(0);
  at = 0;
  captured = 0;
  /** The length on the wire, which a short snap length does not change. */
  original = 0;

  readonly origin: Origin = {
    system: null,
    adapter: null,
    byReceiver: false,
    socketDrops: null,
    trimmed: false,
  };
  readonly stepsBack: ClockStep[] = [];
  /** Files that begin before the previous one ends. */
  filesOutOfOrder = 0;

  #startSeconds = NaN;
  #startMs = 0;
  #correctionMs = 0;
  #opensFile = false;
  /** Several interfaces are written in batches, so time rises only within each of them. */
  readonly #latestByInterface = new Float64Array(MAX_INTERFACES).fill(-Infinity);

  /** The next record is the first of a further file. */
  beginFile(): void {
    this.part++;
    this.#opensFile = true;
    this.#latestByInterface.fill(-Infinity);
  }

  /** Seconds are kept apart from their fraction, which a double would round. */
  setTime(seconds: number, fractionMs: number, interfaceIndex = 0): void {
    if (Number.isNaN(this.#startSeconds)) {
      this.#startSeconds = seconds;
      this.#startMs = fractionMs;
    }
    let timeMs = (seconds - this.#startSeconds) * 1000 + (fractionMs - this.#startMs) +
      this.#correctionMs;
    const latestMs = this.#opensFile ? this.timeMs : this.#latestByInterface[interfaceIndex];
    if (timeMs < latestMs - TIME_TOLERANCE_MS) {
      this.#noteStepBack(timeMs - latestMs);
      timeMs = latestMs;
    }
    this.#opensFile = false;
    this.timeMs = this.#latestByInterface[interfaceIndex] = timeMs;
    if (timeMs > this.endMs) this.endMs = timeMs;
  }

  /** The first record's time in Unix milliseconds; NaN before it. */
  get startUnixMs(): number {
    return this.#startSeconds * 1000 + this.#startMs;
  }

  #noteStepBack(stepMs: number): void {
    this.#correctionMs -= stepMs;
    if (this.#opensFile) return void this.filesOutOfOrder++;
    this.part++;
    addClockStep(this.stepsBack, this.number + 1, stepMs);
  }
}

/** Lists the first hundred steps. Later ones are corrected all the same. */
export function addClockStep(steps: ClockStep[], packetNumber: number, stepMs: number): void {
  if (steps.length < 100) steps.push({ packetNumber, stepMs: Math.round(stepMs) });
}

/** Thrown where the container stops making sense. What came before it stands. */
export class Damage extends Error {}

/** The reader of one pcap file, or of one section of a pcapng file. */
export interface Container {
  readonly format: "pcap" | "pcapng";
  /** Whether the file's header has been read. */
  readonly started: boolean;
  /** Packets that the capturing program says it dropped; null if the file does not say. */
  readonly dropped: number | null;
  /**
   * Reads the header or record at `at` and returns its size. Returns 0 if it ends after `end`, and
   * `ANOTHER_FILE` if the header of another file stands there, as `cat` leaves it.
   */
  next(view: DataView, at: number, end: number): number;
}

export const ANOTHER_FILE = -1;

export function checkLength(length: number): void {
  if (length > MAX_RECORD_BYTES) {
    throw new Damage(`a record claims ${length} bytes, and the limit is ${MAX_RECORD_BYTES}`);
  }
}
