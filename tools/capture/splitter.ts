import { SECTION_BLOCK } from "./file_header.ts";
import { openPcap } from "./pcap.ts";
import { Pcapng } from "./pcapng.ts";
import { ANOTHER_FILE, type CaptureRecord, type Container, Damage } from "./record.ts";

/** Cuts chunks into records. Only a record that spans two chunks is copied. */
export class Splitter {
  /** The format of the first file; undefined until its header has been read. */
  format: Container["format"] | undefined;
  /** Files in this input: more than one if they were joined. A pcapng section counts as a file. */
  files = 0;
  /** The length of the unfinished record at the start of `#carry`. */
  carried = 0;
  #container: Container | undefined;
  #earlierDrops: number | null = null;
  #carry = new Uint8Array(0);
  readonly #record: CaptureRecord;
  readonly #emit: () => void;

  constructor(record: CaptureRecord, emit: () => void) {
    this.#record = record;
    this.#emit = emit;
  }

  /** Packets that the capturing program says it dropped; null if no file says. */
  get dropped(): number | null {
    return addCounts(this.#earlierDrops, this.#container?.dropped ?? null);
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
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#record.bytes = bytes;
    while (end - at >= 4) {
      const container = this.#container ??= this.#open(view, at);
      let size = container.next(view, at, end);
      if (container.started) this.format ??= container.format;
      for (; size > 0; size = container.next(view, at, end)) at += size;
      if (size !== ANOTHER_FILE) break;
      this.#earlierDrops = this.dropped;
      this.#container = undefined;
      this.#record.beginFile();
    }
    return at;
  }

  #open(view: DataView, at: number): Container {
    const container = view.getUint32(at) === SECTION_BLOCK
      ? new Pcapng(this.#record, this.#emit)
      : openPcap(view, at, this.#record, this.#emit);
    if (!container) throw new Damage("it does not start as pcap or pcapng does");
    this.files++;
    return container;
  }
}

/** The sum of two counts, of which null means "not told". */
export function addCounts(a: number | null, b: number | null): number | null {
  return a === null && b === null ? null : (a ?? 0) + (b ?? 0);
}
