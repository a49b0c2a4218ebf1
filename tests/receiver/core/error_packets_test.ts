// Error statuses: those about the frame fail it, and those about a request do not.

import assert from "node:assert/strict";
import { describeFailure, pylonCodeOf } from "../../../receiver/stream/failure.ts";
import {
  forEachDriver,
  makeFrame,
  packet,
  resent,
  Script,
  without,
  withStatus,
} from "../../support/script.ts";

const DATA_FAULTS = [0x8008, 0x800D, 0x8015, 0x8017];
const [LEADER, DATA, TRAILER] = [0, 5, 11];

Deno.test("an error on any packet fails the frame, though a clean copy follows", () => {
  for (const extended of [false, true]) {
    const [before, { packets }, after] = [1, 2, 3].map((id) => makeFrame(id, { extended }));
    for (const status of [...DATA_FAULTS, 0x800E, 0x8FFF, 0xC001]) {
      for (const id of [LEADER, DATA, TRAILER]) {
        const whole = withStatus(packets[id], status);
        for (const error of [whole, whole.subarray(0, extended ? 20 : 8)]) {
          const script = new Script({}, { packetSize: 148 }).feed(before.packets);
          script.feed(packets.toSpliced(id, 1, error, resent(packets[id]))).feed(after.packets);
          assert.deepEqual(script.outcomes, ["ok", "camera-error", "ok"], `${status} on ${id}`);
          assert.deepEqual([script.frames[1].status, script.counters.packetsWithError], [
            status,
            1,
          ]);
          assert.equal(script.pool.freeCount, 8);
        }
      }
    }
  }
});

forEachDriver("an error on a packet that was requested fails the frame too", (driver) => {
  const { packets } = makeFrame(1);
  for (const status of [...DATA_FAULTS, 0x8FFF]) {
    for (const id of [LEADER, DATA, TRAILER]) {
      const whole = withStatus(packets[id], status);
      for (const error of [whole, whole.subarray(0, 8)]) {
        const script = new Script({ driver }).feed(without(packets, id)).waitForRequest();
        const sent = script.requests.length;
        script.feed([error, resent(packets[id])]).wait(1000);
        assert.deepEqual([script.outcomes, script.requests.length], [["camera-error"], sent]);
      }
    }
  }
});

Deno.test("an error on a second trailer fails a frame that has not been delivered", () => {
  const [first, second] = [makeFrame(1), makeFrame(2)];
  const script = new Script().feed([...without(first.packets, 5), ...second.packets]);
  script.feed([withStatus(second.packets[11], 0x800D), withStatus(second.packets[11], 0x8015)]);
  assert.deepEqual(script.feed([first.packets[5]]).outcomes, ["ok", "camera-error"]);
  assert.equal(script.frames[1].status, 0x800D);
});

Deno.test("an error on a trailer beyond the expected end, or alone, is that frame's error", () => {
  const beyond = new Script().feed(makeFrame(1).packets.slice(0, -1));
  beyond.feed([packet(1, 2, 14, [], { status: 0x800D }), packet(2, 2, 1, [], { status: 0x8015 })]);
  assert.deepEqual(beyond.outcomes, ["camera-error", "camera-error"]);
});

Deno.test("a whole trailer that says 'unavailable' is never replaced by a clean one", () => {
  const { packets } = makeFrame(1);
  const trailer = withStatus(packets[TRAILER], 0x800C);
  const unasked = new Script().feed([...packets.slice(0, -1), trailer, packets[TRAILER]]);
  assert.deepEqual(unasked.outcomes, ["camera-error"]);
  const asked = new Script().feed(packets.slice(0, -1)).waitForRequest().feed([trailer]).wait(1000);
  assert.deepEqual([asked.outcomes, asked.requests.length], [["tail-lost"], 1]);
});

forEachDriver("an objection to a request is a refusal, and no fault of the frame", (driver) => {
  const frame = makeFrame(1);
  for (const status of [0x8001, 0x8002, 0x8006, 0x800B, 0x800E]) {
    const script = new Script({ driver }).feed(without(frame.packets, DATA)).waitForRequest();
    script.feed([packet(1, 3, DATA, [], { status }), packet(2, 3, DATA, [], { status })]).wait(
      1000,
    );
    assert.deepEqual(script.frames.map((f) => [f.reason, f.resend, f.status]), [
      ["packets-lost", "unavailable", status],
    ]);
  }
  for (const status of [0x8002, 0x800C, 0x8FFF]) {
    const script = new Script({ driver }).feed(without(frame.packets, TRAILER)).waitForRequest();
    script.feed([packet(1, 3, TRAILER, [], { status })]).waitForRequest();
    script.feed([packet(1, 3, TRAILER + 1, [], { status }), resent(frame.packets[TRAILER])]);
    script.assertExact(frame);
    assert.deepEqual(script.ranges, [[11, 11], [11, 0xFFFFFF]]);
  }
});

Deno.test("'removed with all earlier ones' ends the requests for those, and for no later one", () => {
  const script = new Script({ driver: "filter" }).feed(without(makeFrame(1).packets, 2, 5, 8));
  script.waitForRequest().wait(1).feed([packet(1, 3, 5, [], { status: 0x8011 })]).wait(50);
  assert.deepEqual(script.ranges, [[2, 2], [5, 5], [8, 8], [8, 8]]);
});

Deno.test("only an overrun is blamed on the frame rate", () => {
  for (const [status, advice] of [[0x800D, /lower the frame rate/], [0xC001, /camera's manual/]]) {
    const [report] =
      new Script().feed([packet(1, 1, 0, [], { status }), makeFrame(1).packets[0]]).frames;
    assert.match(describeFailure(report, report.reason), advice);
    assert.equal(pylonCodeOf(report) & 0xFFFF, status);
  }
});

Deno.test("an unrequested 'unavailable' gives up that packet, and is no fault of the frame", () => {
  const frame = makeFrame(1);
  const { packets } = frame;
  const errors = [withStatus(packets[DATA], 0x800C), packet(1, 2, TRAILER, [], { status: 0x800C })];
  for (const error of errors) {
    const script = new Script().feed([...packets.slice(0, DATA), error]).waitForRequest();
    assert.deepEqual(script.ranges, [error === errors[0] ? [6, 11] : [5, 10]]);
    script.feed(packets.slice(DATA)).assertExact(frame);
  }
});

forEachDriver("a trailer that is refused in both forms is given up", (driver) => {
  const script = new Script({ driver }).feed(without(makeFrame(1).packets, TRAILER));
  for (const _ of [1, 2]) {
    script.waitForRequest().feed([packet(1, 3, TRAILER, [], { status: 0x800C })]);
  }
  assert.deepEqual([script.wait(5000).requests.length, script.frames[0].resend], [
    2,
    "unavailable",
  ]);
});

Deno.test("a requested trailer that comes whole with a refusal's status makes no good frame", () => {
  const { packets } = makeFrame(1);
  for (const status of [0x800C, 0x8010, 0x8012, 0x8014]) {
    const script = new Script().feed(packets.slice(0, -1)).waitForRequest();
    script.feed([withStatus(packets[TRAILER], status), resent(packets[TRAILER])]);
    script.feed(makeFrame(2).packets);
    assert.deepEqual([script.outcomes, script.frames[0].status], [["camera-error", "ok"], status]);
  }
});

Deno.test("'removed with all earlier ones' counts even if it names an id beyond the frame", () => {
  const outcomes = (status) =>
    new Script().feed(without(makeFrame(1).packets, DATA)).waitForRequest()
      .feed([packet(1, 3, 50, [], { status })]).outcomes;
  assert.deepEqual([outcomes(0x8011), outcomes(0x8012)], [["packets-lost"], []]);
});

Deno.test("'not yet' does not keep a frame open once its trailer has come", () => {
  const script = new Script({ driver: "filter" }).feed(without(makeFrame(1).packets, DATA));
  for (let turn = 0; turn < 5; turn++) {
    script.wait(50).feed([packet(1, 3, DATA, [], { status: 0x8010 })]);
  }
  assert.deepEqual(script.outcomes, ["packets-lost"]);
});
