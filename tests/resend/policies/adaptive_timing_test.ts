// The adaptive driver's waits and limits, request by request.

import assert from "node:assert/strict";
import { LinkEstimate } from "../../../resend/policies/link_estimate.ts";
import { RecentFills } from "../../../resend/policies/recent_fills.ts";
import { ResendBudget } from "../../../resend/policies/resend_budget.ts";
import { makeFrame, resent, Script, without, withStatus } from "../../support/script.ts";

const near = (actual, expected, within = 0.1) =>
  assert.ok(Math.abs(actual - expected) <= within, `${actual} is not ${expected}`);
const gaps = ({ requests }) => requests.slice(1).map(([time], i) => time - requests[i][0]);

/** A receiver that has timed one answer, of `delay` ms, in frame 1. */
function afterOneAnswer(delay, resend, config) {
  const { packets } = makeFrame(1);
  const script = new Script(resend, config).feed(without(packets, 5)).waitForRequest();
  script.wait(delay).feed([resent(packets[5])], 0).wait(100);
  script.requests.length = script.requestedBlocks.length = script.frames.length = 0;
  return script;
}

Deno.test("repeated requests grow further apart after the third, up to 20 ms", () => {
  const script = afterOneAnswer(1, { frameRetention: 5000 });
  const waits = gaps(script.feed(without(makeFrame(2).packets, 5)).wait(6000));
  assert.equal(waits.length, 39);
  waits.forEach((wait, i) => near(wait, Math.min(20, 2.009 * 1.3 ** Math.max(0, i - 2)), 0.01));
  assert.deepEqual([script.frames[0].resend, script.counters.packetsUnanswered], ["unanswered", 1]);
  near(script.frames[0].at, script.requests[39][0] + 20);
});

Deno.test("an id that the camera skipped is given up after six requests", () => {
  const script = afterOneAnswer(1).feed(makeFrame(3).packets).wait(1000);
  assert.deepEqual([script.requestedBlocks, script.outcomes], [new Array(6).fill(2n), [
    "frame-lost",
    "ok",
  ]]);
  assert.ok(script.frames[1].at - script.requests[0][0] < 20, "the next frame is not held up");
});

Deno.test("a request is repeated early once a later one is answered", () => {
  const { packets } = makeFrame(2);
  const script = afterOneAnswer(8).feed(without(packets, 2, 9), 0.3);
  script.waitForRequest();
  assert.deepEqual(script.ranges, [[2, 2], [9, 9]]);
  script.wait(1).feed([resent(packets[9])]).wait(0.01);
  assert.deepEqual(script.ranges, [[2, 2], [9, 9], [2, 2]]);
  assert.equal(script.wait(5).requests.length, 3, "and only once");
});

Deno.test("a request is not repeated while answers to it are still coming", () => {
  const frame = makeFrame(2);
  const script = afterOneAnswer(1).feed(without(frame.packets, 2, 3, 4, 5, 6, 7)).waitForRequest();
  script.feed(frame.packets.slice(2, 8).map(resent), 0.6).assertExact(frame);
  assert.deepEqual(script.ranges, [[2, 7]]);
});

Deno.test("a late end waits 30 ms on a clean link, and 1 ms on one that loses", () => {
  const wait = (script) => {
    const start = script.feed(makeFrame(2).packets.slice(0, -2)).now;
    assert.deepEqual(script.waitForRequest().ranges, [[10, 11]]);
    return script.now - start;
  };
  near(wait(new Script().feed(makeFrame(1).packets)), 30.04, 0.005);
  near(wait(afterOneAnswer(1)), 1.24, 0.005);
  near(wait(afterOneAnswer(1, {}, { receiveLag: 2 })), 3.24, 0.005);
  near(wait(afterOneAnswer(1, {}, { packetDelay: 1 })), 5.2, 0.005);
});

Deno.test("a long tail is probed with one packet, and requested once that is answered", () => {
  const { packets } = makeFrame(2);
  const script = afterOneAnswer(1).feed(packets.slice(0, 3)).waitForRequest();
  script.wait(1).feed([resent(packets[3])]).waitForRequest();
  assert.deepEqual(script.ranges, [[3, 3], [4, 11]]);
  assert.deepEqual(afterOneAnswer(1).feed(packets.slice(0, 4)).waitForRequest().ranges, [[4, 11]]);
});

Deno.test("the next frame's start makes the tail due, and the retention starts then", () => {
  const script = new Script().feed(makeFrame(1).packets.slice(0, 3)).wait(10);
  const start = script.feed(makeFrame(2).packets.slice(0, 1)).now;
  script.wait(1000);
  assert.deepEqual(script.requests[0], [Number((start + 1).toFixed(6)), 3, 11]);
  near(script.frames[0].at, start + 200);
});

Deno.test("with one data packet and no pace known, the tail waits 100 ms and the frame 2 s", () => {
  const script = new Script().feed(makeFrame(1).packets.slice(0, 2)).wait(5000);
  near(script.requests[0][0], 100);
  near(script.frames[0].at, 2000);
});

Deno.test("one frame cannot ask for more than three times its size, plus the floor", () => {
  const budget = new ResendBudget();
  const allowed = (packetsRequested) => budget.spend({ end: 100, packetsRequested }, 1);
  assert.deepEqual([allowed(556), allowed(557)], [true, false]);
});

Deno.test("the debt is at most two frames plus the floor, and frames that came pay it off", () => {
  const budget = new ResendBudget();
  const spend = (packets) => budget.spend({ end: 100, packetsRequested: 0 }, packets);
  budget.noteFrame({ end: 100, paceEndId: 0 });
  budget.refund();
  assert.deepEqual([spend(457), spend(456), spend(1)], [false, true, false]);
  budget.noteFrame({ end: 100, paceEndId: -1 });
  assert.equal(spend(1), false);
  budget.noteFrame({ end: 100, paceEndId: 0 });
  budget.refund();
  assert.deepEqual([spend(102), spend(101)], [false, true]);
});

Deno.test("a frame whose budget runs out fails at once, and says so", () => {
  const { packets } = makeFrame(1, { height: 100 });
  const script = new Script({}, { payloadSize: 10_000 });
  script.feed(packets.toSpliced(3, 95)).wait(1000);
  assert.deepEqual([script.ranges, script.frames[0].resend], [
    new Array(4).fill([3, 97]),
    "budget",
  ]);
  near(script.frames[0].at, script.requests[3][0] + 1.3 * 12, 0.2);
});

Deno.test("the answer delay rises slowly, falls fast, and ignores time spent not reading", () => {
  const after = (...answers) => {
    const link = new LinkEstimate();
    for (const [earliest, latest = earliest] of answers) link.noteAnswer(earliest, latest);
    return [link.answerDelay, link.retryWait];
  };
  assert.deepEqual(after(), [NaN, 12]);
  assert.deepEqual(after([1, 4]), [4, 8]);
  assert.deepEqual(after([4], [8]), [4.25, 11.25]);
  assert.deepEqual(after([4], [0]), [3, 6]);
  assert.deepEqual(after([4], [1, 9]), [4, 7]);
  assert.deepEqual(after([3.75], [1000]), [4, 10.8125]);
  near(after(...new Array(50).fill([4]))[1], 5, 1e-3);
  near(after(...new Array(50).fill([0.1]))[1], 0.35, 1e-3);
});

Deno.test("the wait for reordered packets follows what the link has shown", () => {
  const link = new LinkEstimate();
  for (let i = 0; i < 100; i++) link.noteLoss();
  assert.deepEqual([link.reorderWait, link.overtakenWait], [0.05, 0]);
  link.noteAnswer(4, 4);
  link.noteReordering(4);
  link.noteReordering(1);
  assert.deepEqual([link.reorderWait, link.retryWait, link.overtakenWait], [5, 13, 13]);
  link.noteLoss();
  near(link.reorderWait, 4.995, 1e-9);
  link.noteReordering(1000);
  link.noteLateTail(9);
  near(link.tailMargin, 50.8, 1e-9);
  for (const spacing of [1, NaN, 5]) link.noteFrame(spacing);
  assert.equal(link.spacing, 2);
  near(link.tailMargin, 50 + 0.8 * 0.97 ** 3, 1e-9);
});

Deno.test("a fill is remembered for its own packet, and given out once", () => {
  const fills = new RecentFills();
  const fill = fills.record(7, 3);
  const others = [[7, 3 + 1024], [7 + 1024, 3], [8, 3]].map((key) => fills.take(...key));
  assert.deepEqual(others, [undefined, undefined, undefined]);
  assert.deepEqual([fills.take(7, 3) === fill, fills.take(7, 3)], [true, undefined]);
});

/** How long the receiver leaves a new hole, and then how long it waits for the answer. */
function waitsIn(script, block) {
  const start = script.wait(100).feed(without(makeFrame(block).packets, 10), 0).now;
  const first = script.waitForRequest().now;
  return [first - start, script.waitForRequest().now - first];
}

Deno.test("an original that comes after all lengthens the wait for reordered packets", () => {
  const { packets } = makeFrame(2);
  const [original, answer] = [packets[10], resent(packets[10])];
  const after = (first, second) => {
    const script = afterOneAnswer(4).feed(without(packets, 10), 0).wait(2).feed([first], 0);
    return waitsIn(script.wait(2).feed([second], 0), 3)[0];
  };
  near(after(original, answer), 1.25 * 2);
  near(after(answer, original), 1.25 * 4);
  near(after(answer, answer), 0.81, 0.01);
});

Deno.test("of two unmarked copies, the original is the one that cannot be the answer", () => {
  const after = (firstDelay, gap) => {
    const [one, two] = [makeFrame(1).packets, makeFrame(2).packets];
    const script = new Script().feed(without(one, 5)).waitForRequest().feed([one[5]], 4).wait(100);
    script.feed(without(two, 10), 0).wait(firstDelay).feed([two[10]], 0).feed([two[10]], gap);
    return waitsIn(script, 3)[0];
  };
  near(after(1.6, 3), 1.25 * 1.6);
  near(after(4, 2), 1.25 * 6);
  near(after(4, 0.01), 0.81, 0.01);
});

Deno.test("two answers to two requests show that answers take longer than was thought", () => {
  const { packets } = makeFrame(2);
  const retryWait = (answers) => {
    const script = afterOneAnswer(1).feed(without(packets, 10), 0).waitForRequest();
    script.waitForRequest().feed(new Array(answers).fill(resent(packets[10])), 0.5);
    return waitsIn(script, 3)[1];
  };
  near(retryWait(1), 2, 0.02);
  near(retryWait(2), 3.09, 0.02);
});

Deno.test("an end that was requested and only late is waited for longer the next time", () => {
  const script = afterOneAnswer(1);
  const waits = [2, 3].map((block) => {
    const { packets } = makeFrame(block);
    const start = script.feed(packets.slice(0, -2)).now;
    const wait = script.waitForRequest().now - start;
    script.wait(0.8).feed(packets.slice(-2)).wait(100);
    return wait;
  });
  assert.equal(script.counters.packetsRecovered, 1, "only that of the first frame");
  assert.ok(waits[1] > waits[0] + 0.35, `${waits}`);
});

Deno.test("with resend off, a leader still waits for its data for any time", () => {
  const frame = makeFrame(1);
  const script = new Script({ enableResend: false }).feed([frame.packets[0]]).wait(60_000);
  script.feed(frame.packets.slice(1)).assertExact(frame);
});

Deno.test("a hole that fills by itself lengthens the wait, and another host's resend does not", () => {
  const { packets } = makeFrame(2);
  const after = (fill) =>
    waitsIn(afterOneAnswer(1).feed(without(packets, 10), 0).feed([fill], 0.8), 3)[0];
  near(after(packets[10]), 1.25 * 0.8, 0.01);
  near(after(resent(packets[10])), 0.9, 0.01);
});

Deno.test("each of two holes is left for the whole wait for reordered packets", () => {
  const script = new Script().feed(without(makeFrame(1).packets, 2, 9), 0.1).wait(5);
  assert.deepEqual(script.requests, [[1.3, 2, 2], [1.9, 9, 9]]);
});

Deno.test("once one hole is refused, the others are not requested again", () => {
  const { packets } = makeFrame(1);
  const script = new Script().feed(without(packets, 2, 4).slice(0, 4)).wait(2);
  script.feed([withStatus(packets[2], 0x800C).subarray(0, 8)]).wait(5000);
  assert.deepEqual(script.ranges, [[2, 2], [4, 4]]);
});

Deno.test("answers that pass over a packet do not put its next request off", () => {
  const { packets } = makeFrame(2);
  const script = afterOneAnswer(4).feed(without(packets, 2, 3, 4, 5), 0).waitForRequest();
  script.feed(packets.slice(3, 6).map(resent), 2).waitForRequest();
  assert.deepEqual(script.ranges, [[2, 5], [2, 2]]);
  assert.ok(gaps(script)[0] < 8.1, `${gaps(script)}`);
});

Deno.test("a slow frame is kept for the whole retention after it should have ended", () => {
  const script = new Script({}, { packetDelay: 50 }).feed(makeFrame(1).packets.slice(0, 3), 50);
  near(script.wait(5000).frames[0].at, 150 + 10 * 50 + 50 + 30 + 200);
});

for (const [when, requestsBefore] of [["before its first request", 0], ["after it", 1]]) {
  Deno.test(`a receiver that is held up ${when} still asks, and waits for the answer`, () => {
    const frame = makeFrame(1);
    const script = new Script().feed(without(frame.packets, 9), 0);
    if (requestsBefore > 0) script.waitForRequest();
    script.now += 1000;
    script.receiver.handleTimeout(script.now);
    assert.deepEqual(script.ranges, Array(requestsBefore + 1).fill([9, 9]));
    script.wait(5).feed([resent(frame.packets[9])]).wait(10).assertExact(frame);
  });
}

Deno.test("after a hold-up, a frame with no answer fails one retention later", () => {
  const script = new Script().feed(without(makeFrame(1).packets, 9), 0);
  script.now += 1000;
  script.wait(1000);
  assert.equal(script.frames[0].resend, "unanswered");
  near(script.frames[0].at, 1200);
});
