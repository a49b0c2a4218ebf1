// The link's health over time: totals, the columns of the loss map, and why frames failed.
// It is told the time, and its memory is bounded however long it runs.

import type { Frame, Statistics } from "../../../mod.ts";
import {
  COLUMNS_KEPT,
  type FailureGroup,
  type Health,
  type HealthColumn,
  type HealthTotals,
  LOSS_ROWS,
} from "../shared/messages.ts";

/** What is wrong with a frame: the receiver's verdict, or that on its chunks. */
export interface Failure {
  reason: string;
  message: string;
}

const COUNTERS = [
  "framesComplete",
  "framesFailed",
  "bytesReceived",
  "packetsRecovered",
  "packetsLost",
  "packetsDroppedByHost",
  "resendRequests",
] as const;

type Counters = Pick<Statistics, typeof COUNTERS[number]>;

const ALL_ROWS = 2 ** LOSS_ROWS - 1;

function zeroCounters(): Counters {
  return Object.fromEntries(COUNTERS.map((name) => [name, 0])) as Counters;
}

/** A frame that failed without losing packets has no place of damage, so all its rows are marked. */
function damagedRows(missing: Frame["missing"], packetsPerFrame: number): number {
  if (missing.length === 0) return ALL_ROWS;
  const rowOf = (packet: number): number =>
    Math.min(LOSS_ROWS - 1, Math.floor(packet * LOSS_ROWS / packetsPerFrame));
  let rows = 0;
  for (const { first, last } of missing) {
    for (let row = rowOf(first); row <= rowOf(last); row++) rows |= 1 << row;
  }
  return rows;
}

export class LinkHealth {
  readonly #columns: HealthColumn[] = [];
  /** By reason and resend outcome, of which there are few. The latest is last. */
  readonly #failures = new Map<string, Omit<FailureGroup, "secondsAgo"> & { at: number }>();
  #totals = zeroCounters();
  /** The stream's counters when they were last read. */
  #lastRead = zeroCounters();
  /** The column that is being filled. */
  #open = { counters: zeroCounters(), damagedRows: 0 };
  #openedAt: number;
  #columnsClosed = 0;
  #failedInARow = 0;

  constructor(now: number) {
    this.#openedAt = now;
  }

  /** A new stream counts from zero. */
  beginStream(): void {
    this.#lastRead = zeroCounters();
  }

  readCounters(counters: Counters): void {
    for (const name of COUNTERS) {
      this.#add(name, counters[name] - this.#lastRead[name]);
      this.#lastRead[name] = counters[name];
    }
  }

  noteWholeFrame(): void {
    this.#failedInARow = 0;
  }

  noteFailedFrame(
    frame: Pick<Frame, "ok" | "blockId" | "missing" | "resend">,
    { reason, message }: Failure,
    packetsPerFrame: number,
    now: number,
  ): void {
    if (frame.ok) {
      // Only its chunks showed the damage, so the stream has counted it as whole.
      this.#add("framesComplete", -1);
      this.#add("framesFailed", 1);
    }
    this.#failedInARow++;
    this.#open.damagedRows |= damagedRows(frame.missing, packetsPerFrame);
    const key = `${reason} ${frame.resend}`;
    const frames = (this.#failures.get(key)?.frames ?? 0) + 1;
    this.#failures.delete(key);
    this.#failures.set(key, { reason, message, frames, blockId: String(frame.blockId), at: now });
  }

  closeColumn(now: number): void {
    const { counters, damagedRows } = this.#open;
    this.#columns.push({
      number: ++this.#columnsClosed,
      milliseconds: now - this.#openedAt,
      wholeFrames: counters.framesComplete,
      failedFrames: counters.framesFailed,
      bytes: counters.bytesReceived,
      packetsRecovered: counters.packetsRecovered,
      packetsLost: counters.packetsLost,
      damagedRows: damagedRows >>> 0,
    });
    if (this.#columns.length > COLUMNS_KEPT) this.#columns.shift();
    this.#open = { counters: zeroCounters(), damagedRows: 0 };
    this.#openedAt = now;
  }

  /** Forgets the totals and the failures. The loss map scrolls on. */
  reset(): void {
    this.#totals = zeroCounters();
    this.#failures.clear();
  }

  report(afterColumn: number, now: number): Health {
    const { framesComplete, framesFailed, bytesReceived: _bytes, ...packets } = this.#totals;
    const totals: HealthTotals = {
      wholeFrames: Math.max(0, framesComplete),
      failedFrames: framesFailed,
      ...packets,
    };
    return {
      columns: this.#columns.filter(({ number }) => number > afterColumn),
      totals,
      failures: [...this.#failures.values()].reverse()
        .map(({ at, ...group }) => ({ ...group, secondsAgo: (now - at) / 1000 })),
      failedInARow: this.#failedInARow,
    };
  }

  #add(name: keyof Counters, amount: number): void {
    this.#totals[name] += amount;
    this.#open.counters[name] += amount;
  }
}
