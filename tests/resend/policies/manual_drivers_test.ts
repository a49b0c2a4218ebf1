// The worked examples of Basler's manual, request by request.

import assert from "node:assert/strict";
import { makeFrame, Script, without, withStatus } from "../../support/script.ts";

/** Ids 0 to 3000, so that 3000 is the trailer. */
const { packets } = makeFrame(1, { width: 4, height: 2999, stride: 4 });
const SHAPE = { payloadSize: 4 * 2999, packetSize: 40 };

function performance(settings) {
  return new Script({ driver: "performance", ...settings }, SHAPE);
}

function figure111(resendRequestBatching) {
  const script = performance({
    receiveWindowSize: 15,
    resendRequestThreshold: 33.33,
    resendRequestBatching,
    timeoutResend: false,
  });
  const askedAt = {};
  for (let id = 0; id <= 1020; id++) {
    if ([997, 998, 999, 1002].includes(id)) continue;
    script.feed([packets[id]]);
    if (script.requests.length > 0) askedAt[id] = script.ranges;
    script.requests = [];
  }
  return askedAt;
}

Deno.test("figure 111: the threshold asks for each packet", () => {
  assert.deepEqual(figure111(0), {
    1005: [[997, 997], [998, 998], [999, 999]],
    1007: [[1002, 1002]],
  });
});

Deno.test("figure 111: batching joins adjacent holes, five at most", () => {
  assert.deepEqual(figure111(80), { 1005: [[997, 999]], 1007: [[1002, 1002]] });
  const script = performance({
    receiveWindowSize: 15,
    resendRequestThreshold: 33.33,
    resendRequestBatching: 80,
  });
  script.feed([...packets.slice(0, 10), ...packets.slice(22, 27)]);
  assert.deepEqual(script.ranges, [[10, 14], [15, 19], [20, 21]]);
});

/** Packets come 1/64 ms apart. Times are from the arrival of 1003. */
function figure112(settings) {
  const script = performance({ maximumNumberResendRequests: 3, ...settings });
  script.feed(without(packets, 1002, 2999, 3000), 1 / 64).wait(1000);
  const t = 1003 / 64;
  const requests = script.requests.map(([at, first, last]) => [at - t, first, last]);
  return { script, requests, tail: 2998 / 64 + 40 - t };
}

Deno.test("figure 112: the timeout mechanism alone", () => {
  const { script, requests, tail } = figure112({
    thresholdResend: false,
    resendTimeout: 3,
    resendRequestResponseTimeout: 5,
  });
  assert.deepEqual(requests, [
    [3, 1002, 1002],
    [8, 1002, 1002],
    [13, 1002, 1002],
    [tail, 2999, 3000],
    [tail + 5, 2999, 3000],
    [tail + 10, 2999, 3000],
  ]);
  assert.deepEqual(script.frames[0].missing, [{ first: 1002, last: 1002 }, {
    first: 2999,
    last: 3000,
  }]);
});

Deno.test("figure 113: the threshold comes first, then the timeouts", () => {
  const { requests, tail } = figure112({});
  assert.deepEqual(requests, [
    [0, 1002, 1002],
    [2, 1002, 1002],
    [4, 1002, 1002],
    [tail, 2999, 3000],
    [tail + 2, 2999, 3000],
    [tail + 4, 2999, 3000],
  ]);
});

Deno.test("a packet is lost when the wait after its last request ends", () => {
  const script = new Script({ driver: "performance", maximumNumberResendRequests: 3 });
  script.feed(without(makeFrame(1).packets, 4), 1 / 64).wait(100);
  assert.equal(script.frames[0].at, script.requests[0][0] + 3 * 2);
  assert.deepEqual([script.frames[0].reason, script.frames[0].resend], [
    "packets-lost",
    "unanswered",
  ]);
});

Deno.test("the threshold alone leaves a hole near the end to PacketTimeout", () => {
  const script = new Script({
    driver: "performance",
    timeoutResend: false,
    resendRequestThreshold: 50,
  });
  const frame = makeFrame(1);
  script.feed(without(frame.packets, 9), 1).wait(50).feed([frame.packets[9]]);
  assert.deepEqual(script.requests, [[11 + 40, 9, 9]]);
  script.assertExact(frame);
});

Deno.test("filter: a hole waits PacketTimeout, adjacent ones share a request, and it repeats", () => {
  const script = new Script({ driver: "filter", frameRetention: 100 });
  script.feed(without(makeFrame(1).packets, 3, 4, 7), 1).wait(1000);
  assert.deepEqual(script.requests, [[44, 3, 4], [46, 7, 7], [84, 3, 4], [86, 7, 7]]);
  assert.equal(script.frames[0].at, 9 + 100);
});

Deno.test("filter: a packet that comes within PacketTimeout is not asked for", () => {
  const script = new Script({ driver: "filter" });
  const frame = makeFrame(1);
  script.feed(without(frame.packets, 3)).wait(39).feed([frame.packets[3]]).wait(1000);
  assert.deepEqual(script.requests, []);
  script.assertExact(frame);
});

Deno.test("the retention timer restarts at each packet", () => {
  const frame = makeFrame(1);
  new Script({ driver: "filter" }).feed(frame.packets, 199).assertExact(frame);
  const { frames } = new Script({ driver: "filter" }).feed(frame.packets, 201);
  assert.deepEqual(frames.map(({ reason }) => reason), ["retention-expired"]);
});

Deno.test("'not yet' puts the next request off by PacketTimeout", () => {
  const script = performance({ thresholdResend: false }).feed(without(packets, 2).slice(0, 4));
  const refusal = withStatus(packets[2], 0x8010).subarray(0, 8);
  const refusedAt = script.waitForRequest().feed([refusal]).now;
  script.wait(41);
  const [, again] = script.requests.filter(([, first]) => first === 2);
  assert.equal(Math.round(again[0] - refusedAt), 40);
});
