// What a frame's report and the counters say, field by field.

import assert from "node:assert/strict";
import { expectedTrailerId } from "../../../receiver/core/frame_size.ts";
import { newCounters, toStatistics } from "../../../receiver/core/statistics.ts";
import { makeFrame, MONO8, resent, Script, without, withStatus } from "../../support/script.ts";

Deno.test("a whole frame's report has every field of its leader, and no failure", () => {
  const leaderFields = [MONO8, 98, 9, 3, 4, 2 << 16 | 7];
  const frame = makeFrame(5, { size: 907, lines: 9, leaderFields, ticks: 6n << 32n | 8n });
  const script = new Script().feed(without(frame.packets, 4)).waitForRequest();
  script.feed([withStatus(frame.packets[11], 0x4004), resent(frame.packets[4])]).assertExact(frame);
  const expected = {
    ...{ payloadType: 1, pixelFormat: MONO8, width: 98, height: 9, offsetX: 3, offsetY: 4 },
    ...{ paddingX: 2, paddingY: 7, ticksHigh: 6, ticksLow: 8, status: 0x4004 },
    ...{ packetsRecovered: 1, packetsLost: 0, missing: [], resend: undefined },
  };
  assert.deepEqual({ ...script.frames[0], ...expected }, script.frames[0]);
  const [next] = script.feed(makeFrame(6, { ticks: 7n << 32n }).packets).frames.slice(1);
  assert.deepEqual([next.status, next.packetsRecovered], [0, 0]);
});

Deno.test("a failed frame has the size that its leader announces, within the buffer", () => {
  const sizes = [{ height: 6 }, { height: 20 }, { type: 4, size: 600 }].map((options) =>
    new Script().feed(without(makeFrame(1, options).packets, 3)).wait(5000).frames[0].size
  );
  assert.deepEqual(sizes, [600, 1000, 1000]);
});

Deno.test("a frame lost whole is requested by the packet size of the last whole frame", () => {
  const script = new Script().feed(makeFrame(1, { stride: 50 }).packets);
  script.feed(makeFrame(2, { stride: 100, size: 900 }).packets);
  script.feed(makeFrame(3, { height: 1 }).packets).feed(makeFrame(5).packets).waitForRequest();
  assert.deepEqual(script.outcomes, ["ok", "size-mismatch", "ok"]);
  assert.deepEqual(script.ranges, [[0, 21]]);
});

Deno.test("each part of a multi-part frame starts a packet, which has a prefix", () => {
  const parts = [{ length: 92 }, { length: 93 }];
  assert.equal(expectedTrailerId({ parts }, 185, 100), 4);
  assert.equal(expectedTrailerId({ parts: [] }, 185, 100), 3);
});

Deno.test("the receiver tells how many packets it awaits, and whether only resends are", () => {
  const { packets } = makeFrame(1);
  const script = new Script();
  const state = () => [script.receiver.packetsAwaited, script.receiver.awaitsResends];
  assert.deepEqual(state(), [0, false]);
  script.feed(packets.slice(0, 4));
  assert.deepEqual(state(), [8, false]);
  script.feed(packets.slice(5));
  assert.deepEqual(state(), [0, true]);
  assert.equal(
    script.counters.bytesReceived,
    without(packets, 4).reduce((n, p) => n + p.length, 0),
  );
  assert.equal(
    new Script({ enableResend: false }).feed(packets.slice(5)).receiver.awaitsResends,
    false,
  );
});

Deno.test("pylon's counters leave frames without a buffer out of the failed ones", () => {
  const counts = { framesComplete: 7, framesFailed: 5, framesWithoutBuffer: 2 };
  const all = toStatistics({ ...newCounters(), ...counts, packetsRecovered: 3, packetsLost: 1 }, 0);
  assert.deepEqual(
    [all.Statistic_Total_Buffer_Count, all.Statistic_Failed_Buffer_Count, all.packetsMissing],
    [10, 3, 4],
  );
});

Deno.test("a resend's mark does not hide a vendor's status, and a cut packet is counted", () => {
  const frame = makeFrame(1, { width: 95 });
  const { packets } = frame;
  const script = new Script().feed([...without(packets, 4, 10, 11), packets[10].subarray(0, 20)]);
  script.feed([packets[10], withStatus(packets[11], 0x4004), resent(packets[4])]).assertExact(
    frame,
  );
  assert.deepEqual([script.frames[0].status, script.counters.packetsMalformed], [0x4004, 1]);
});
