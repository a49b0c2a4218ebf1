// Packets that share their ids and differ: two exposures under one block id, and mislabelling.

import assert from "node:assert/strict";
import {
  concat,
  forEachDriver,
  makeFrame,
  noise,
  packet,
  resent,
  Script,
  without,
} from "../../support/script.ts";

/** The nth exposure of a camera that numbers every one of them 1. */
const exposure = (n, options) => makeFrame(1, { seed: n, ticks: n, ...options });
const flat = (value) => ({ data: new Uint8Array(1000).fill(value) });
const relabel = ({ packets, block }, from, id) => packet(block, 3, id, packets[from].subarray(8));

/** Answers each request that has not been answered yet from `frame`, for 300 ms. */
function serve(script, frame) {
  for (let answered = 0, turn = 0; turn < 30; turn++) {
    for (script.wait(10); answered < script.requests.length; answered++) {
      const [first, last] = script.ranges[answered];
      script.feed(frame.packets.slice(first, last + 1).map(resent));
    }
  }
  return script.wait(5000);
}

forEachDriver("two exposures that overlap by any number of packets are never joined", (driver) => {
  for (const [a, b] of [[exposure(1), exposure(2)], [exposure(1, flat(1)), exposure(2, flat(2))]]) {
    for (const end of [1, 2, 6, 10]) {
      for (let start = Math.max(1, end - 3); start <= end; start++) {
        for (const alsoLost of [-1, end - 1, end + 1]) {
          const first = without(a.packets.slice(0, end + 1), alsoLost);
          const second = b.packets.filter((_, id) => id >= start && id !== alsoLost);
          const { frames } = serve(new Script({ driver }).feed([...first, ...second]), b);
          const mixed = frames.some(({ ok, data }) => ok && data.join() !== b.data.join());
          assert.ok(!mixed, `until ${end}, from ${start}, without ${alsoLost}`);
        }
      }
    }
  }
});

Deno.test("a differing copy that nothing explains fails the frame, with resend on or off", () => {
  const { packets } = makeFrame(1, { width: 95 });
  for (const enableResend of [true, false]) {
    for (const id of [1, 5, 10]) {
      const flipped = packets[id].with(-1, 0);
      for (const copy of [flipped, resent(flipped), concat(flipped, [1])]) {
        const script = new Script({ enableResend }).feed(packets.toSpliced(id + 1, 0, copy));
        assert.deepEqual(script.wait(5000).outcomes, ["conflicting-data"]);
        assert.deepEqual(script.feed(makeFrame(2).packets).outcomes.at(-1), "ok");
      }
    }
  }
});

Deno.test("copies that agree as far as they reach are no conflict", () => {
  const frame = makeFrame(1, { width: 95 });
  const { packets } = frame;
  const copies = [[0, 20], [0, 44], [5, 50], [5, 8], [10, 30]]
    .map(([id, length]) => packets[id].subarray(0, length));
  const padded = concat(packets[10], new Uint8Array(50));
  const script = new Script().feed(packets.toSpliced(11, 0, ...copies, padded, packets[10]));
  script.assertExact(frame);
  assert.equal(script.counters.packetsConflicting, 0);
});

Deno.test("leaders or trailers that differ from their copies fail the frame", () => {
  const { packets } = exposure(1);
  const contradictions = {
    "another width": exposure(1, { width: 50, height: 20 }).packets[0],
    "another timestamp": resent(exposure(2).packets[0]),
    "another height": exposure(1, { trailerFields: [9] }).packets[11],
    "an earlier trailer": exposure(1, { lines: 8 }).packets[9],
    "a trailer in the hole": exposure(1, { lines: 4 }).packets[5],
    "a later trailer": exposure(1, { lines: 12 }).packets[13],
    "data under the trailer's id": packet(1, 3, 11, noise(100, 1)),
    "data after the trailer": packet(1, 3, 12, noise(100, 1)),
  };
  const finish = (extra) =>
    new Script().feed([...without(packets, 5), ...extra, packets[5]]).wait(5000).outcomes;
  for (const [name, bytes] of Object.entries(contradictions)) {
    assert.deepEqual(finish([bytes]), ["conflicting-data"], name);
  }
  const harmless = [
    packets[0],
    resent(packets[11]),
    packet(1, 3, 0, noise(100, 1)),
    packet(1, 3, 11),
    packet(1, 15, 4, noise(100, 1)),
  ];
  assert.deepEqual(finish(harmless), ["ok"]);
});

forEachDriver("a packet mislabelled by one is found, in place of a lost one or not", (driver) => {
  const frame = makeFrame(1);
  const { packets } = frame;
  const shifted = packets.with(7, relabel(frame, 7, 6));
  for (const sent of [shifted, without(shifted, 6), shifted.with(8, relabel(frame, 8, 7))]) {
    serve(new Script({ driver }).feed(sent), frame).assertExact(frame);
  }
});

forEachDriver("a mislabelled packet in a hole is found after a burst of loss too", (driver) => {
  const frame = makeFrame(1, { height: 20 });
  const sent = without(frame.packets.with(15, relabel(frame, 15, 2)), 2, 9, 10, 11, 12, 13, 14);
  const script = new Script({ driver }, { payloadSize: 2000 }).feed(sent);
  serve(script, frame).assertExact(frame);
});

Deno.test("an image that repeats itself costs at most one more request", () => {
  const pattern = noise(300, 1);
  const striped = { data: new Uint8Array(1000).map((_, at) => pattern[at % 300]) };
  for (const [content, ranges] of [[flat(7), [[8, 8]]], [striped, [[8, 8], [5, 5]]]]) {
    const frame = makeFrame(1, content);
    const script = new Script().feed(without(frame.packets, 8));
    for (const [id] of ranges) script.waitForRequest().feed([resent(frame.packets[id])], 1);
    script.assertExact(frame);
    assert.deepEqual(script.ranges, ranges);
  }
});

Deno.test("a packet mislabelled as the frame being resent does not fail that frame", () => {
  const [old, fresh] = [makeFrame(1), makeFrame(2)];
  const stray = packet(1, 3, 2, fresh.packets[4].subarray(8));
  const begin = () => new Script().feed([...without(old.packets, 5), ...fresh.packets.slice(0, 4)]);
  const rest = [resent(old.packets[5]), ...fresh.packets.slice(5), resent(fresh.packets[4])];
  begin().waitForRequest().feed([stray, ...rest]).assertExact(old, fresh);
  for (const script of [begin().feed([stray]), begin().waitForRequest().feed([resent(stray)])]) {
    assert.deepEqual(script.feed(rest).outcomes, ["conflicting-data", "ok"]);
  }
});

/** Two whole exposures under one id, 20 ms apart. The third is due at once. */
function reusingIds(resend) {
  const script = new Script(resend).wait(1000);
  for (const n of [1, 2]) script.feed(exposure(n).packets).wait(20);
  return script;
}

forEachDriver("once ids are reused, halves that fit without overlap make no frame", (driver) => {
  const [a, b, c] = [3, 4, 5].map((n) => exposure(n));
  for (const [end, start] of [[0, 1], [6, 7], [6, 9], [10, 11]]) {
    const script = reusingIds({ driver }).feed(a.packets.slice(0, end + 1)).wait(20);
    script.feed(b.packets.slice(start)).feed(b.packets.slice(end + 1, start).map(resent));
    script.wait(20).feed(c.packets);
    assert.deepEqual(script.frames.map(({ ok }) => ok), [true, true, false, true]);
    assert.deepEqual(script.frames[3].data, c.data);
  }
});

Deno.test("once ids are reused, a hole is filled early in the period and not late", () => {
  const { packets } = exposure(3);
  const answered = (spacing, delay) =>
    reusingIds().feed(without(packets, 5), spacing).wait(delay).feed([resent(packets[5])])
      .wait(5000).outcomes.at(-1);
  assert.deepEqual([answered(0.01, 8), answered(0.01, 12)], ["ok", "packets-lost"]);
  assert.deepEqual([answered(1, 3), answered(1, 6)], ["ok", "packets-lost"]);
  assert.equal(reusingIds().feed(packets, 1.7).outcomes.at(-1), "ok", "a slow frame is no resend");
});

Deno.test("once ids are reused, a host that reads the first half late still joins no halves", () => {
  const [a, b] = [exposure(3).packets, exposure(4).packets];
  const script = reusingIds().wait(13).feed(a.slice(0, 7)).wait(7).feed(b.slice(7)).wait(5000);
  assert.deepEqual(script.frames.map(({ ok }) => ok), [true, true, false]);
});

Deno.test("a camera that reuses ids may pace its packets evenly, and pause a little", () => {
  const script = new Script().wait(1000);
  for (const n of [1, 2, 3]) {
    const { packets } = exposure(n);
    script.feed(packets.slice(0, 5), 1).wait(n === 3 ? 7 : 0).feed(packets.slice(5), 1).wait(8);
  }
  assert.deepEqual(script.outcomes, ["ok", "ok", "ok"]);
});

forEachDriver("a camera that reuses ids may send each leader long before its data", (driver) => {
  const sent = [1, 2, 3, 4, 5, 6].map((n) => exposure(n));
  const script = new Script({ driver, packetTimeout: 1000, frameRetention: 2000 }).wait(1000);
  for (const [index, { packets }] of sent.entries()) {
    script.feed([packets[0]]).wait(index === 4 ? 150 : 20);
    script.feed(without(packets, 0, 5)).wait(1).feed([resent(packets[5])]);
  }
  script.assertExact(...sent);
});

Deno.test("an outage after a leader is not taken for a habit of sending leaders early", () => {
  const script = reusingIds();
  for (const n of [3, 5, 7]) {
    script.feed([exposure(n).packets[0]]).wait(20).feed(exposure(n + 1).packets.slice(1)).wait(20);
  }
  assert.deepEqual(script.wait(5000).frames.map(({ ok }) => ok), [true, true, false, false, false]);
});

Deno.test("a pause is harmless once the ids run on, or if the host restarted them", () => {
  const paused = (script, { packets }) =>
    script.feed(packets.slice(0, 5)).wait(25).feed(packets.slice(5)).outcomes.at(-1);
  assert.equal(paused(reusingIds(), makeFrame(2, { ticks: 9 })), "ok");
  const restarted = reusingIds();
  restarted.receiver.expectRestart(restarted.now);
  assert.equal(paused(restarted, exposure(3)), "ok");
});

Deno.test("a frame cut off by a new acquisition is not finished by that one's packets", () => {
  const script = new Script().feed(exposure(1).packets.slice(0, 7));
  script.receiver.expectRestart(script.now);
  script.wait(25).feed(exposure(2).packets.slice(7)).wait(5000);
  assert.ok(!script.outcomes.includes("ok"));
});

Deno.test("a frame that fails at its leader does not hide the next one under that id", () => {
  const script = new Script({}, { buffers: 1 });
  script.hold = true;
  script.feed(exposure(1).packets).feed(exposure(2).packets);
  script.pool.release(0);
  assert.deepEqual(script.feed(exposure(3).packets).outcomes, ["ok", "no-buffer", "ok"]);
});

Deno.test("what one frame showed about mislabelling does not carry over to the next", () => {
  // Both frames have the same bytes. In the first, packet 7 really repeats packet 6.
  const data = noise(1000, 1);
  const first = makeFrame(1, { data: data.slice().copyWithin(500, 600, 700) });
  const second = makeFrame(2, { data });
  const script = serve(new Script().feed(without(first.packets, 7)), first);
  script.requests.length = 0;
  script.feed(without(second.packets.with(6, relabel(second, 7, 6)), 7));
  serve(script, second).assertExact(first, second);
});

Deno.test("only a lone packet from before the leader may lose a dispute unexplained", () => {
  const [frame, other] = [exposure(1), exposure(2)];
  const { packets } = frame;
  for (const start of [[packets[0], other.packets[5]], [other.packets[3], other.packets[5]]]) {
    const script = new Script().feed([...start, ...without(packets, 3)]);
    assert.deepEqual(serve(script, frame).outcomes, ["conflicting-data"]);
  }
});

Deno.test("a trailer under the leader's id is no second end of the frame", () => {
  const frame = makeFrame(1);
  const odd = packet(1, 2, 0, frame.packets[11].subarray(8));
  new Script().feed(frame.packets.toSpliced(3, 0, odd)).assertExact(frame);
});
