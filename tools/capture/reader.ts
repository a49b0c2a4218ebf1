// Streams the records of a capture through a callback, in constant memory.

import { GigeError } from "../../transport/errors.ts";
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

/** The unread end of the last chunk, followed by the next chunk. */
class Window {
  bytes = new Uint8Array(0);
  view = new DataView(this.bytes.buffer);
  at = 0;
  end = 0;

  append(chunk: Uint8Array): void {
    if (this.at > 0) this.bytes.copyWithin(0, this.at, this.end);
    this.end -= this.at;
    this.at = 0;
    if (this.end + chunk.length > this.bytes.length) {
      const larger = new Uint8Array(2 * (this.end + chunk.length));
      larger.set(this.bytes.subarray(0, this.end));
      this.bytes = larger;
      this.view = new DataView(larger.buffer);
    }
    this.bytes.set(chunk, this.end);
    this.end += chunk.length;
  }

  drain(container: Container): void {
    for (let size; (size = container.next(this.view, this.at, this.end)) > 0;) this.at += size;
  }
}

export async function readCapture(
  source: CaptureSource,
  onRecord: (record: CaptureRecord) => void,
  onChunk?: ChunkListener,
): Promise<CaptureFile> {
  const input = new ByteSource(source);
  const window = new Window();
  const record = new CaptureRecord();
  let records = 0;
  let durationMs = 0;
  const emit = (): void => {
    records++;
    if (record.timeMs > durationMs) durationMs = record.timeMs;
    onRecord(record);
  };
  let container: Container | undefined;
  let damage: string | undefined;
  let stopped = false;
  try {
    for await (const chunk of input.chunks()) {
      window.append(chunk);
      if (!container && window.end < 4) continue;
      container ??= window.view.getUint32(0) === SECTION_BLOCK
        ? new Pcapng(record, emit)
        : openPcap(window.view, record, emit);
      if (!container) throw new Damage("it does not start as pcap or pcapng does");
      record.bytes = window.bytes;
      window.drain(container);
      stopped = onChunk?.(input.bytesRead) === true;
      if (stopped) break;
    }
    const cut = window.at < window.end ? "it ends in the middle of a record" : undefined;
    if (!stopped) damage = input.damage ?? cut;
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
    damage = error.message;
  }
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
