// One CSV row per frame. Rows wait in a scratch file, so that memory stays flat and the real file
// appears whole or not at all.

import type { PacketRange } from "../../../resend/window/packet_bitmap.ts";
import { csvRow } from "../../output/csv.ts";
import type { FrameReport } from "../report.ts";

const COLUMNS = [
  "stream",
  "block_id",
  "status",
  "blocks",
  "packet_number",
  "start_ms",
  "duration_ms",
  "packets",
  "missing",
  "recovered",
  "lost",
  "resend_requests",
  "lost_ranges",
  "format_version",
];
const MAX_RANGES = 32;
const BATCH_CHARS = 1 << 16;

/** Written with "..", since a spreadsheet takes 3-5 for a date. */
function rangeText(ranges: PacketRange[]): string {
  const texts = ranges.slice(0, MAX_RANGES)
    .map(({ first, last }) => first === last ? `${first}` : `${first}..${last}`);
  return [...texts, ...ranges.length > MAX_RANGES ? ["more"] : []].join(" ");
}

export class FrameCsv {
  readonly #path = Deno.makeTempFileSync({ prefix: "gigerx-" });
  readonly #file = Deno.openSync(this.#path, { read: true, write: true });
  #batch = csvRow(COLUMNS);

  constructor() {
    // Where an open file can be unlinked, even Ctrl-C leaves nothing behind.
    if (Deno.build.os !== "windows") Deno.removeSync(this.#path);
  }

  add(frame: FrameReport): void {
    this.#batch += csvRow([
      frame.stream + 1,
      frame.blockId,
      frame.status,
      frame.blocks,
      frame.packetNumber,
      Math.round(frame.startMs * 1000) / 1000,
      Math.round(frame.durationMs * 1000) / 1000,
      frame.packets,
      frame.missing,
      frame.missing - frame.lost,
      frame.lost,
      frame.resendRequests,
      rangeText(frame.lostRanges),
      1,
    ]);
    if (this.#batch.length < BATCH_CHARS) return;
    const bytes = new TextEncoder().encode(this.#batch);
    for (let at = 0; at < bytes.length;) at += this.#file.writeSync(bytes.subarray(at));
    this.#batch = "";
  }

  /** The whole file, for `writeOutput`. */
  *content(): Generator<Uint8Array | string> {
    const buffer = new Uint8Array(BATCH_CHARS);
    this.#file.seekSync(0, Deno.SeekMode.Start);
    for (let n; (n = this.#file.readSync(buffer)) !== null;) yield buffer.subarray(0, n);
    yield this.#batch;
  }

  [Symbol.dispose](): void {
    this.#file.close();
    if (Deno.build.os === "windows") Deno.removeSync(this.#path);
  }
}
