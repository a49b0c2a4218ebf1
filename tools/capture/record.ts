// What the two container formats have in common.

/** Longer than any packet, even one merged by a network card. */
const MAX_RECORD_BYTES = 16 << 20;

/** One captured packet. The reader reuses the object and its bytes. */
export class CaptureRecord {
  /** As Wireshark shows it, from 1. */
  number = 0;
  /** Since the first record. */
  timeMs = 0;
  linkType = 0;
  bytes: Uint8Array = new Uint8Array(0);
  at = 0;
  captured = 0;
  /** The length on the wire, which a short snap length does not change. */
  original = 0;

  #startSeconds = NaN;
  #startMs = 0;

  /** Seconds are kept apart from their fraction, which a double would round. */
  setTime(seconds: number, fractionMs: number): void {
    if (Number.isNaN(this.#startSeconds)) {
      this.#startSeconds = seconds;
      this.#startMs = fractionMs;
    }
    this.timeMs = (seconds - this.#startSeconds) * 1000 + (fractionMs - this.#startMs);
  }

  /** The first record's time in Unix milliseconds; NaN before it. */
  get startUnixMs(): number {
    return this.#startSeconds * 1000 + this.#startMs;
  }
}

/** Thrown where the container stops making sense. What came before it stands. */
export class Damage extends Error {}

export interface Container {
  readonly format: "pcap" | "pcapng";
  /** Whether the file's header has been read. */
  readonly started: boolean;
  /** Packets that the capturing program says it dropped; null if the file does not say. */
  readonly dropped: number | null;
  /** Reads the header or record at `at` and returns its size, or 0 if it ends after `end`. */
  next(view: DataView, at: number, end: number): number;
}

export function checkLength(length: number): void {
  if (length > MAX_RECORD_BYTES) {
    throw new Damage(`a record claims ${length} bytes, and the limit is ${MAX_RECORD_BYTES}`);
  }
}
