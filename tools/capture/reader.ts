// Streams the records of a capture through a callback, in constant memory.

import { GigeError } from "../../transport/common/errors.ts";
import { ByteSource, type CaptureSource, type Compression } from "./byte_source.ts";
import { openPcap } from "./pcap.ts";
import { Pcapng, SECTION_BLOCK } from "./pcapng.ts";
import { CaptureRecord, type Container, Damage } from "./record.ts";

/** What a capture file says of itself. */
export interface CaptureFile {
  format: "pcap" | "pcapng";
  compression: Compression | null;
  records: number;
  /** The first record's time, in ISO 8601. */
  startTime: string | null;
  durationMs: number;
  /** Packets that the capturing program says it dropped; null if the file does not say. */
  dropped: number | null;
  /** Why reading stopped before the end; null if it did not. */
  damage: string | null;
}

/** Called after each chunk with the bytes read so far. Returning true ends the reading. */
export type ChunkListener = (bytesRead: number) => boolean | void;

/** Cuts chunks into records. Only a record that spans two chunks is copied. */
class Splitter {
  container: Container | undefined;
  /** The length of the unfinished record at the start of `#carry`. */
  carried = 0;
  #carry = new Uint8Array(0);
  readonly #record: CaptureRecord;
  readonly #emit: () => void;

  constructor(record: CaptureRecord, emit: () => void) {
    this.#record = record;
    this.#emit = emit;
  }

  feed(input: Uint8Array): void {
    // A plain view, since the `slice` of a Node buffer does not copy.
    const chunk = new Uint8Array(input.buffer, input.byteOffset, input.length);
    let at = 0;
    while (this.carried > 0 && at < chunk.length) {
      const earlier = this.carried - at;
      const piece = chunk.subarray(at, at + Math.max(2048, this.carried));
      this.#keep(piece);
      at += piece.length;
      const used = this.#drain(this.#carry, 0, this.carried);
      if (used === 0) continue;
      at = used - earlier;
      this.carried = 0;
    }
    if (this.carried === 0) this.#keep(chunk.subarray(this.#drain(chunk, at, chunk.length)));
  }

  #keep(bytes: Uint8Array): void {
    const needed = this.carried + bytes.length;
    if (needed > this.#carry.length) {
      const larger = new Uint8Array(2 * needed);
      larger.set(this.#carry);
      this.#carry = larger;
    }
    this.#carry.set(bytes, this.carried);
    this.carried = needed;
  }

  /** Reads the whole records from `at` on, and returns where they end. */
  #drain(bytes: Uint8Array, at: number, end: number): number {
    if (end - at < 4) return at;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const container = this.container ??= view.getUint32(0) === SECTION_BLOCK
      ? new Pcapng(this.#record, this.#emit)
      : openPcap(view, this.#record, this.#emit);
    if (!container) throw new Damage("it does not start as pcap or pcapng does");
    this.#record.bytes = bytes;
    for (let size; (size = container.next(view, at, end)) > 0;) at += size;
    return at;
  }
}

export async function readCapture(
  source: CaptureSource,
  onRecord: (record: CaptureRecord) => void,
  onChunk?: ChunkListener,
): Promise<CaptureFile> {
  const input = new ByteSource(source);
  const record = new CaptureRecord();
  let records = 0;
  let durationMs = 0;
  const emit = (): void => {
    records++;
    if (record.timeMs > durationMs) durationMs = record.timeMs;
    onRecord(record);
  };
  const splitter = new Splitter(record, emit);
  let damage: string | undefined;
  let stopped = false;
  try {
    for await (const chunk of input.chunks()) {
      splitter.feed(chunk);
      stopped = onChunk?.(input.bytesRead) === true;
      if (stopped) break;
    }
    const cut = splitter.carried > 0 ? "it ends in the middle of a record" : undefined;
    if (!stopped) damage = input.damage ?? cut;
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
    damage = error.message;
  }
  const { container } = splitter;
  if (!container?.started) {
    throw new GigeError(
      "bad-input",
      `${typeof source === "string" ? source : "The input"} is not a capture: ` +
        `${damage?.replace("a record", "its header") ?? "it is empty"}. ` +
        "Give a pcap or pcapng file, as `tcpdump -w` or Wireshark saves it.",
    );
  }
  return {
    format: container.format,
    compression: input.compression,
    records,
    startTime: new Date(record.startUnixMs).toJSON(),
    durationMs,
    dropped: container.dropped,
    damage: damage ?? null,
  };
}
