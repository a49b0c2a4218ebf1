import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { LocalPool } from "../../../receiver/core/buffer_pool.ts";
import { Receiver } from "../../../receiver/core/receiver.ts";
import { RESEND_DEFAULTS } from "../../../resend/parameters.ts";
import { PacketBitmap } from "../../../resend/window/packet_bitmap.ts";
import { Random } from "../../../tools/simulator/random.ts";
import { SlotMemory } from "../../../transport/common/packet_memory.ts";
import { concat, DRIVERS, makeFrame, packet, resent, withStatus } from "../../support/script.ts";

const CAMERA = 0xC000_020A;
const SLOT = 256;
const BATCH = 64;
const RUNS = Number(Deno.env.get("GIGERX_PROPERTY_RUNS") ?? 400);

/** A receiver that writes all that it does into `log`. */
function loggedReceiver(resend, payloadSize) {
  const log = [];
  const pool = new LocalPool(4, payloadSize);
  const config = { payloadSize, packetSize: 148, resend: { ...RESEND_DEFAULTS, ...resend } };
  const receiver = new Receiver(config, pool, {
    request: (request, now) => log.push({ request: { ...request }, now }),
    sample: (sample) => log.push({ sample }),
    deliver(report, now) {
      log.push({ report, data: pool.buffers[report.buffer]?.slice(0, report.size), now });
      pool.release(report.buffer);
    },
  });
  return { receiver, log };
}

function fillBatch(arrivals) {
  const memory = new SlotMemory(BATCH, SLOT);
  arrivals.forEach(({ bytes }, i) => memory.bytes.set(bytes, i * SLOT));
  const datagrams = {
    offsets: Int32Array.from(arrivals, (_, i) => i * SLOT),
    lengths: Int32Array.from(arrivals, ({ bytes }) => bytes.length),
    sourceIps: Uint32Array.from(arrivals, ({ from }) => from),
  };
  return { memory, datagrams };
}

/** What may arrive in the place of one packet. */
const MISHAPS = [
  () => [],
  (bytes) => [bytes, bytes],
  (bytes) => [resent(bytes)],
  (bytes) => [withStatus(bytes, 0x4001)],
  (bytes) => [withStatus(bytes, 0x800C)],
  (bytes) => [bytes.subarray(0, bytes.length - 3)],
  (bytes) => [concat(bytes, [7])],
  (bytes, random) => {
    const changed = bytes.slice();
    changed[random.below(Math.min(24, bytes.length))] ^= 1 << random.below(8);
    return random.chance(0.5) ? [changed] : [changed, bytes];
  },
];

const situation = fc.record({
  seed: fc.integer(),
  resend: fc.record({
    driver: fc.constantFrom(...DRIVERS),
    enableResend: fc.constantFrom(true, true, false),
    packetTimeout: fc.constantFrom(1, 40),
    resendRequestThreshold: fc.integer({ min: 0, max: 100 }),
    thresholdResend: fc.boolean(),
  }),
  height: fc.integer({ min: 1, max: 90 }),
  /** Bytes beyond those that the leader announces. */
  footer: fc.constantFrom(0, 0, 450),
  payloadSize: fc.constantFrom(9500, 9500, 6050),
  stride: fc.constantFrom(100, 64),
  extended: fc.boolean(),
  mishaps: fc.constantFrom(0, 0.005, 0.02, 0.1),
  pauses: fc.constantFrom(0, 0.2),
});

Deno.test("a batch has the same outcome as its datagrams one by one", () => {
  fc.assert(
    fc.property(situation, ({ seed, resend, payloadSize, mishaps, pauses, ...shape }) => {
      const random = new Random(seed);
      const size = 100 * shape.height + shape.footer;
      const firstBlock = shape.extended ? 2 ** 32 - 3 : 1;
      const frames = Array.from(
        { length: 6 },
        (_, n) => makeFrame(firstBlock + n, { ...shape, size, ticks: n + 1, seed: seed + n }),
      );
      const arrive = (bytes) => {
        if (!random.chance(mishaps)) return [{ bytes, from: CAMERA }];
        if (random.chance(0.1)) return [{ bytes, from: CAMERA + 1 }];
        const mishap = MISHAPS[random.below(MISHAPS.length)];
        return mishap(bytes, random).map((bytes) => ({ bytes, from: CAMERA }));
      };
      const flight = frames.flatMap(({ packets }) => packets).flatMap(arrive);
      const [single, batched] = [0, 1].map(() => loggedReceiver(resend, payloadSize));
      for (let now = 1, seen = 0, turns = 0; flight.length > 0 && turns < 300; turns++) {
        const arrivals = flight.splice(0, 1 + random.below(BATCH));
        const { memory, datagrams } = fillBatch(arrivals);
        batched.receiver.handleBatch(memory, datagrams, arrivals.length, CAMERA, now);
        arrivals.forEach(({ bytes, from }, i) => {
          if (from !== CAMERA) single.receiver.counters.packetsForeign++;
          else single.receiver.handleDatagram(memory, i * SLOT, bytes.length, now);
        });
        assert.equal(batched.receiver.nextDeadline, single.receiver.nextDeadline);
        now += random.next() * (random.chance(pauses) ? 60 : 0.5);
        for (const { receiver } of [single, batched]) receiver.handleTimeout(now);
        for (; seen < single.log.length; seen++) {
          const { blockHigh, blockLow, first, last } = single.log[seen].request ?? {};
          const frame = frames.find(({ block }) => block === blockHigh * 2 ** 32 + blockLow);
          const answers = frame?.packets.slice(first, last + 1).flatMap(arrive) ?? [];
          flight.splice(random.below(40), 0, ...answers);
        }
      }
      for (const { receiver } of [single, batched]) receiver.closeAll(1e6);
      assert.deepEqual(batched.receiver.counters, single.receiver.counters);
      assert.deepEqual(batched.log, single.log);
    }),
    { seed: 1, numRuns: RUNS },
  );
});

Deno.test("only the ends of a clean frame are handled one by one", () => {
  for (const driver of DRIVERS) {
    for (const extended of [false, true]) {
      const { receiver, log } = loggedReceiver({ driver }, 6000);
      const { packets, data } = makeFrame(1, { height: 60, extended });
      const { memory, datagrams } = fillBatch(packets.map((bytes) => ({ bytes, from: CAMERA })));
      const handled = [];
      receiver.handleDatagram = (memory, at, length, now) => {
        handled.push(at / SLOT);
        Receiver.prototype.handleDatagram.call(receiver, memory, at, length, now);
      };
      receiver.handleBatch(memory, datagrams, packets.length, CAMERA, 1);
      assert.deepEqual(handled, [0, 1, 2, 61]);
      assert.deepEqual(log.at(-1).data, data);
    }
  }
});

Deno.test("a run takes no packet of another block, format or sender", () => {
  const { packets } = makeFrame(1, { height: 60 });
  const body = packets[30].subarray(8);
  for (
    const intruder of [
      { bytes: packet(2, 3, 30, body), from: CAMERA },
      { bytes: packet(1, 7, 30, body), from: CAMERA },
      { bytes: packets[30], from: CAMERA + 1 },
    ]
  ) {
    const { receiver, log } = loggedReceiver({}, 6000);
    const arrivals = packets.map((bytes) => ({ bytes, from: CAMERA })).with(30, intruder);
    const { memory, datagrams } = fillBatch(arrivals);
    receiver.handleBatch(memory, datagrams, arrivals.length, CAMERA, 1);
    receiver.closeAll(2);
    assert.deepEqual(log.find(({ report }) => report).report.missing, [{ first: 30, last: 30 }]);
  }
});

Deno.test("a range of ids is added to a bitmap, and no id beside it", () => {
  for (let first = 0; first < 70; first++) {
    for (let last = first; last < 100; last++) {
      const bitmap = new PacketBitmap(130);
      bitmap.addRange(first, last);
      const before = first > 0 ? [{ first: 0, last: first - 1 }] : [];
      assert.deepEqual(bitmap.absentRanges(130), [...before, { first: last + 1, last: 129 }]);
    }
  }
});
