import assert from "node:assert/strict";
import { describeFailure, pylonCodeOf } from "../../../receiver/stream/failure.ts";
import { simulate } from "../../../tools/simulator/simulation.ts";
import { forEachDriver, makeFrame, packet, Script, without } from "../../support/script.ts";

forEachDriver("five failures have pylon's one code, and five reasons", (driver) => {
  const { packets } = makeFrame(1);
  const starved = new Script({ driver }, { buffers: 1 });
  starved.hold = true;
  const frames = [
    new Script({ driver }).feed(without(packets, 4, 5)),
    new Script({ driver }).feed(without(packets, 10, 11)),
    new Script({ driver }).feed(without(packets, 0)),
    starved.feed(makeFrame(65535, { ticks: 1 }).packets).feed(packets),
    new Script({ driver }).feed(packets.slice(0, 4)),
  ].map((script) => script.wait(5000).frames.at(-1));
  assert.deepEqual(frames.map(({ reason, missing: [{ first, last }] }) => [reason, first, last]), [
    ["packets-lost", 4, 5],
    ["tail-lost", 10, 11],
    ["leader-lost", 0, 0],
    ["no-buffer", 0, 11],
    ["retention-expired", 4, 11],
  ]);
  assert.deepEqual(new Set(frames.map(pylonCodeOf)), new Set([0xE1000014]));
  assert.match(describeFailure(frames[0], frames[0].reason), /lost \(4-5\).*unanswered/);
});

forEachDriver(
  "failed frames give their buffers back, and never cost a later frame one",
  (driver) => {
    const script = new Script({ driver }, { buffers: 4 });
    for (let id = 1; id <= 110; id++) {
      script.feed(
        without(makeFrame(id).packets, id <= 100 ? 5 : -1),
      );
    }
    script.wait(1000);
    assert.deepEqual(
      script.frames.map(({ ok }) => ok),
      script.frames.map((_, index) => index >= 100),
    );
    assert.deepEqual([script.counters.framesWithoutBuffer, script.pool.freeCount], [0, 4]);
  },
);

forEachDriver("a refusal stops the requests, is not data, and opens no frame", (driver) => {
  for (const status of [0x800C, 0x8011, 0x8012]) {
    const script = new Script({ driver }).feed(without(makeFrame(1).packets, 5));
    while (script.requests.length === 0) script.wait(0.1);
    script.feed([packet(1, 3, 5, [], { status }), packet(2, 3, 5, [], { status })]).wait(1000);
    assert.deepEqual(script.frames.map(({ reason, resend }) => [reason, resend]), [
      ["packets-lost", "unavailable"],
    ]);
    const { resendRequests, packetsWithError, packetsUnanswered } = script.counters;
    assert.deepEqual([resendRequests, packetsWithError, packetsUnanswered], [1, 2, 0]);
  }
});

/** Answers every request with that status for 600 ms. */
function defer(script, id, status) {
  for (let answered = 0; script.now < 600; script.wait(0.5)) {
    if (answered < script.requests.length) script.feed([packet(1, 3, id, [], { status })]);
    answered = script.requests.length;
  }
  return script;
}

forEachDriver("'not yet' is asked again, and keeps an unfinished frame open", (driver) => {
  for (const status of [0x8010, 0x8014]) {
    const frame = makeFrame(1);
    const slow = defer(new Script({ driver }).feed(frame.packets.slice(0, 5)), 5, status);
    assert.ok(slow.requests.at(-1)[0] > 500);
    slow.feed(frame.packets.slice(5)).assertExact(frame);
    const ended = defer(new Script({ driver }).feed(without(frame.packets, 5)), 5, status);
    assert.ok(ended.requests.length > 1 && ended.frames[0].at < 250);
  }
});

forEachDriver(
  "nothing is asked of a camera that cannot resend, and the frame says so",
  (driver) => {
    const lossy = without(makeFrame(1).packets, 5);
    const unable = new Script({ driver }, { cameraResends: false }).feed(lossy).wait(1000);
    const off = new Script({ driver, enableResend: false }).feed(lossy).wait(1000);
    assert.deepEqual([unable.requests, unable.frames[0].resend], [[], "unsupported"]);
    assert.deepEqual([off.requests, off.frames[0].resend], [[], "off"]);
  },
);

forEachDriver("leaders and trailers alone mean the packet size, and cause no flood", (driver) => {
  const reasons = new Set();
  const { receiver } = simulate({
    camera: { frames: 20, packetSize: 8228 },
    link: { mtu: 1500 },
    resend: { driver },
    onFrame: ({ report }) => reasons.add(report.reason),
  });
  assert.deepEqual(reasons, new Set(["payload-blocked"]));
  assert.ok(receiver.counters.packetsRequested <= 4 * 21, `${receiver.counters.packetsRequested}`);
});

forEachDriver("a trailer that only comes for an open-ended request is recovered", (driver) => {
  const { receiver } = simulate({
    camera: { frames: 4, fps: 5, quirks: { trailerNeedsOpenEnd: true } },
    link: { drops: [[1, 210, 211]] },
    resend: { driver },
  });
  assert.deepEqual([receiver.counters.framesComplete, receiver.counters.packetsRecovered], [4, 2]);
});

Deno.test("against a short, silent memory, asking too late and too often both lose frames", () => {
  const whole = (resend) =>
    simulate({
      camera: {
        frames: 100,
        fps: 100,
        memoryFrames: 1,
        answerDelay: 2,
        reserve: { resends: 4, accumulation: 4 },
        quirks: { silentWhenGone: true, marksResends: false },
      },
      link: { loss: 0.01, requestLoss: 0 },
      resend,
      pixels: false,
    }).receiver.counters.framesComplete;
  const eager = whole({ driver: "performance", resendRequestResponseTimeout: 0.2 });
  const late = whole({ driver: "filter", packetTimeout: 20 });
  assert.ok(whole({}) >= 99 && eager < 80 && late < 30, `${whole({})} ${eager} ${late}`);
});
