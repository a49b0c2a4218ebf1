// Bins frames for the page's plots. When the bins run out, neighbours are merged in pairs.

import type { PacketRange } from "../../../resend/window/packet_bitmap.ts";
import type { FrameReport } from "../report.ts";

export const MAP_ROWS = 120;
const MAX_COLUMNS = 440;
const MAX_TIME_BINS = 440;
export const MAX_PLOTTED_STREAMS = 32;

/** Some consecutive frames. A cell sums the shares of its row that each frame lacked. */
export interface Column {
  firstBlock: bigint;
  frames: number;
  incomplete: number;
  skipped: number;
  missingPackets: number;
  lostPackets: number;
  missing: Float32Array;
  lost: Float32Array;
}

function paint(cells: Float32Array, ranges: PacketRange[], packets: number): void {
  for (const { first, last } of ranges) {
    const from = first * MAP_ROWS / packets;
    const to = (last + 1) * MAP_ROWS / packets;
    // With fewer packets than rows, a row belongs wholly to one packet and edges stay sharp.
    if (packets <= MAP_ROWS) {
      for (let row = Math.round(from); row < Math.round(to); row++) cells[row]++;
    } else {
      for (let row = Math.floor(from); row < to; row++) {
        cells[row] += Math.min(to, row + 1) - Math.max(from, row);
      }
    }
  }
}

function pairs<T>(items: T[], merge: (a: T, b: T) => T): T[] {
  return items.filter((_, i) => i % 2 === 0)
    .map((item, i) => 2 * i + 1 < items.length ? merge(item, items[2 * i + 1]) : item);
}

function mergeColumns(a: Column, b: Column): Column {
  return {
    firstBlock: a.firstBlock,
    frames: a.frames + b.frames,
    incomplete: a.incomplete + b.incomplete,
    skipped: a.skipped + b.skipped,
    missingPackets: a.missingPackets + b.missingPackets,
    lostPackets: a.lostPackets + b.lostPackets,
    missing: a.missing.map((value, row) => value + b.missing[row]),
    lost: a.lost.map((value, row) => value + b.lost[row]),
  };
}

export class StreamPlot {
  columns: Column[] = [];
  framesPerColumn = 1;
  /** Wire bytes in each `binMs` from `startMs` on. */
  bytes: number[] = [];
  binMs = 1 / 16;
  startMs = NaN;

  add(frame: FrameReport): void {
    for (let done = 0; done < frame.blocks;) {
      const column = this.#column(frame.blockId + BigInt(done));
      const frames = Math.min(frame.blocks - done, this.framesPerColumn - column.frames);
      done += frames;
      column.frames += frames;
      if (frame.status === "skipped") column.skipped += frames;
      if (frame.status === "incomplete") column.incomplete++;
      column.missingPackets += frame.missing;
      column.lostPackets += frame.lost;
      paint(column.missing, frame.missingRanges, frame.packets);
      paint(column.lost, frame.lostRanges, frame.packets);
    }
    this.#addBytes(frame);
  }

  #column(firstBlock: bigint): Column {
    const last = this.columns.at(-1);
    if (last && last.frames < this.framesPerColumn) return last;
    if (this.columns.length === MAX_COLUMNS) {
      this.columns = pairs(this.columns, mergeColumns);
      this.framesPerColumn *= 2;
    }
    const counts = { frames: 0, incomplete: 0, skipped: 0, missingPackets: 0, lostPackets: 0 };
    const cells = { missing: new Float32Array(MAP_ROWS), lost: new Float32Array(MAP_ROWS) };
    this.columns.push({ firstBlock, ...counts, ...cells });
    return this.columns[this.columns.length - 1];
  }

  /** Spreads a frame's bytes evenly over its duration. */
  #addBytes({ startMs, durationMs, wireBytes }: FrameReport): void {
    if (Number.isNaN(this.startMs)) this.startMs = startMs;
    const fromMs = Math.max(0, startMs - this.startMs);
    const toMs = fromMs + Math.max(durationMs, 0.001);
    if (!(toMs < 1e12)) return;
    while (toMs >= this.binMs * MAX_TIME_BINS) {
      this.bytes = pairs(this.bytes, (a, b) => a + b);
      this.binMs *= 2;
    }
    const [from, to] = [fromMs / this.binMs, toMs / this.binMs];
    while (this.bytes.length < to) this.bytes.push(0);
    for (let bin = Math.floor(from); bin < to; bin++) {
      this.bytes[bin] += wireBytes * (Math.min(to, bin + 1) - Math.max(from, bin)) / (to - from);
    }
  }
}

export class Plots {
  readonly streams: StreamPlot[] = [];

  add(frame: FrameReport): void {
    if (frame.stream >= MAX_PLOTTED_STREAMS) return;
    (this.streams[frame.stream] ??= new StreamPlot()).add(frame);
  }
}
