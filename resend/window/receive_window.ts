import { PacketBitmap } from "./packet_bitmap.ts";

/**
 * Why a packet is no longer requested: the camera refused, never answered, or the budget ran out.
 */
export type GiveUpReason = "unavailable" | "unanswered" | "budget";

/** When a missing packet should next be asked for; Infinity for never. */
export type RequestTime = (window: ReceiveWindow, id: number, now: number) => number;

/** Sends one resend request for the packets from `first` to `last`, both included. */
export type SendRequest = (window: ReceiveWindow, first: number, last: number, now: number) => void;

const MAX_COUNTED_REQUESTS = 0xFFFF;

/**
 * The record of one frame's packets: which arrived, which are missing, and which were requested.
 * The leader is id 0. The "first pass" is what the camera sends without being asked. A "hole" is a
 * missing id below `highest`, and the "tail" is all above it. Windows are reused from frame to
 * frame.
 */
export class ReceiveWindow {
  /** The frame's place in the stream. Unlike a block id it never wraps. */
  sequence = 0;
  openedAt = 0;
  readonly received: PacketBitmap;
  /** How many packets have arrived. */
  count = 0;
  /** The highest id that has arrived, or -1. */
  highest = -1;
  /** -1 until the trailer arrives. */
  trailerId = -1;
  /** The id that the trailer should have, going by the frame's size. */
  expectedTrailerId = 0;
  /** When the camera last sent anything for this frame. */
  lastPacketAt = 0;
  /** When a later frame began, which shows that this one's first pass is over. */
  nextFrameBeganAt = Infinity;
  /** No hole and no repeated request is due before this time. */
  nextRequestAt = Infinity;
  highestRequested = -1;
  /** The sum of the sizes of all requests for this frame. */
  packetsRequested = 0;
  /** The reason why the first packet was given up, once one has been. */
  gaveUpBecause: GiveUpReason | undefined;

  /** Ids that arrived or were given up. */
  readonly #settled: PacketBitmap;
  /** All ids below this are settled, so searches start here. */
  #firstUnsettled = 0;
  #lowestAbandoned = Infinity;
  /** These three are indexed by packet id. */
  readonly #missingSince: Float64Array;
  readonly #requestedAt: Float64Array;
  readonly #requests: Uint16Array;

  /**
   * For the performance policy: the lowest id that its threshold mechanism has not dealt with, and
   * how many packets have arrived from that id on.
   */
  thresholdId = 0;
  arrivalsAhead = 0;

  /**
   * For the adaptive policy: the first and the latest packet of the first pass, and their times.
   */
  paceStartId = -1;
  paceStartAt = 0;
  paceEndId = -1;
  paceEndAt = 0;
  /** When the frame's requests were last served much too late, since the receiver was held up. */
  resumedAt = -Infinity;

  constructor(capacity: number) {
    this.received = new PacketBitmap(capacity);
    this.#settled = new PacketBitmap(capacity);
    this.#missingSince = new Float64Array(capacity);
    this.#requestedAt = new Float64Array(capacity);
    this.#requests = new Uint16Array(capacity);
  }

  /** Resets the window for a new frame. */
  open(sequence: number, expectedTrailerId: number, now: number): void {
    this.received.clear();
    this.#settled.clear();
    if (this.highestRequested >= 0) this.#requests.fill(0, 0, this.highestRequested + 1);
    this.sequence = sequence;
    this.expectedTrailerId = expectedTrailerId;
    this.openedAt = this.lastPacketAt = this.paceEndAt = now;
    this.count = this.packetsRequested = this.#firstUnsettled = 0;
    this.thresholdId = this.arrivalsAhead = 0;
    this.highest = this.trailerId = this.highestRequested = -1;
    this.paceStartId = this.paceEndId = -1;
    this.nextFrameBeganAt = this.nextRequestAt = this.#lowestAbandoned = Infinity;
    this.resumedAt = -Infinity;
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
  get hasUnrequestedTail(): boolean {
    return this.trailerId < 0 && this.highestRequested < this.end - 1;
  }

  /** Whether a hole was given up. An id in the tail does not count: the frame may end before it. */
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

  /** Enters the `count` packets that follow the highest. */
  arriveInOrder(count: number, now: number): void {
    this.received.addRange(this.highest + 1, this.highest + count);
    this.#settled.addRange(this.highest + 1, this.highest + count);
    this.highest += count;
    this.count += count;
    this.lastPacketAt = now;
  }

  /** Removes a packet whose bytes are in doubt, so that it is requested again. */
  retract(id: number, now: number): void {
    this.received.delete(id);
    this.#settled.delete(id);
    this.count--;
    if (id >= this.thresholdId) this.arrivalsAhead--;
    this.#firstUnsettled = Math.min(this.#firstUnsettled, id);
    this.#missingSince[id] = this.nextRequestAt = now;
  }

  /** Stops requesting a packet. It is still stored if it comes. */
  abandon(id: number, why: GiveUpReason): void {
    if (this.#settled.has(id)) return;
    this.#settled.add(id);
    this.#lowestAbandoned = Math.min(this.#lowestAbandoned, id);
    this.gaveUpBecause ??= why;
  }

  /** The first id from `from` on that is missing and has not been given up, or `end`. */
  nextWanted(from: number, end: number): number {
    return this.#settled.nextAbsent(from, end);
  }

  isWanted(id: number): boolean {
    return !this.#settled.has(id);
  }

  /**
   * When a later packet revealed the hole; for a packet of the tail, when it was first requested.
   */
  missingSince(id: number): number {
    return this.#missingSince[id];
  }

  /** How often the packet has been requested. */
  requests(id: number): number {
    return this.#requests[id];
  }

  requestedAt(id: number): number {
    return this.#requestedAt[id];
  }

  /** Overwrites a packet's request count and time, which moves its next request. */
  reschedule(id: number, requests: number, requestedAt: number): void {
    this.#requests[id] = requests;
    this.#requestedAt[id] = requestedAt;
  }

  /** Makes sure that the policy looks for due requests no later than this time. */
  checkRequestsBy(time: number): void {
    if (time < this.nextRequestAt) this.nextRequestAt = time;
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
   * Requests every packet whose `schedule` has come, adjacent ones in one request, and sets
   * `nextRequestAt`. It looks at the holes, at packets requested before, and at the tail below
   * `tailEnd`.
   */
  sendDueRequests(tailEnd: number, now: number, schedule: RequestTime, send: SendRequest): void {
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
    // Given-up ids of the tail count as requested. Otherwise the tail would be due again at once.
    this.highestRequested = Math.max(this.highestRequested, Math.min(tailEnd, end) - 1);
    this.nextRequestAt = nextRequestAt;
  }
}
