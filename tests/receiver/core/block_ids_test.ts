import assert from "node:assert/strict";
import { forEachDriver, makeFrame, Script, without } from "../../support/script.ts";

const packetsOf = (frames) => frames.flatMap(({ packets }) => packets);

forEachDriver("ids wrap without a gap, with a resend arriving across the wrap", (driver) => {
  for (const ids of [[65534, 65535, 1, 2], [32766, 32767, 32768, 32769]]) {
    const [a, b, c, d] = ids.map((id, index) => makeFrame(id, { ticks: index + 1 }));
    const script = new Script({ driver }).feed([
      ...a.packets,
      ...without(b.packets, 4),
      ...c.packets,
    ]);
    script.wait(41).feed([b.packets[4], ...d.packets]).assertExact(a, b, c, d);
    assert.deepEqual(new Set(script.requestedBlocks), new Set([BigInt(ids[1])]));
  }
});

forEachDriver("64-bit ids stay exact above 2^53 and across 2^32", (driver) => {
  for (const first of [2n ** 53n + 1n, 2n ** 32n - 1n, 2n ** 64n - 3n]) {
    const [a, b] = [first, first + 1n].map((id) => makeFrame(id, { extended: true }));
    const script = new Script({ driver }, { packetSize: 148 });
    script.feed([...a.packets, ...without(b.packets, 2)]).wait(41).feed([b.packets[2]]);
    script.assertExact(a, b);
    assert.equal(script.requestedBlocks[0], first + 1n);
  }
});

Deno.test("the header form is read from each packet", () => {
  const frames = [makeFrame(1), makeFrame(2, { extended: true }), makeFrame(3)];
  new Script({}, { packetSize: 148 }).feed(packetsOf(frames)).assertExact(...frames);
});

forEachDriver(
  "ids that start again are followed, and the old acquisition's strays dropped",
  (driver) => {
    for (const clockReset of [false, true]) {
      const old = Array.from({ length: 50 }, (_, i) => makeFrame(i + 1));
      const fresh = [1, 2, 3].map((id) =>
        makeFrame(id, { seed: 99, ticks: clockReset ? id : 1e6 + id })
      );
      const strays = old[49].packets.slice(4, 6);
      const script = new Script({ driver }).feed(packetsOf(old));
      script.feed([...strays, ...packetsOf(fresh).toSpliced(3, 0, ...strays)]).wait(1000);
      script.assertExact(...old, ...fresh);
      assert.equal(script.counters.idRestarts, 1);
    }
  },
);

forEachDriver("a stray that comes before the first frame is not a frame", (driver) => {
  const fresh = [makeFrame(1), makeFrame(2)];
  const script = new Script({ driver }).feed([makeFrame(50).packets[3], ...packetsOf(fresh)]);
  script.wait(1000).assertExact(...fresh);
  assert.equal(script.counters.packetsStray, 1);
});

Deno.test("single-frame acquisitions that all have id 1 are separate frames", () => {
  const frames = [1, 2, 3].map((n) => makeFrame(1, { seed: n, ticks: n }));
  new Script().feed(packetsOf(frames)).assertExact(...frames);
});

Deno.test("a restart from the upper half of the ids is not counted as loss", () => {
  const frames = [makeFrame(40000, { ticks: 1 }), makeFrame(1, { ticks: 2 })];
  new Script().feed(packetsOf(frames)).wait(1000).assertExact(...frames);
});

Deno.test("a whole late copy of a delivered frame is not delivered again", () => {
  const frames = [makeFrame(1), makeFrame(2)];
  const script = new Script().feed(packetsOf(frames)).wait(5000).feed(packetsOf(frames)).wait(1000);
  script.assertExact(...frames);
  assert.equal(script.counters.packetsLate, 24);
});

forEachDriver("each frame of a long gap is reported once, in order", (driver) => {
  const script = new Script({ driver }).feed(makeFrame(7).packets);
  script.feed(makeFrame(107).packets.slice(1)).wait(5000);
  assert.deepEqual(
    script.frames.map(({ block }) => Number(block)),
    [...Array(108).keys()].slice(7),
  );
  assert.deepEqual([script.counters.framesSkipped, script.counters.packetsLost], [99, 99 * 12 + 1]);
});

Deno.test("a frame that was under way before we listened is not loss", () => {
  const second = makeFrame(2);
  const script = new Script({}, { joining: true }).feed(makeFrame(1).packets.slice(5));
  script.feed(second.packets).wait(1000).assertExact(second);
  const { framesJoinedLate, packetsLost, resendRequests } = script.counters;
  assert.deepEqual([framesJoinedLate, packetsLost, resendRequests], [1, 0, 0]);
});

forEachDriver("a new acquisition without its leader does not mend the last frame", (driver) => {
  const [old, fresh] = [1, 2].map((n) => makeFrame(1, { height: 2, seed: n, ticks: n }));
  const script = new Script({ driver }).feed(without(old.packets, 1));
  script.receiver.expectRestart(script.now);
  script.feed(fresh.packets.slice(1)).wait(41).feed([fresh.packets[0]]);
  assert.deepEqual(script.frames.map(({ ok }) => ok), [false, true]);
  assert.deepEqual(script.frames[1].data, fresh.data);
});

Deno.test("a frame that is still flowing when the acquisition restarts is not harmed", () => {
  const frames = [makeFrame(1), makeFrame(2)];
  const script = new Script().feed(frames[0].packets.slice(0, 4));
  script.receiver.expectRestart(script.now);
  script.feed(packetsOf(frames).slice(4)).assertExact(...frames);
});

Deno.test("a restart is seen without timestamps, and with its first blocks lost", () => {
  const clockless = [1, 2, 3, 4, 1, 2].map((id, seed) => makeFrame(id, { ticks: 0, seed }));
  new Script().feed(packetsOf(clockless)).assertExact(...clockless);
  const late = [makeFrame(40002, { ticks: 1 }), makeFrame(3, { ticks: 2 })];
  new Script().feed(packetsOf(late)).wait(1000).assertExact(...late);
});

forEachDriver("before any timestamp is known, a very late leader is no restart", (driver) => {
  const frames = Array.from({ length: 12 }, (_, i) => makeFrame(i + 1));
  // The second frame's packets overtake the first's, and every leader comes last.
  const bodies = [1, 0, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11].flatMap((i) => frames[i].packets.slice(1));
  const script = new Script({ driver, enableResend: false }, { buffers: 16 }).feed(bodies);
  script.feed(frames.map(({ packets }) => packets[0])).wait(1000);
  assert.deepEqual(script.frames.map(({ block }) => Number(block)), frames.map((f) => f.block));
  assert.equal(script.counters.idRestarts, 0);
});

Deno.test("the end of an earlier acquisition does not hide the first frames", () => {
  const fresh = [makeFrame(1), makeFrame(2)];
  const script = new Script().feed([...makeFrame(50).packets.slice(8), ...packetsOf(fresh)]);
  const outcomes = script.wait(1000).frames.map(({ block, ok }) => [block, ok]);
  assert.deepEqual(outcomes, [[50n, false], [1n, true], [2n, true]]);
});

Deno.test("without a clock, the newest id again is a restart only after 500 ms of silence", () => {
  for (const [silence, frames] of [[490, 1], [510, 2]]) {
    const { packets } = makeFrame(1, { ticks: 0 });
    const script = new Script().wait(1000).feed(packets).wait(silence).feed(packets);
    assert.equal(script.frames.length, frames);
  }
});

Deno.test("after the host starts an acquisition, a packet that was used before starts a frame", () => {
  const [old, fresh] = [1, 2].map((n) => makeFrame(1, { seed: n, ticks: n }));
  const script = new Script().feed(old.packets.slice(0, 6));
  script.receiver.expectRestart(script.now);
  script.feed([...fresh.packets.slice(1), fresh.packets[0]]);
  assert.deepEqual([script.outcomes, script.frames[1].data], [
    ["retention-expired", "ok"],
    fresh.data,
  ]);
});

Deno.test("a data packet's bytes are never read as a timestamp", () => {
  const frames = [makeFrame(1), makeFrame(2)];
  const script = new Script().feed([...frames[0].packets, frames[0].packets[3]]);
  script.feed(frames[1].packets).wait(1000).assertExact(...frames);
});

Deno.test("an earlier block id with a later timestamp is a restart, though it was never seen", () => {
  const frames = [[5, 100], [6, 200], [2, 300]].map(([id, ticks]) => makeFrame(id, { ticks }));
  new Script().feed(packetsOf(frames)).assertExact(...frames);
});

Deno.test("every frame of a long outage is reported, in order", () => {
  const script = new Script({ enableResend: false }).feed(makeFrame(1).packets);
  script.feed(makeFrame(50).packets).wait(1000);
  assert.deepEqual(
    script.frames.map(({ block }) => Number(block)),
    Array.from({ length: 50 }, (_, n) => n + 1),
  );
  assert.deepEqual(script.outcomes, ["ok", ...new Array(48).fill("frame-lost"), "ok"]);
  assert.deepEqual([script.counters.framesSkipped, script.counters.framesFailed], [48, 48]);
});

Deno.test("a frame joined late ends at its trailer, or at the next frame's first packets", () => {
  const [old, next] = [makeFrame(1).packets, makeFrame(2)];
  const [leader, first, second, ...rest] = next.packets;
  for (
    const sent of [
      [...old.slice(4, 8), leader, first, second],
      [...old.slice(4, 8), first, leader, second],
      [...old.slice(4), second, leader, first],
    ]
  ) {
    const script = new Script({}, { joining: true }).feed([...sent, ...rest]);
    script.assertExact(next);
    assert.equal(script.counters.framesJoinedLate, 1);
  }
  const atStart = new Script({}, { joining: true }).feed(next.packets);
  atStart.assertExact(next);
  assert.equal(atStart.counters.framesJoinedLate, 0);
});
