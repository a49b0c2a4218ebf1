import assert from "node:assert/strict";
import { forEachDriver, makeFrame, Script } from "../../support/script.ts";

/** Feeds one frame for each entry: all of it for `true`, or else the listed packets. */
function outcomes(height, ...frames) {
  const script = new Script({ enableResend: false });
  for (const [index, ids] of frames.entries()) {
    const { packets } = makeFrame(index + 1, { width: 95, height });
    script.feed(ids === true ? packets : ids.map((id) => packets.at(id)));
  }
  return script.wait(5000).outcomes;
}

const [ENDS, SMALL] = [[0, -1], [0, -2, -1]];

Deno.test("a path that passes only small packets is named, with the short last one or not", () => {
  assert.deepEqual(outcomes(10, ENDS, SMALL), ["payload-blocked", "payload-blocked"]);
  assert.deepEqual(outcomes(4, SMALL), ["payload-blocked"]);
  assert.deepEqual(outcomes(10, [0, 1, -1], [-1]), ["packets-lost", "packets-lost"]);
  assert.deepEqual(outcomes(10, [-2, -1]), ["packets-lost"]);
});

Deno.test("one frame that loses its data is not blamed on the packet size; two in a row are", () => {
  assert.deepEqual(outcomes(10, true, ENDS, true, SMALL, ENDS), [
    "ok",
    "packets-lost",
    "ok",
    "packets-lost",
    "payload-blocked",
  ]);
  assert.deepEqual(outcomes(10, [0, 1, -1], [0, 1, -1]), ["packets-lost", "packets-lost"]);
  assert.deepEqual(outcomes(3, SMALL, SMALL), ["packets-lost", "payload-blocked"]);
  assert.deepEqual(outcomes(1, ENDS, ENDS), ["packets-lost", "payload-blocked"]);
  for (const height of [1, 7]) {
    assert.deepEqual(outcomes(height, true, ENDS, ENDS), ["ok", "packets-lost", "packets-lost"]);
  }
});

forEachDriver("a blocked path is probed with four single packets a frame", (driver) => {
  const script = new Script({ driver });
  for (const id of [1, 2]) {
    const { packets } = makeFrame(id, { width: 95 });
    // The performance driver asks before the trailer has shown which packet is the last.
    script.feed((driver === "performance" ? ENDS : SMALL).map((index) => packets.at(index))).wait(
      1000,
    );
  }
  assert.deepEqual([script.requests.length, script.counters.packetsRequested], [8, 8]);
});

Deno.test("a path that carries no full packet gets four single probes for each frame", () => {
  const script = new Script();
  for (const block of [1, 2]) {
    const { packets } = makeFrame(block);
    script.feed([packets[0], packets.at(-1)]).wait(1000);
    assert.deepEqual(script.ranges, new Array(4 * block).fill([1, 1]));
  }
});
