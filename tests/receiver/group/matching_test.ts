// Set matching on a virtual clock. Each frame carries the number of the trigger that made it.

import assert from "node:assert/strict";
import { TimestampMatcher } from "../../../receiver/group/matching/by_timestamp.ts";
import { TriggerMatcher } from "../../../receiver/group/matching/by_trigger.ts";
import { ClockMap } from "../../../receiver/group/matching/clock_map.ts";
import { Random } from "../../../tools/simulator/random.ts";

const ns = (ms) => BigInt(Math.round(ms * 1e6));
const around = (ms, slack = 0.1) => ({ earliest: ms - slack, latest: ms + slack });
const byPtp = (ms, slack = 3) => ({ ...around(ms, slack), ptpNs: ns(ms) });
const shown = (sets) => sets.map(({ places }) => places.map((place) => place.item ?? place.reason));

function make(Matcher, cameras = 2, rules = {}) {
  const discarded = [];
  const all = { tolerance: 1, timeout: 500, maxWaiting: Array(cameras).fill(8), ...rules };
  return Object.assign(new Matcher(all, (item) => discarded.push(item)), { discarded });
}

/** Four cameras with clocks of their own, which skip, delay, restart and lose timestamps. */
function play(Matcher, seed) {
  const dice = new Random(seed);
  const [period, triggers] = [20, 300];
  const matcher = make(Matcher, 4, { tolerance: 5, maxWaiting: Array(4).fill(30) });
  const events = [];
  const usable = Array(triggers).fill(0);
  const timeOf = (trigger) => 1000 + trigger * period;
  for (let trigger = 0; trigger < triggers && matcher.expect; trigger++) {
    const at = timeOf(trigger);
    events.push([at - 0.2, () => matcher.expect({ earliest: at - 0.2, latest: at + 0.2 })]);
  }
  for (let camera = 0; camera < 4; camera++) {
    const map = new ClockMap();
    const [start, rate] = [dice.next() * 1e7, 1 + (dice.next() - 0.5) * 4e-4];
    const restartAt = camera === 2 ? 3007 : Infinity;
    const clock = (at) => ns((at < restartAt ? start + at : at - restartAt) * rate);
    for (let at = 0; at < 8000; at += 100) {
      const reading = { cameraNs: clock(at), before: at - dice.next(), after: at + dice.next() };
      events.push([reading.after, () => map.add(reading)]);
    }
    let arrival = 0;
    for (let trigger = 0; trigger < triggers; trigger++) {
      if (dice.next() < 0.03 || camera === seed % 4 && trigger === 0) continue;
      const stamp = dice.next() < 0.02 ? undefined : clock(timeOf(trigger));
      const now = arrival = Math.max(arrival + 0.01, timeOf(trigger) + 1 + dice.next() ** 4 * 90);
      if (stamp) usable[trigger]++;
      events.push([now, () => {
        const moment = stamp && map.placeFrame(stamp, now);
        if (moment) matcher.add(camera, { trigger }, moment, now);
        else matcher.addUnplaced(camera, { trigger }, "no-timestamp", now);
      }]);
    }
  }
  const sets = events.sort((a, b) => a[0] - b[0]).flatMap((
    [now, run],
  ) => (run(), matcher.poll(now)));
  return { sets, whole: usable.filter((count) => count === 4).length };
}

for (const Matcher of [TriggerMatcher, TimestampMatcher]) {
  Deno.test(`${Matcher.name} puts no frame in a wrong set, and loses few`, () => {
    for (let seed = 1; seed <= 12; seed++) {
      const { sets, whole } = play(Matcher, seed);
      const contents = sets.map(({ places }) => places.flatMap(({ item }) => item?.trigger ?? []));
      for (const [i, triggers] of contents.entries()) {
        const right = Matcher === TriggerMatcher ? sets[i].index : triggers[0];
        assert.ok(triggers.every((trigger) => trigger === right), `seed ${seed}: ${triggers}`);
      }
      // The restart costs the sets until the new clock is known.
      const complete = contents.filter(({ length }) => length === 4).length;
      assert.ok(
        complete >= whole - 20 && complete <= whole,
        `seed ${seed}: ${complete} of ${whole}`,
      );
    }
  });

  Deno.test(`${Matcher.name} holds few frames while one camera is silent`, () => {
    const matcher = make(Matcher, 2, { timeout: 1e9 });
    let delivered = 0;
    for (let n = 1; n <= 1000; n++) {
      matcher.expect?.(byPtp(10 * n));
      matcher.add(0, n, byPtp(10 * n), 10 * n + 5);
      delivered += matcher.poll(10 * n + 5).length;
      assert.ok(n - delivered <= 11);
    }
    // The silent camera's frame for a set that has gone joins no later one.
    matcher.add(1, "late", byPtp(9000), 10_006);
    matcher.setLost(1, "gone");
    assert.deepEqual(shown(matcher.poll()).at(-1), [1000, "camera-lost"]);
    assert.deepEqual(matcher.discarded, ["late"]);
  });
}

Deno.test("a frame that could be either trigger's joins neither", () => {
  const matcher = make(TriggerMatcher, 1);
  for (const at of [10, 20, 30]) matcher.expect(around(at));
  matcher.add(0, "vague", around(15, 6), 25);
  matcher.add(0, "clear", around(30), 35);
  assert.deepEqual(shown(matcher.poll()), [["uncertain"], ["uncertain"], ["clear"]]);
});

Deno.test("the frame of a late action does not pass for the next trigger's", () => {
  const matcher = make(TriggerMatcher, 1);
  const late = matcher.expect(byPtp(10));
  matcher.expect(byPtp(20));
  late.refusals.set(0, "late");
  late.lateUntil.set(0, 21);
  matcher.add(0, "of the first", byPtp(20), 25);
  assert.deepEqual(shown(matcher.poll()), [["trigger-refused"], ["uncertain"]]);
});

Deno.test("a gap is blamed on a frame without a timestamp only if one came then", () => {
  const matcher = make(TriggerMatcher, 1);
  for (const at of [10, 20, 30, 40]) matcher.expect(around(at));
  matcher.addUnplaced(0, "no leader", "no-timestamp", 15);
  matcher.add(0, "third", around(30), 35);
  assert.deepEqual(shown(matcher.poll(600)), [["no-timestamp"], ["no-frame"], ["third"], [
    "timeout",
  ]]);
});

Deno.test("a tolerance wider than the period does not pair neighbours after a missed first trigger", () => {
  const matcher = make(TimestampMatcher, 2, { tolerance: 5 });
  matcher.add(0, "a0", around(10), 11);
  matcher.add(1, "b1", around(12), 13);
  assert.deepEqual(matcher.poll(13), []);
  matcher.add(0, "a1", around(12), 14);
  assert.deepEqual(shown(matcher.poll()), [["a0", "no-frame"], ["a1", "b1"]]);
});

Deno.test("equal PTP times from different masters do not make a set", () => {
  const matcher = make(TimestampMatcher);
  matcher.add(0, "a", byPtp(10), 11);
  matcher.add(1, "b", { ...around(50), ptpNs: ns(10) }, 51);
  assert.deepEqual(shown(matcher.poll(1000)), [["a", "no-frame"], ["timeout", "b"]]);
});

Deno.test("a clock that stands, runs at another rate or was set gives no times", () => {
  const read = (clock) => {
    const map = new ClockMap();
    for (let at = 0; at <= 200; at += 20) {
      map.add({ cameraNs: ns(clock(at)), before: at, after: at + 0.5 });
    }
    return map;
  };
  for (const rate of [0, 1 / 8, 8]) assert.equal(read((at) => 5 + at * rate).known, false);
  const steady = () => read((at) => 1000 + at);
  const { earliest, latest } = steady().placeFrame(ns(1210), 215);
  assert.ok(earliest <= 210 && latest >= 210 && latest - earliest < 0.6);
  assert.equal(steady().placeFrame(ns(1300), 215), undefined);
  assert.equal(steady().placeFrame(ns(3), 215), undefined);
  const map = steady();
  map.placeFrame(ns(1210), 215);
  assert.deepEqual([map.placeFrame(ns(1190), 235), map.known], [undefined, false]);
});
