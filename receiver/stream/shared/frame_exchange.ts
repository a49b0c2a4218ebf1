// The memory that a stream's worker shares with its consumer: buffers, reports and counters.

import type { BufferPool } from "../../core/buffer_pool.ts";
import type { FrameReport } from "../../core/frame_report.ts";
import { decodeReport, encodeReport } from "./report_codec.ts";
import { COUNTER_NAMES, type Counters, newCounters } from "../../core/statistics.ts";

/** A buffer's state. Any higher value is the ticket of the report that it waits under. */
const FREE = 0;
const TAKEN = 1;

const RING_NUMBERS = 1 << 17;
/** Reports without a buffer that may wait outside the ring for a consumer that has stalled. */
const MAX_BACKLOG = 65536;

export const Word = { signal: 0, written: 1, read: 2, stop: 3, notice: 4 } as const;
/** Bits of the `notice` word, by which the consumer tells the receiver what is going on. */
export const Notice = { cameraLost: 1, starting: 2 } as const;
const Extra = { newestSequence: COUNTER_NAMES.length, dropped: COUNTER_NAMES.length + 1 } as const;

export interface Exchange {
  words: Int32Array;
  states: Int32Array;
  figures: Float64Array;
  ring: Float64Array;
  buffers: Uint8Array[];
}

export function createExchange(count: number, bytes: number): Exchange {
  return {
    words: new Int32Array(new SharedArrayBuffer(4 * Object.keys(Word).length)),
    states: new Int32Array(new SharedArrayBuffer(4 * count)),
    figures: new Float64Array(new SharedArrayBuffer(8 * (Extra.dropped + 1))),
    ring: new Float64Array(new SharedArrayBuffer(8 * RING_NUMBERS)),
    buffers: Array.from({ length: count }, () => new Uint8Array(new SharedArrayBuffer(bytes))),
  };
}

/** Wakes the consumer. */
export function signal({ words }: Exchange): void {
  Atomics.add(words, Word.signal, 1);
  Atomics.notify(words, Word.signal);
}

/** A report, and the ticket that claims its buffer. */
export interface Offer {
  report: FrameReport;
  ticket: number;
}

function claim({ states }: Exchange, { report, ticket }: Offer, state: number): boolean {
  return report.buffer < 0 ||
    Atomics.compareExchange(states, report.buffer, ticket, state) === ticket;
}

/** The worker's side. */
export class FrameProducer implements BufferPool {
  readonly buffers: Uint8Array[];
  readonly #exchange: Exchange;
  readonly #keep: number;
  /** Offers that did not fit the ring, and those that may yet be taken back. */
  readonly #backlog: Offer[] = [];
  readonly #revocable: Offer[] = [];
  #tickets = 0;

  /** Only the newest `keep` frames wait for the consumer; older ones are taken back. */
  constructor(exchange: Exchange, keep: number, view: (shared: Uint8Array) => Uint8Array) {
    this.#exchange = exchange;
    this.#keep = keep;
    this.buffers = exchange.buffers.map(view);
  }

  acquire(): number {
    // The lowest free buffer is the likeliest to be in the cache.
    const index = this.#firstFree();
    if (index >= 0) Atomics.store(this.#exchange.states, index, TAKEN);
    return index;
  }

  hasFree(): boolean {
    return this.#firstFree() >= 0;
  }

  offer(report: FrameReport): void {
    const offer = { report, ticket: TAKEN + 1 + (this.#tickets++ & 0xFFF_FFFF) };
    if (report.buffer >= 0) {
      Atomics.store(this.#exchange.states, report.buffer, offer.ticket);
      if (this.#keep < Infinity && this.#revocable.push(offer) > this.#keep) {
        claim(this.#exchange, this.#revocable.shift()!, FREE);
      }
    }
    if (this.#backlog.length >= this.#keep) {
      claim(this.#exchange, this.#backlog.shift()!, FREE);
      this.#exchange.figures[Extra.dropped]++;
    }
    if (report.buffer >= 0 || this.#backlog.length < MAX_BACKLOG) this.#backlog.push(offer);
    else this.#exchange.figures[Extra.dropped]++;
  }

  get hasOffers(): boolean {
    return this.#backlog.length > 0;
  }

  noteNewest(sequence: number): void {
    this.#exchange.figures[Extra.newestSequence] = sequence;
  }

  /** Shows the counters, then the offers, so that the counters are never behind a frame. */
  publish(counters: Counters): void {
    const { figures, ring, words } = this.#exchange;
    for (let i = 0; i < COUNTER_NAMES.length; i++) figures[i] = counters[COUNTER_NAMES[i]];
    let written = words[Word.written];
    let count = 0;
    for (const { report, ticket } of this.#backlog) {
      const numbers = encodeReport(report);
      numbers.push(ticket);
      if ((written - Atomics.load(words, Word.read) | 0) + numbers.length > RING_NUMBERS) break;
      for (const number of numbers) ring[written++ & RING_NUMBERS - 1] = number;
      count++;
    }
    if (count === 0) return;
    this.#backlog.splice(0, count);
    Atomics.store(words, Word.written, written);
    signal(this.#exchange);
  }

  #firstFree(): number {
    const { states } = this.#exchange;
    for (let i = 0; i < states.length; i++) if (Atomics.load(states, i) === FREE) return i;
    return -1;
  }
}

/** The consumer's side. */
export class FrameConsumer {
  readonly exchange: Exchange;
  #read = 0;

  constructor(exchange: Exchange) {
    this.exchange = exchange;
  }

  get counters(): Counters {
    const counters = newCounters();
    COUNTER_NAMES.forEach((name, i) => counters[name] = this.exchange.figures[i]);
    return counters;
  }

  get newestSequence(): number {
    return this.exchange.figures[Extra.newestSequence];
  }

  /** Offers that never reached the ring. */
  get dropped(): number {
    return this.exchange.figures[Extra.dropped];
  }

  nextOffer(): Offer | undefined {
    const { words } = this.exchange;
    if (Atomics.load(words, Word.written) === (this.#read | 0)) return undefined;
    const offer = { report: decodeReport(this.#next), ticket: this.#next() };
    Atomics.store(words, Word.read, this.#read |= 0);
    return offer;
  }

  /** False if the worker has taken the buffer back. */
  accept(offer: Offer): boolean {
    return claim(this.exchange, offer, TAKEN);
  }

  decline(offer: Offer): void {
    claim(this.exchange, offer, FREE);
  }

  release(buffer: number): void {
    if (buffer >= 0) Atomics.store(this.exchange.states, buffer, FREE);
  }

  readonly #next = (): number => this.exchange.ring[this.#read++ & RING_NUMBERS - 1];
}
