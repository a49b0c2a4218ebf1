import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "npm:fast-check@5.0.1";
import { MAX_REQUESTS_PER_PACKET } from "../../../resend/policies/adaptive.ts";
import { Random } from "../../../tools/simulator/random.ts";
import { simulate } from "../../../tools/simulator/simulation.ts";
import { DRIVERS, forEachDriver, makeFrame, Script } from "../../support/script.ts";

const share = (max) => fc.oneof(fc.constant(0), fc.double({ min: 0, max, noNaN: true }));
const RUNS = Number(Deno.env.get("GIGERX_PROPERTY_RUNS") ?? 400);

const situation = fc.record({
  seed: fc.integer(),
  resend: fc.record({
    driver: fc.constantFrom(...DRIVERS),
    enableResend: fc.constantFrom(true, true, true, false),
    frameRetention: fc.constantFrom(3, 50, 200),
    packetTimeout: fc.constantFrom(1, 40),
    resendRequestThreshold: fc.integer({ min: 0, max: 100 }),
    resendRequestBatching: fc.integer({ min: 0, max: 100 }),
    maximumNumberResendRequests: fc.integer({ min: 0, max: 6 }),
    thresholdResend: fc.boolean(),
    timeoutResend: fc.boolean(),
  }),
  width: fc.integer({ min: 1, max: 100 }),
  height: fc.integer({ min: 1, max: 70 }),
  stride: fc.integer({ min: 60, max: 100 }),
  firstId: fc.constantFrom(1, 32760, 65530),
  extended: fc.boolean(),
  buffers: fc.integer({ min: 1, max: 8 }),
  loss: share(0.6),
  duplicate: share(0.5),
  reorder: share(0.5),
  lateness: fc.constantFrom(0.05, 2, 300),
});

Deno.test("under any loss, duplication and reordering, the receiver keeps its promises", () => {
  fc.assert(
    fc.property(situation, ({ seed, resend, buffers, firstId, ...shape }) => {
      const random = new Random(seed);
      const script = new Script(resend, { buffers, payloadSize: 7000, packetSize: 148 });
      const sent = Array.from({ length: 12 }, (_, index) => {
        const id = shape.extended ? firstId + index : (firstId + index - 1) % 65535 + 1;
        return makeFrame(id, { ...shape, ticks: index + 1, seed: seed + index });
      });
      const flight = [];
      const send = (bytes, at) => {
        if (random.chance(shape.loss)) return;
        do {
          const late = random.chance(shape.reorder) ? random.next() * shape.lateness : 0;
          flight.splice(flight.findLastIndex(([t]) => t <= at + late) + 1, 0, [at + late, bytes]);
        } while (random.chance(shape.duplicate));
      };
      sent.flatMap(({ packets }) => packets).forEach((bytes, index) => send(bytes, index * 0.02));
      const asked = new Map();
      for (let answered = 0; script.now < 2000;) {
        const next = Math.min(flight[0]?.[0] ?? 2000, script.receiver.nextDeadline);
        script.wait(Math.max(0, next - script.now));
        if (flight[0]?.[0] <= script.now + 1e-9) script.feed([flight.shift()[1]], 0);
        for (; answered < script.requests.length; answered++) {
          const [, first, last] = script.requests[answered];
          const frame = sent.find(({ block }) =>
            BigInt(block) === script.requestedBlocks[answered]
          );
          for (let id = first; id <= last && id < frame.packets.length; id++) {
            const key = `${frame.block} ${id}`;
            if (last < 0xFFFFFF) asked.set(key, (asked.get(key) ?? 0) + 1);
            send(frame.packets[id], script.now + 0.2);
          }
        }
      }
      script.receiver.closeAll(script.now);

      const places = script.frames.map((frame) =>
        sent.findIndex(({ block }) => BigInt(block) === frame.block)
      );
      places.forEach((place, i) => assert.equal(place, places[0] + i, "once each, in order"));
      for (const [i, { ok, data }] of script.frames.entries()) {
        if (ok) assert.deepEqual(data, sent[places[i]].data);
      }
      const limit = {
        performance: resend.maximumNumberResendRequests,
        adaptive: MAX_REQUESTS_PER_PACKET,
      };
      const most = resend.enableResend ? limit[resend.driver] ?? Infinity : 0;
      assert.ok(Math.max(0, ...asked.values()) <= most, "requests within their limit");
      assert.equal(script.pool.freeCount, buffers);
      assert.equal(script.counters.framesComplete + script.counters.framesFailed, places.length);
      if (shape.loss === 0 && shape.reorder === 0) script.assertExact(...sent);
    }),
    { seed: 1, numRuns: RUNS },
  );
});

forEachDriver("the counters equal what the camera and the link really did", (driver) => {
  for (const [seed, reserve] of [[1, undefined], [2, { resends: 2, accumulation: 2 }]]) {
    let whole = 0;
    const { receiver: { counters }, link, camera, packetsDelivered } = simulate({
      camera: { frames: 60, reserve, quirks: { marksResends: true } },
      link: { seed, loss: 0.02, tailLoss: 0.2, leaderLoss: 0.2 },
      resend: { driver },
      onFrame: ({ report, data, block }) => {
        if (report.reason) return;
        assert.deepEqual(data, block.data);
        whole++;
      },
    });
    const truth = camera.stream.tally;
    assert.deepEqual([counters.framesComplete, counters.framesFailed], [whole, 60 - whole]);
    assert.equal(whole < 40, reserve !== undefined);
    assert.equal(counters.packetsReceived, packetsDelivered);
    assert.equal(counters.packetsRecovered + counters.packetsLost, link.tally.firstPassLost);
    assert.equal(counters.resendRequests, truth.requests + link.tally.requestsLost);
    assert.equal(
      counters.packetsRecovered + counters.packetsWithError + counters.packetsLate +
        counters.packetsDuplicate,
      truth.packetsResent + truth.packetsRefused - link.tally.resendsLost,
    );
  }
});

forEachDriver("copies are counted as copies, and packets asked for as asked for", (driver) => {
  const { receiver: { counters }, link, camera } = simulate({
    camera: { frames: 20 },
    link: { duplicate: 0.05 },
    resend: { driver },
  });
  assert.equal(counters.packetsDuplicate + counters.packetsLate, link.tally.duplicated);
  assert.equal(camera.stream.tally.requests, 0);
  const lossy = simulate({
    camera: { frames: 20 },
    link: { burstLoss: 0.02, requestLoss: 0 },
    resend: { driver, maximumNumberResendRequests: 5 },
  });
  assert.equal(
    lossy.receiver.counters.packetsRequested,
    lossy.camera.stream.tally.packetsRequested,
  );
});

for (
  const quirks of [
    { dataPerPacket: 1024 },
    { padsLastPacket: true },
    { lines: 123 },
    { earlyLeader: true },
    { trailerNeedsOpenEnd: true },
    { mislabelsBy: 39, marksResends: true },
    { mislabelsBy: 1, marksResends: true },
    { mislabelsBy: 3, marksResends: false },
    { payloadType: 2 },
    { payloadType: 4, padsLastPacket: true },
    { payloadType: 5 },
    { payloadType: 10 },
    { payloadType: 0x4001 },
    { payloadType: 0x4001, padsLastPacket: true },
  ]
) {
  Deno.test(`exact over a lossy link from a camera with ${JSON.stringify(quirks)}`, () => {
    let whole = 0;
    simulate({
      camera: {
        frames: 60,
        width: 320,
        height: 240,
        extendedIds: quirks.payloadType === 10,
        quirks,
      },
      link: { loss: 0.02, tailLoss: 0.2, leaderLoss: 0.1 },
      onFrame: ({ report, data, block }) => {
        assert.equal(report.reason, undefined);
        assert.equal(Buffer.compare(data, block.data), 0);
        whole++;
      },
    });
    assert.equal(whole, 60);
  });
}
