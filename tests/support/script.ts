// Packets built byte by byte, apart from our codecs, and a receiver core to feed them to.

import assert from "node:assert/strict";
import { LocalPool } from "../../receiver/core/buffer_pool.ts";
import { Receiver } from "../../receiver/core/receiver.ts";
import { DRIVERS, RESEND_DEFAULTS } from "../../resend/parameters.ts";
import { SlotMemory } from "../../transport/common/packet_memory.ts";
import { Random } from "../../tools/simulator/random.ts";

export const MONO8 = 0x01080001;

export function fromHex(text) {
  return Uint8Array.from(text.match(/[\da-f]{2}/gi) ?? [], (pair) => parseInt(pair, 16));
}

export function be(size, value) {
  const bytes = new Array(size);
  for (let rest = BigInt(value); size > 0; rest >>= 8n) bytes[--size] = Number(rest & 255n);
  return bytes;
}

export function concat(...pieces) {
  const whole = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
  pieces.reduce((at, piece) => (whole.set(piece, at), at + piece.length), 0);
  return whole;
}

export function packet(block, format, id, body = [], { status = 0, extended = false } = {}) {
  const header = extended
    ? [...be(2, status), 0, 0, 0x80 | format, 0, 0, 0, ...be(8, block), ...be(4, id)]
    : [...be(2, status), ...be(2, block), format, ...be(3, id)];
  return concat(header, body);
}

export function noise(length, seed) {
  const random = new Random(seed);
  return new Uint8Array(length).map(() => 1 + random.below(255));
}

/**
 * A frame, of random bytes unless `data` is given: `packets[0]` is its leader and the last its
 * trailer. `padWith` fills the last data packet. `leaderFields` and `trailerFields` replace the
 * 32-bit fields that follow the timestamp and the payload type.
 */
export function makeFrame(block, options = {}) {
  const { width = 100, height = 10, stride = 100, pixelFormat = MONO8, lines = height } = options;
  const { size = width * lines, ticks = BigInt(block) % 1000000n * 1000n, type = 1 } = options;
  const { data = noise(size, options.seed ?? Number(BigInt(block) % 100000n)), padWith } = options;
  const { leaderFields = type === 4 ? [] : [pixelFormat, width, height, 0, 0, 0] } = options;
  const { trailerFields = [type === 4 ? data.length : lines] } = options;
  const words = (fields) => fields.flatMap((field) => be(4, field));
  const leader = [0, 0, ...be(2, type), ...be(8, ticks), ...words(leaderFields)];
  const packets = [packet(block, 1, 0, leader, options)];
  for (let at = 0; at < data.length; at += stride) {
    const piece = data.subarray(at, at + stride);
    const padding = new Uint8Array(padWith === undefined ? 0 : stride - piece.length).fill(padWith);
    packets.push(packet(block, 3, packets.length, concat(piece, padding), options));
  }
  const trailer = [0, 0, ...be(2, type), ...words(trailerFields)];
  packets.push(packet(block, 2, packets.length, trailer, options));
  return { block, data, packets };
}

export function withStatus(bytes, status) {
  return concat(be(2, status), bytes.subarray(2));
}

/** The packet as a camera resends it, marked as such. */
export const resent = (bytes) => withStatus(bytes, 0x0100);

export class Script {
  now = 0;
  /** As [time, first, last], with the block ids in `requestedBlocks`. */
  requests = [];
  requestedBlocks = [];
  frames = [];
  /** While true, delivered frames keep their buffers. */
  hold = false;
  /** The socket's count of the packets that its full buffer dropped. */
  hostDrops = 0;

  constructor(resend = {}, { buffers = 8, ...config } = {}) {
    const shape = { payloadSize: 1000, packetSize: 136, ...config };
    this.pool = new LocalPool(buffers, shape.payloadSize);
    // Leftovers that would show in a frame that has a gap.
    for (const buffer of this.pool.buffers) buffer.fill(0xEE);
    this.memory = new SlotMemory(1, 65536);
    this.receiver = new Receiver(
      { ...shape, resend: { ...RESEND_DEFAULTS, ...resend } },
      this.pool,
      {
        request: ({ first, last, blockHigh, blockLow }, now) => {
          this.requests.push([Number(now.toFixed(6)), first, last]);
          this.requestedBlocks.push(BigInt(blockHigh) << 32n | BigInt(blockLow));
        },
        hostDrops: () => this.hostDrops,
        deliver: (report, at) => {
          const data = this.pool.buffers[report.buffer]?.slice(0, report.size);
          const { footerOffset: from, footerSize } = report;
          const footer = this.pool.buffers[report.buffer]?.slice(from, from + footerSize);
          const block = BigInt(report.blockHigh) << 32n | BigInt(report.blockLow);
          this.frames.push({ ...report, block, data, footer, at, ok: !report.reason });
          if (!this.hold) this.pool.release(report.buffer);
        },
      },
    );
    this.counters = this.receiver.counters;
  }

  /** Moves the clock, meeting each deadline on the way. */
  wait(ms) {
    const end = this.now + ms;
    for (let turns = 0; this.receiver.nextDeadline <= end; turns++) {
      assert.ok(turns < 100_000, "a deadline never passes");
      this.now = Math.max(this.now, this.receiver.nextDeadline);
      this.receiver.handleTimeout(this.now);
    }
    this.now = end;
    return this;
  }

  /** Feeds packets `gap` ms apart. */
  feed(packets, gap = 0.01) {
    for (const bytes of packets) {
      this.wait(gap);
      this.memory.bytes.set(bytes);
      this.receiver.handleDatagram(this.memory, 0, bytes.length, this.now);
    }
    return this;
  }

  /** Moves the clock until one more request has been sent. */
  waitForRequest() {
    for (const { length } = this.requests; this.requests.length === length;) {
      assert.ok(this.receiver.nextDeadline < Infinity, "no request comes");
      this.wait(Math.max(0, this.receiver.nextDeadline - this.now) + 1e-9);
    }
    return this;
  }

  /** For each delivered frame, "ok" or its most exact fault. */
  get outcomes() {
    return this.frames.map(({ sizeFault, reason }) => sizeFault ?? reason ?? "ok");
  }

  /** The requests as [first, last]. */
  get ranges() {
    return this.requests.map(([, first, last]) => [first, last]);
  }

  /** Asserts that exactly these frames were delivered, in order, whole and exact. */
  assertExact(...sent) {
    assert.deepEqual(
      this.frames.map(({ block, reason }) => [block, reason]),
      sent.map(({ block }) => [BigInt(block), undefined]),
    );
    sent.forEach(({ data }, index) => assert.deepEqual(this.frames[index].data, data));
    assert.equal(this.pool.freeCount, this.pool.buffers.length);
  }
}

export function without(packets, ...ids) {
  return packets.filter((_, id) => !ids.includes(id));
}

export { DRIVERS };

/** One test for each driver. */
export function forEachDriver(name, body) {
  for (const driver of DRIVERS) Deno.test(`${name} (${driver})`, () => body(driver));
}
