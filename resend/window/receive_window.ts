import { PacketBitmap } from "./packet_bitmap.ts";

/** Why nothing more is asked for a frame. */
export type GiveUpReason = "unavailable" | "unanswered" | "budget";

/** When a lacking packet should next be asked for; Infinity for never. */
export type Schedule = (window: ReceiveWindow, id: number, now: number) => number;

export type SendRequest = (window: ReceiveWindow, first: number, last: number, now: number) => void;

const MAX_COUNTED_REQUESTS = 0xFFFF;

/**
 * What is known of one frame's packets: which arrived, which lack, and what was asked for. The
 * leader is id 0. Windows are reused from frame to frame.
 */
export class ReceiveWindow {
  /** The frame's place in the stream. Unlike a block id it never wraps. */
  sequence = 0;
  openedAt = 0;
  readonly received: PacketBitmap;
  count = 0;
  highest = -1;
  /** -1 until the trailer arrives. */
  trailerId = -1;
  /** Where the trailer should be, going by sizes. */
  expectedTrailerId = 0;
  /** When the camera last sent anything for this frame. */
  lastPacketAt = 0;
  /** When a later frame began, which shows that this one's first pass is over. */
  nextFrameBeganAt = Infinity;
  /** No request falls due before this time. */
  nextRequestAt = Infinity;
  highestRequested = -1;
  packetsRequested = 0;
  /** Set once any packet is given up. */
  gaveUpBecause: GiveUpReason | undefined;

  /** Ids that arrived or were given up. */
  readonly #settled: PacketBitmap;
  #firstUnsettled = 0;
  #lowestAbandoned = Infinity;
  readonly #missingSince: Float64Array;
  readonly #requestedAt: Float64Array;
  readonly #requests: Uint16Array;

  /** Scratch space of the threshold mechanism: the next id to pass it, and arrivals from there on. */
  thresholdId = 0;
  arrivalsAhead = 0;

  /** Scratch space of the adaptive driver: the first and latest data that came unasked. */
  flowStartId = -1;
  flowStartAt = 0;
  flowId = -1;
  flowAt = 0;

  constructor(capacity: number) {
    this.received = new PacketBitmap(capacity);
    this.#settled = new PacketBitmap(capacity);
    this.#missingSince = new Float64Array(capacity);
    this.#requestedAt = new Float64Array(capacity);
    this.#requests = new Uint16Array(capacity);
  }

  open(sequence: number, expectedTrailerId: number, now: number): void {
    this.received.clear();
    this.#settled.clear();
    this.#requests.fill(0, 0, this.highestRequested + 1);
    this.sequence = sequence;
    this.expectedTrailerId = expectedTrailerId;
    this.openedAt = this.lastPacketAt = this.flowAt = now;
    this.count = this.packetsRequested = this.#firstUnsettled = 0;
    this.thresholdId = this.arrivalsAhead = 0;
    this.highest =
      this.trailerId =
      this.highestRequested =
      this.flowStartId =
      this.flowId =
        -1;
    this.nextFrameBeganAt = this.nextRequestAt = this.#lowestAbandoned = Infinity;
    this.gaveUpBecause = undefined;
  }

  /** One past the frame's last id, as far as that is known. */
  get end(): number {
    if (this.trailerId >= 0) return this.trailerId + 1;
    return Math.min(Math.max(this.expectedTrailerId, this.highest + 1) + 1, this.received.capacity);
  }

  get complete(): boolean {
    return this.count === this.trailerId + 1 && this.trailerId >= 0;
  }

  /** The camera has sent all that it will send unasked. */
  get firstPassOver(): boolean {
    return this.trailerId >= 0 || this.nextFrameBeganAt < Infinity;
  }

  /** The frame's end has neither arrived nor been asked for. */
  get hasUnaskedTail(): boolean {
    return this.trailerId < 0 && this.highestRequested < this.end - 1;
  }

  /** A packet that certainly belongs to the frame was given up. */
  get lacksAbandonedPacket(): boolean {
    return this.#lowestAbandoned <= this.highest && !this.received.has(this.#lowestAbandoned);
  }

  /** Every packet has arrived or been given up. */
  get settled(): boolean {
    return this.#settled.nextAbsent(this.#firstUnsettled, this.end) === this.end;
  }

  /** Enters a packet that had not arrived before. */
  arrive(id: number, now: number): void {
    if (id > this.highest) {
      for (let hole = this.highest + 1; hole < id; hole++) this.#missingSince[hole] = now;
      this.highest = id;
    }
    this.received.add(id);
    this.#settled.add(id);
    this.count++;
    this.lastPacketAt = now;
  }

  /** Takes back a packet whose bytes proved doubtful, so that it is asked for again. */
  retract(id: number, now: number): void {
    this.received.delete(id);
    this.#settled.delete(id);
    this.count--;
    if (id >= this.thresholdId) this.arrivalsAhead--;
    this.#firstUnsettled = Math.min(this.#firstUnsettled, id);
    this.#missingSince[id] = this.nextRequestAt = now;
  }

  /** Stops asking for a packet. It is still welcome if it comes. */
  abandon(id: number, why: GiveUpReason): void {
    if (this.#settled.has(id)) return;
    this.#settled.add(id);
    this.#lowestAbandoned = Math.min(this.#lowestAbandoned, id);
    this.gaveUpBecause ??= why;
  }

  /** The first id from `from` on that lacks and has not been given up, or `end`. */
  nextWanted(from: number, end: number): number {
    return this.#settled.nextAbsent(from, end);
  }

  isWanted(id: number): boolean {
    return !this.#settled.has(id);
  }

  missingSince(id: number): number {
    return this.#missingSince[id];
  }

  requests(id: number): number {
    return this.#requests[id];
  }

  requestedAt(id: number): number {
    return this.#requestedAt[id];
  }

  /** Rewrites a packet's request history, to move its next request. */
  reschedule(id: number, requests: number, requestedAt: number): void {
    this.#requests[id] = requests;
    this.#requestedAt[id] = requestedAt;
  }

  noteRequest(first: number, last: number, now: number): void {
    for (let id = first; id <= last; id++) {
      if (this.#requests[id] === 0 && id > this.highest) this.#missingSince[id] = now;
      if (this.#requests[id] < MAX_COUNTED_REQUESTS) this.#requests[id]++;
      this.#requestedAt[id] = now;
    }
    this.packetsRequested += last - first + 1;
    this.highestRequested = Math.max(this.highestRequested, last);
  }

  /**
   * Asks for every packet that is due, adjacent ones in one request, and sets `nextRequestAt`. It covers
   * the holes, what was asked for before, and the tail below `tailEnd`.
   */
  sendDueRequests(tailEnd: number, now: number, schedule: Schedule, send: SendRequest): void {
    const end = Math.min(this.end, Math.max(this.highest + 1, this.highestRequested + 1, tailEnd));
    let nextRequestAt = Infinity;
    let id = this.#firstUnsettled = this.nextWanted(this.#firstUnsettled, end);
    while (id < end) {
      const first = id;
      while (id < end && this.isWanted(id) && schedule(this, id, now) <= now) id++;
      if (id > first) {
        this.noteRequest(first, id - 1, now);
        send(this, first, id - 1, now);
      } else id++;
      for (let asked = first; asked < id; asked++) {
        nextRequestAt = Math.min(nextRequestAt, schedule(this, asked, now));
      }
      id = this.nextWanted(id, end);
    }
    // Given-up ids count as dealt with, or an abandoned tail would fall due for ever.
    this.highestRequested = Math.max(this.highestRequested, Math.min(tailEnd, end) - 1);
    this.nextRequestAt = nextRequestAt;
  }
}
