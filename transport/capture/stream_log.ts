// The newest headers that passed the stream's socket, in memory that two threads share. The stream
// worker appends to it, and the control worker reads it to save the file.
//
// The memory is a ring of segments, each filled with records from its start. When the newest is
// full, the oldest is reused. A reader takes whole segments, so it never meets half a record.

import type { Endpoint } from "../protocol/address.ts";
import { Format, headerBytes, PART_PREFIX_BYTES } from "../protocol/gvsp.ts";
import type { PacketSocket } from "../sockets/packet_socket.ts";
import { type CapturedDatagram, fileBytesOf } from "./pcapng_writer.ts";

/** One more segment than these exists, so that the one being reused is never among those read. */
const READABLE_SEGMENTS = 64;
const SEGMENTS = READABLE_SEGMENTS + 1;

/** The 32-bit words at the start of the memory. Each segment's words follow them. */
const Word = {
  /** Counts the segments begun before the newest. */
  newest: 0,
  /** 1 while the file is being saved. No segment is reused then. */
  reading: 1,
  /** The host's drops so far, or NOT_COUNTED. */
  drops: 2,
  count: 3,
} as const;
const SegmentWord = { usedBytes: 0, fileBytes: 1, dropsBefore: 2, count: 3 } as const;
const ALL_WORDS = Word.count + SEGMENTS * SegmentWord.count;
const NOT_COUNTED = -1;

/** Where each field lies in a record. The kept bytes come last. */
const Field = { time: 0, ip: 8, port: 12, length: 14, keptBytes: 16, sent: 18, kept: 19 } as const;

/** Enough for a multi-part leader with twenty parts. */
const LONGEST_LEADER = 1024;
/** The leader and trailer at the start of an all-in packet, without the image after them. */
const ALL_IN_BYTES = 44;
const DROPS_INTERVAL_MS = 50;

/** For a file of at most `maxBytes`. Pages are only touched as records fill them. */
export function createStreamLog(maxBytes: number): SharedArrayBuffer {
  const memory = new SharedArrayBuffer(
    4 * ALL_WORDS + SEGMENTS * Math.floor(maxBytes / READABLE_SEGMENTS),
  );
  new Int32Array(memory, 0, ALL_WORDS)[Word.drops] = NOT_COUNTED;
  return memory;
}

class Layout {
  readonly words: Int32Array;
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly segmentBytes: number;

  constructor(memory: SharedArrayBuffer) {
    this.words = new Int32Array(memory, 0, ALL_WORDS);
    this.bytes = new Uint8Array(memory, 4 * ALL_WORDS);
    this.view = new DataView(memory, 4 * ALL_WORDS);
    this.segmentBytes = this.bytes.length / SEGMENTS;
  }

  wordsOf(segment: number): number {
    return Word.count + segment % SEGMENTS * SegmentWord.count;
  }

  startOf(segment: number): number {
    return segment % SEGMENTS * this.segmentBytes;
  }
}

/** How much of the stream packet at `at` describes it. Image data is never kept. */
function describingBytes(bytes: Uint8Array, at: number): number {
  const header = headerBytes(bytes[at + 4] >= 0x80);
  const format = bytes[at + 4] & 0x0F;
  if (format === Format.payload) return header;
  if (format === Format.leader || format === Format.trailer) return LONGEST_LEADER;
  if (format === Format.allIn) return header + ALL_IN_BYTES;
  return format === Format.multiPart || format === Format.multiZone
    ? header + PART_PREFIX_BYTES
    : header;
}

/** What the recorder needs of the stream's socket. */
export type RecordedSocket = Pick<PacketSocket, "batch" | "memory" | "drops" | "countsDrops">;

/** The stream worker's side. Times are those of its `performance.now()`. */
export class StreamRecorder {
  readonly #layout: Layout;
  readonly #timeOrigin = performance.timeOrigin;
  #socket!: RecordedSocket;
  #maxDatagram = 0;
  #dropsOfEarlierSockets = 0;
  #segment = 0;
  #segmentStart = 0;
  #usedBytes = 0;
  #fileBytes = 0;
  #dropsReadAt = -Infinity;

  constructor(memory: SharedArrayBuffer) {
    this.#layout = new Layout(memory);
  }

  /** Call before each run of the loop. The socket cuts longer datagrams than `maxDatagram` short. */
  follow(socket: RecordedSocket, maxDatagram: number): void {
    const { words } = this.#layout;
    if (socket !== this.#socket) this.#dropsOfEarlierSockets = Math.max(0, words[Word.drops]);
    this.#socket = socket;
    this.#maxDatagram = maxDatagram;
    const drops = this.noteDrops();
    // What was dropped before the first record, such as an earlier program's stream, is not ours.
    if (this.#usedBytes === 0) {
      words[this.#layout.wordsOf(this.#segment) + SegmentWord.dropsBefore] = drops;
    }
  }

  /** Records the `count` datagrams of the socket's latest batch, all with the time of the read. */
  noteBatch(count: number, now: number): void {
    if (count === 0) return;
    const { memory: { bytes }, batch: { offsets, lengths, sourceIps, sourcePorts } } = this.#socket;
    for (let i = 0; i < count; i++) {
      const length = lengths[i];
      if (length < 0) continue;
      const kept = Math.min(length, this.#maxDatagram, describingBytes(bytes, offsets[i]));
      this.#append(now, sourceIps[i], sourcePorts[i], 0, length, bytes, offsets[i], kept);
    }
    this.#publish();
    if (now - this.#dropsReadAt < DROPS_INTERVAL_MS) return;
    this.#dropsReadAt = now;
    this.noteDrops();
  }

  noteSent(bytes: Uint8Array, length: number, to: Endpoint, now: number): void {
    this.#append(now, to.ip, to.port, 1, length, bytes, 0, length);
    this.#publish();
  }

  /** Asks the kernel for its count of drops, and returns it. */
  noteDrops(): number {
    const drops = this.#socket.countsDrops
      ? this.#dropsOfEarlierSockets + this.#socket.drops()
      : NOT_COUNTED;
    return Atomics.store(this.#layout.words, Word.drops, drops);
  }

  #append(
    now: number,
    ip: number,
    port: number,
    sent: number,
    length: number,
    source: Uint8Array,
    from: number,
    keptBytes: number,
  ): void {
    const { bytes, view, segmentBytes } = this.#layout;
    // A record is smaller than its block in the file, so this also keeps it inside the segment.
    const fileBytes = fileBytesOf(keptBytes);
    if (this.#fileBytes + fileBytes > segmentBytes && !this.#beginSegment()) return;
    const at = this.#segmentStart + this.#usedBytes;
    view.setFloat64(at + Field.time, this.#timeOrigin + now, true);
    view.setUint32(at + Field.ip, ip, true);
    view.setUint16(at + Field.port, port, true);
    view.setUint16(at + Field.length, length, true);
    view.setUint16(at + Field.keptBytes, keptBytes, true);
    bytes[at + Field.sent] = sent;
    for (let i = 0; i < keptBytes; i++) bytes[at + Field.kept + i] = source[from + i];
    this.#usedBytes += Field.kept + keptBytes;
    this.#fileBytes += fileBytes;
  }

  #publish(): void {
    const { words } = this.#layout;
    const own = this.#layout.wordsOf(this.#segment);
    words[own + SegmentWord.fileBytes] = this.#fileBytes;
    Atomics.store(words, own + SegmentWord.usedBytes, this.#usedBytes);
  }

  #beginSegment(): boolean {
    const layout = this.#layout;
    if (Atomics.load(layout.words, Word.reading) === 1) return false;
    this.#publish();
    this.#segmentStart = layout.startOf(++this.#segment);
    this.#usedBytes = this.#fileBytes = 0;
    layout.words[layout.wordsOf(this.#segment) + SegmentWord.dropsBefore] = this.noteDrops();
    this.#publish();
    Atomics.store(layout.words, Word.newest, this.#segment);
    return true;
  }
}

/** The reader's side: the newest segments that fit a size. They stay as they are until disposed. */
export class StreamExcerpt implements Disposable {
  /** Older segments were reused, or did not fit. */
  readonly isCut: boolean;
  /** The host's drops since the excerpt's start; undefined if the back end cannot count them. */
  readonly hostDrops: number | undefined;
  readonly #layout: Layout;
  /** Oldest first: where each segment's records start and end. */
  readonly #spans: [start: number, end: number][] = [];

  /** Takes no segment that ended before `sinceMs`, in Unix milliseconds. */
  constructor(memory: SharedArrayBuffer, maxBytes: number, sinceMs: number) {
    const layout = this.#layout = new Layout(memory);
    const { words, view } = layout;
    Atomics.store(words, Word.reading, 1);
    const newest = Atomics.load(words, Word.newest);
    let segment = newest;
    for (let room = maxBytes; segment >= 0 && newest - segment < READABLE_SEGMENTS; segment--) {
      const start = layout.startOf(segment);
      const used = Atomics.load(words, layout.wordsOf(segment) + SegmentWord.usedBytes);
      room -= words[layout.wordsOf(segment) + SegmentWord.fileBytes];
      if (room < 0) break;
      this.#spans.unshift([start, start + used]);
      if (used > 0 && view.getFloat64(start + Field.time, true) < sinceMs) break;
    }
    const oldest = newest + 1 - this.#spans.length;
    this.isCut = oldest > 0;
    const drops = Atomics.load(words, Word.drops);
    const dropsBefore = words[layout.wordsOf(oldest) + SegmentWord.dropsBefore];
    this.hostDrops = drops === NOT_COUNTED ? undefined : drops - dropsBefore;
  }

  /** `receivedAt` and `sentFrom` are the socket's addresses. They differ for a multicast stream. */
  *datagrams(receivedAt: Endpoint, sentFrom: Endpoint): Generator<CapturedDatagram> {
    const { bytes, view } = this.#layout;
    for (const [start, end] of this.#spans) {
      for (let at = start; at < end;) {
        const ip = view.getUint32(at + Field.ip, true);
        const remote = { ip, port: view.getUint16(at + Field.port, true) };
        const sent = bytes[at + Field.sent] === 1;
        const next = at + Field.kept + view.getUint16(at + Field.keptBytes, true);
        yield {
          timeMs: view.getFloat64(at + Field.time, true),
          from: sent ? sentFrom : remote,
          to: sent ? remote : receivedAt,
          length: view.getUint16(at + Field.length, true),
          kept: bytes.subarray(at + Field.kept, next),
        };
        at = next;
      }
    }
  }

  [Symbol.dispose](): void {
    Atomics.store(this.#layout.words, Word.reading, 0);
  }
}
