// How frames pass from the stream worker's thread to the caller's thread. Both threads run this
// folder's code: the worker holds a FrameProducer, and the caller a FrameConsumer. They share
// memory and send no messages, because a message costs more than receiving a small frame does.
//
// The life of one frame:
// 1. The worker takes a FREE buffer, marks it TAKEN, and assembles the frame in it (`acquire`).
// 2. When the frame is finished, the worker sets the buffer's state to a ticket, which is a number
//    unique to that frame (`offer`). It then writes the frame's report and the ticket into a ring
//    of numbers, and wakes the caller (`publish`).
// 3. The caller reads the report (`nextOffer`) and changes the state from the ticket to TAKEN
//    (`accept`). The buffer is the caller's until it sets the state to FREE (`release`).
//
// Under a "latest images" strategy the worker may reuse the buffer of a frame that the caller has
// not accepted yet. Both threads replace a ticket only by compare-and-swap, so exactly one of them
// gets the buffer, and the caller never holds a buffer that is being overwritten.

import type { BufferPool } from "../../core/buffer_pool.ts";
import type { DeliveryReport } from "../../core/frame_report.ts";
import { decodeReport, encodedLength, encodeReport } from "./report_codec.ts";
import { COUNTER_NAMES, type Counters, newCounters } from "../../core/statistics.ts";

/** A buffer's state is FREE, TAKEN, or the ticket (2 or more) of the finished frame in it. */
const FREE = 0;
const TAKEN = 1;

/** The ring's capacity. A power of two, so that a position is wrapped by a bit mask. */
const RING_NUMBERS = 1 << 17;
/**
 * While the ring is full, reports queue in the worker. Past this many, bufferless ones are dropped.
 */
const MAX_BACKLOG = 65536;

/**
 * Indexes into `Exchange.words`. `signal` changes whenever the caller should wake up. `written` and
 * `read` count the numbers put into the ring and taken out of it. The caller sets `stop` to end the
 * worker's loop, and `notice` to tell it about the camera.
 */
export const Word = { signal: 0, written: 1, read: 2, stop: 3, notice: 4 } as const;
/** Bits of the `notice` word: the camera was lost, or an acquisition is about to start. */
export const Notice = { cameraLost: 1, starting: 2 } as const;
/** Indexes into `Exchange.figures` of the values that follow the counters. */
const Figure = { newestSequence: COUNTER_NAMES.length, dropped: COUNTER_NAMES.length + 1 } as const;

/** All the memory that the two threads share. */
export interface Exchange {
  /** Flags and ring positions, indexed by `Word`. */
  words: Int32Array;
  /** The state of each buffer. */
  states: Int32Array;
  /** The counters in the order of COUNTER_NAMES, then the values in `Figure`. The worker writes. */
  figures: Float64Array;
  /** Encoded reports, each followed by its ticket. The worker writes and the caller reads. */
  ring: Float64Array;
  /** The frame buffers. */
  buffers: Uint8Array[];
}

export function createExchange(count: number, bytes: number): Exchange {
  return {
    words: new Int32Array(new SharedArrayBuffer(4 * Object.keys(Word).length)),
    states: new Int32Array(new SharedArrayBuffer(4 * count)),
    figures: new Float64Array(new SharedArrayBuffer(8 * (Figure.dropped + 1))),
    ring: new Float64Array(new SharedArrayBuffer(8 * RING_NUMBERS)),
    buffers: Array.from({ length: count }, () => new Uint8Array(new SharedArrayBuffer(bytes))),
  };
}

/** Wakes the caller's thread if it is waiting for a frame. */
export function signal({ words }: Exchange): void {
  Atomics.add(words, Word.signal, 1);
  Atomics.notify(words, Word.signal);
}

/** A finished frame that no thread has claimed yet: its report, and the ticket for its buffer. */
export interface Offer {
  report: DeliveryReport;
  ticket: number;
}

/** Moves the offer's buffer to `state`. False if the other thread has claimed it first. */
function claim({ states }: Exchange, { report, ticket }: Offer, state: number): boolean {
  return report.buffer < 0 ||
    Atomics.compareExchange(states, report.buffer, ticket, state) === ticket;
}

/** The worker's side of the exchange. It is also the buffer pool of the receiver core. */
export class FrameProducer implements BufferPool {
  readonly buffers: Uint8Array[];
  readonly #exchange: Exchange;
  readonly #keep: number;
  /** Offers not yet written to the ring, oldest first. */
  readonly #backlog: Offer[] = [];
  /** The newest `keep` offers that have a buffer. An offer pushed out of this list loses it. */
  readonly #revocable: Offer[] = [];
  #tickets = 0;
  #written: number;

  /**
   * Only the newest `keep` frames wait for the caller; the buffers of older ones are reused.
   * `view` maps a shared buffer to the array through which the socket copies fastest.
   */
  constructor(exchange: Exchange, keep: number, view: (shared: Uint8Array) => Uint8Array) {
    this.#exchange = exchange;
    this.#keep = keep;
    this.#written = exchange.words[Word.written];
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

  /** Queues a finished frame for the caller, who sees it after the next `publish`. */
  offer(report: DeliveryReport): void {
    const offer = { report, ticket: TAKEN + 1 + (this.#tickets++ & 0xFFF_FFFF) };
    if (report.buffer >= 0) {
      Atomics.store(this.#exchange.states, report.buffer, offer.ticket);
      if (this.#keep < Infinity && this.#revocable.push(offer) > this.#keep) {
        claim(this.#exchange, this.#revocable.shift()!, FREE);
      }
    }
    if (this.#backlog.length >= this.#keep) {
      claim(this.#exchange, this.#backlog.shift()!, FREE);
      this.#exchange.figures[Figure.dropped]++;
    }
    if (report.buffer >= 0 || this.#backlog.length < MAX_BACKLOG) this.#backlog.push(offer);
    else this.#exchange.figures[Figure.dropped]++;
  }

  get hasOffers(): boolean {
    return this.#backlog.length > 0;
  }

  /** Records the latest frame to have begun, which the UpcomingImage strategy must skip. */
  noteNewest(sequence: number): void {
    this.#exchange.figures[Figure.newestSequence] = sequence;
  }

  /**
   * Copies the counters and as many offers as fit into shared memory. The counters go first, so
   * that they already include every frame that the caller can see.
   */
  publish(counters: Counters): void {
    const { figures, words } = this.#exchange;
    // The order is that of COUNTER_NAMES. V8 runs this form without looking up each name.
    let index = 0;
    for (const name in counters) figures[index++] = counters[name as keyof Counters];
    const backlog = this.#backlog;
    const before = this.#written;
    while (backlog.length > 0 && this.#hasRoomFor(backlog[0])) {
      const { report, ticket } = backlog.shift()!;
      encodeReport(report, this.#put);
      this.#put(ticket);
    }
    if (this.#written === before) return;
    Atomics.store(words, Word.written, this.#written);
    signal(this.#exchange);
  }

  #hasRoomFor({ report }: Offer): boolean {
    // The positions wrap at 32 bits; `| 0` keeps their difference right across the wrap.
    const unread = this.#written - Atomics.load(this.#exchange.words, Word.read) | 0;
    return unread + encodedLength(report) < RING_NUMBERS;
  }

  readonly #put = (value: number): void => {
    this.#exchange.ring[this.#written & RING_NUMBERS - 1] = value;
    this.#written = this.#written + 1 | 0;
  };

  #firstFree(): number {
    const { states } = this.#exchange;
    for (let i = 0; i < states.length; i++) if (Atomics.load(states, i) === FREE) return i;
    return -1;
  }
}

/** The caller's side of the exchange. */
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
    return this.exchange.figures[Figure.newestSequence];
  }

  /** How many offers the worker dropped because the caller left the ring full. */
  get dropped(): number {
    return this.exchange.figures[Figure.dropped];
  }

  /** The oldest unread offer. Its buffer must be claimed by `accept` or freed by `decline`. */
  nextOffer(): Offer | undefined {
    const { words } = this.exchange;
    if (Atomics.load(words, Word.written) === (this.#read | 0)) return undefined;
    const offer = { report: decodeReport(this.#next), ticket: this.#next() };
    Atomics.store(words, Word.read, this.#read |= 0);
    return offer;
  }

  /** Takes the offer's buffer. False if the worker has already reused it for a newer frame. */
  accept(offer: Offer): boolean {
    return claim(this.exchange, offer, TAKEN);
  }

  /** Frees the offer's buffer, unless the worker has already reused it. */
  decline(offer: Offer): void {
    claim(this.exchange, offer, FREE);
  }

  /** Frees an accepted buffer. -1 stands for a frame that had none. */
  release(buffer: number): void {
    if (buffer >= 0) Atomics.store(this.exchange.states, buffer, FREE);
  }

  readonly #next = (): number => this.exchange.ring[this.#read++ & RING_NUMBERS - 1];
}
