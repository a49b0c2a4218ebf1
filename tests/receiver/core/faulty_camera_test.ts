// The property test for cameras that contradict themselves: whatever else happens on the link, a
// frame marked ok is one healthy exposure, and a healthy camera loses nothing to these checks.

import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { Random } from "../../../tools/simulator/random.ts";
import {
  be,
  concat,
  DRIVERS,
  makeFrame,
  noise,
  resent,
  Script,
  withStatus,
} from "../../support/script.ts";

const RUNS = Number(Deno.env.get("GIGERX_PROPERTY_RUNS") ?? 400);
const PERIOD = 50;
const FRAMES = 8;

const situation = fc.record({
  seed: fc.integer(),
  driver: fc.constantFrom(...DRIVERS),
  extended: fc.boolean(),
  width: fc.integer({ min: 30, max: 100 }),
  chunks: fc.boolean(),
  footer: fc.constantFrom(0, 0, 3, 64, 250),
  padWith: fc.constantFrom(undefined, 0, 0x5A),
  spare: fc.constantFrom(0, 7, 300),
  marksResends: fc.boolean(),
  loss: fc.constantFrom(0, 0.05, 0.2),
  fault: fc.constantFrom("none", "error-status", "trailer", "differing-copy", "one-block-id"),
});

/** One exposure. `spoilt` says that no frame may be made of it. */
function expose(number, { seed, width, chunks, footer, fault, ...options }, random) {
  const image = noise(10 * width, seed + number);
  const data = chunks
    ? concat(image, be(4, 1), be(4, image.length), be(4, number), be(4, 2), be(4, 4))
    : concat(image, noise(footer, number));
  const spoilt = !["none", "one-block-id"].includes(fault) && random.chance(0.4);
  const lie = spoilt && fault === "trailer" ? 1 + random.below(200) : 0;
  const { packets } = makeFrame(fault === "one-block-id" ? 1 : number, {
    ...options,
    width,
    data,
    ticks: number,
    type: chunks ? 0x4001 : 1,
    trailerFields: chunks ? [10, data.length + lie, 1] : [10 + lie],
  });
  // What shows the fault is sent just before packet `at`, and is never lost.
  const at = 1 + random.below(packets.length - 2);
  const evidence = !spoilt || lie
    ? []
    : fault === "error-status"
    ? [withStatus(packets[random.below(packets.length)], 0x800D)]
    : [packets[at], packets[at].map((byte, i) => i === (options.extended ? 20 : 8) ? ~byte : byte)];
  return { image, data, packets, spoilt, at, evidence };
}

Deno.test("a camera's faults never make a wrong frame, and never fail a healthy one", () => {
  fc.assert(
    fc.property(situation, ({ driver, spare, marksResends, loss, ...camera }) => {
      const random = new Random(camera.seed);
      const sent = Array.from({ length: FRAMES }, (_, i) => expose(i + 1, camera, random));
      const payloadSize = sent[0].data.length + spare;
      const script = new Script({ driver }, { payloadSize, packetSize: 148, buffers: 12 });
      const oneId = camera.fault === "one-block-id";
      let answered = 0;
      const serve = (newest, ms) => {
        for (const until = script.now + ms; script.now < until;) {
          script.wait(Math.max(0.01, Math.min(until, script.receiver.nextDeadline) - script.now));
          for (; answered < script.requests.length; answered++) {
            const [, first, last] = script.requests[answered];
            const { packets } = oneId ? newest : sent[script.requestedBlocks[answered] - 1n];
            const answers = packets.slice(first, last + 1);
            script.feed(marksResends ? answers.map(resent) : answers);
          }
        }
      };
      let inOutage = false;
      for (const [index, exposure] of sent.entries()) {
        const { packets, at, evidence } = exposure;
        // The reuse of an id shows at the second leader, so the first two frames are left whole.
        const mayLose = index > 1;
        const outageEdge = oneId && mayLose && random.chance(0.7)
          ? random.below(packets.length)
          : -1;
        for (const [id, bytes] of packets.entries()) {
          if (id === outageEdge) inOutage = !inOutage;
          if (id === at) script.feed(evidence);
          if (!inOutage && !(mayLose && id > 0 && random.chance(loss))) script.feed([bytes]);
        }
        serve(exposure, PERIOD);
      }
      serve(sent.at(-1), 3000);

      const good = script.frames.filter(({ ok }) => ok);
      for (const { ticksLow, data, footer } of good) {
        const exposure = sent[ticksLow - 1];
        assert.ok(!exposure.spoilt, "a spoilt exposure is ok");
        const length = camera.chunks ? data.length : exposure.image.length;
        const offered = concat(data.subarray(0, length), footer);
        assert.deepEqual(
          camera.chunks ? offered : offered.slice(0, exposure.data.length),
          exposure.data,
        );
      }
      if (camera.fault === "none" || loss === 0 && !oneId) {
        assert.equal(good.length, sent.filter(({ spoilt }) => !spoilt).length);
      }
    }),
    { seed: 1, numRuns: RUNS },
  );
});
