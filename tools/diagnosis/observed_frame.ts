// What the capture shows of one block: its packets, and the requests that name it.

import { type BlockId, Format, type PacketHeader } from "../../transport/protocol/gvsp.ts";
import type { Leader, Trailer } from "../../transport/protocol/leader.ts";
import type { Datagram } from "../capture/datagrams.ts";
import { IdSet } from "./id_set.ts";
import type { LinkAtHole } from "./link_load.ts";

/** Details kept per frame. Past these, packets and requests are still counted, but not timed. */
const MAX_DETAILS = 8192;
const MAX_LOGGED_REQUESTS = 1024;
/** A request may cross a packet that arrived this recently. */
const CROSSING_MS = 1;
/** A pause of the camera this long makes receivers ask, and a busy one may be slow to notice its end. */
const LONG_PAUSE_MS = 2;
const SLOW_CROSSING_MS = 20;

/** The moment at which a run of missing packets showed. */
interface Gap {
  first: number;
  atMs: number;
  packetNumber: number;
  /** A `Load` level: how busy the link was just before or after. */
  load: number;
  /** Absent for a missing head or tail. */
  link?: LinkAtHole;
}

interface Request {
  first: number;
  last: number;
  atMs: number;
  packetNumber: number;
  /** Packets that the receiver asked for though they had come in their turn. */
  held: number;
  /** It names only packets beyond those that had come, so it was sent for a silence. */
  forSilence: boolean;
  answers: number;
  refusals: number;
  /** Answers come in order, so a lower id belongs to a later request. */
  nextId: number;
  /** When the first packet of the range came back; NaN if it did not. */
  answeredAtMs: number;
}

/** A packet that came out of its turn. */
interface LatePacket {
  atMs: number;
  marked: boolean;
  requestedBefore: boolean;
  copies: number;
}

export class ObservedFrame {
  readonly block: BlockId;
  /** The ids that came at all, and those that came in their turn: neither late nor resent. */
  readonly present: IdSet;
  readonly inTurn: IdSet;
  readonly requested = new IdSet();
  readonly refused = new IdSet();
  readonly gaps: Gap[] = [];
  readonly requests: Request[] = [];
  late: Map<number, LatePacket> | undefined;
  /** Payload packets by id, when images are wanted: the bytes captured, and the length sent. */
  data: Map<number, { bytes: Uint8Array; length: number }> | undefined;
  dataKept = 0;
  /** Reasons to doubt its bytes: duplicates that differ, and statuses that report bad data. */
  conflicts = 0;

  leader: Leader | undefined;
  trailer: Trailer | undefined;
  trailerId = -1;
  /** The first id, and the highest, that came in turn; -1 if none did. */
  firstId = -1;
  highest = -1;
  /** The highest id that came at all. */
  highestSeen = -1;
  arrived = 0;
  dataBytes = 0;
  wireBytes = 0;
  requestCount = 0;
  /** Block ids before this one that were skipped in too long a run to follow one by one. */
  skippedBefore = 0;
  /** The first or last frame of an acquisition, where a missing head or tail is not loss. */
  mayLackHead = false;
  mayLackTail = false;
  /** It began before the capture did, so packets and requests of it may be in an earlier file. */
  beganEarlier = false;
  /** The `LinkLoad.count` of its first packet. */
  linkCountAtStart = 0;

  packetNumber: number;
  startMs: number;
  endMs: number;
  activeAtMs: number;
  /** The first and latest payload packets that came in turn, for the packet spacing. */
  firstPayloadId = -1;
  firstPayloadMs = 0;
  lastPayloadId = -1;
  lastPayloadMs = 0;
  inTurnAtMs: number;
  inTurnNumber: number;
  load = 0;
  /** The packet that ended the latest silence. */
  resumedId = 0;
  resumedAtMs: number;
  /** The same for the latest long pause. */
  #afterLongPause = { id: -1, atMs: 0 };
  /** The tail is arriving as unmarked resends. */
  tailIsLate = false;
  /** The highest id of which the camera answered that it had not been sent yet. */
  notYetSentId = -1;

  constructor(block: BlockId, opener: Datagram, capacity: number) {
    this.block = block;
    this.present = new IdSet(capacity);
    this.inTurn = new IdSet(capacity);
    this.packetNumber = this.inTurnNumber = opener.number;
    this.startMs = this.endMs = this.activeAtMs = opener.timeMs;
    this.inTurnAtMs = this.resumedAtMs = opener.timeMs;
  }

  /** Roughly the memory that it holds. */
  get memoryBytes(): number {
    const details = this.gaps.length + this.requests.length + (this.late?.size ?? 0);
    const sets = this.present.bytes + this.inTurn.bytes + this.requested.bytes + this.refused.bytes;
    return 2000 + 150 * details + sets + this.dataKept;
  }

  /** `link` is given if the packet follows a hole within the frame. */
  addInTurn(
    header: PacketHeader,
    datagram: Datagram,
    load: number,
    afterSilence: boolean,
    link?: LinkAtHole,
  ): void {
    const { timeMs } = datagram;
    const id = header.packetId;
    if (id > this.highest + 1) this.addGap(datagram, Math.max(load, this.load), link);
    if (this.firstId < 0) this.firstId = id;
    if (afterSilence) {
      this.resumedId = id;
      this.resumedAtMs = timeMs;
      if (timeMs - this.inTurnAtMs > LONG_PAUSE_MS) this.#afterLongPause = { id, atMs: timeMs };
    }
    if (id > 0 && header.format !== Format.trailer) {
      if (this.firstPayloadId < 0) {
        this.firstPayloadId = id;
        this.firstPayloadMs = timeMs;
      }
      this.lastPayloadId = id;
      this.lastPayloadMs = timeMs;
    }
    this.inTurn.add(id);
    this.highest = id;
    this.inTurnAtMs = timeMs;
    this.inTurnNumber = datagram.number;
    this.load = load;
  }

  /** Notes that the packets after `highest` did not come. */
  addGap({ timeMs, number }: Datagram, load: number, link?: LinkAtHole): void {
    if (this.gaps.length >= MAX_DETAILS) return;
    this.gaps.push({ first: this.highest + 1, atMs: timeMs, packetNumber: number, load, link });
  }

  /** The gap that `id` is part of. */
  gapOf(id: number): Gap | undefined {
    let low = 0;
    for (let high = this.gaps.length; low < high;) {
      const middle = low + high >>> 1;
      if (this.gaps[middle].first <= id) low = middle + 1;
      else high = middle;
    }
    return this.gaps[low - 1];
  }

  /** The packet at which to see that `id` is missing: the one after the hole, or else before it. */
  placeOf(id: number): number {
    return id > this.highest
      ? this.inTurnNumber
      : this.gapOf(id)?.packetNumber ?? this.packetNumber;
  }

  addLate(id: number, atMs: number, marked: boolean): void {
    this.late ??= new Map();
    if (this.late.size >= MAX_DETAILS) return;
    this.late.set(id, { atMs, marked, requestedBefore: this.requested.has(id), copies: 1 });
  }

  addRequest(first: number, last: number, { timeMs, number }: Datagram): void {
    this.requestCount++;
    this.activeAtMs = timeMs;
    if (first > last) return;
    // A range that starts at a real hole may span good packets to save a command. And a request
    // for a stalled tail may cross that tail on the way.
    const crossed = first === this.resumedId && last >= this.highest &&
        timeMs - this.resumedAtMs < CROSSING_MS ||
      first === this.#afterLongPause.id && timeMs - this.#afterLongPause.atMs < SLOW_CROSSING_MS;
    const startsAtHeld = this.inTurn.has(first) && !crossed;
    let held = 0;
    for (const fresh of this.requested.absent(first, last)) {
      if (startsAtHeld) held += this.inTurn.count(fresh.first, fresh.last);
      for (let id = fresh.last; id >= fresh.first; id--) this.requested.add(id);
    }
    if (this.requests.length >= MAX_LOGGED_REQUESTS) return;
    this.requests.push({
      first,
      last,
      atMs: timeMs,
      packetNumber: number,
      held,
      forSilence: first > this.highest,
      answers: 0,
      refusals: 0,
      nextId: first,
      answeredAtMs: NaN,
    });
  }

  /** Credits a packet, or an error in its place, to the oldest request that still awaits it. */
  addAnswer(id: number, atMs: number, refused: boolean): void {
    const request = this.requests.find(({ nextId, last }) => nextId <= id && id <= last);
    if (!request) return;
    if (id === request.first) request.answeredAtMs = atMs;
    request.nextId = id + 1;
    request.answers++;
    if (refused) request.refusals++;
  }

  keep(id: number, bytes: Uint8Array, length: number): void {
    this.data ??= new Map();
    const first = this.data.get(id)?.bytes;
    if (!first) {
      this.data.set(id, { bytes: bytes.slice(), length });
      this.dataKept += bytes.length + 200;
    } else if (first.length !== bytes.length || first.some((byte, i) => byte !== bytes[i])) {
      this.conflicts++;
    }
  }
}
