import assert from "node:assert/strict";
import { NapPlanner, packetsHeld } from "../../../../receiver/stream/worker/nap_planner.ts";

const GIGABIT_SPACING = 0.0123;
const TIMER_SLACK = 0.05;

/** Receives one evenly paced frame on a virtual clock. */
function receiveFrame(planner, start, packets, spacing, counters = { resendRequests: 0 }) {
  const outcome = { wakeUps: 0, mostQueued: 0, lateness: 0 };
  for (let now = start, read = 0; read < packets; outcome.wakeUps++) {
    const arrived = Math.min(packets, Math.floor((now - start) / spacing + 1.001));
    const progress = { packetsAwaited: packets - arrived, awaitsResends: false, counters };
    const nap = planner.plan(progress, arrived - read, now);
    outcome.mostQueued = Math.max(outcome.mostQueued, arrived - read);
    outcome.lateness = now - start - (packets - 1) * spacing;
    read = arrived;
    now = nap > 0 ? now + nap + TIMER_SLACK : start + read * spacing;
  }
  return outcome;
}

/** The outcomes of 50 frames, once the planner has seen 500. */
function settled(planner, packets, spacing) {
  return Array.from({ length: 550 }, (_, n) => receiveFrame(planner, n * 100, packets, spacing))
    .slice(500);
}

Deno.test("a frame takes few wake-ups, and is still delivered promptly", () => {
  for (const [packets, mostWakeUps] of [[1419, 9], [55, 5]]) {
    const planner = new NapPlanner(4 << 20, 1500, 0);
    for (const { wakeUps, lateness } of settled(planner, packets, GIGABIT_SPACING)) {
      assert.ok(wakeUps <= mostWakeUps && lateness < 0.1, `${packets}: ${wakeUps}, ${lateness}`);
    }
  }
});

Deno.test("naps shorten again when small frames come faster", () => {
  const planner = new NapPlanner(4 << 20, 1500, 0);
  settled(planner, 55, 4 * GIGABIT_SPACING);
  for (const { lateness } of settled(planner, 55, GIGABIT_SPACING)) assert.ok(lateness < 0.1);
});

Deno.test("a nap leaves most of the stock socket buffer free", () => {
  const planner = new NapPlanner(212_992, 1500, 0);
  for (const { mostQueued } of settled(planner, 1419, GIGABIT_SPACING)) {
    assert.ok(mostQueued < packetsHeld(212_992, 1500) / 3);
  }
});

Deno.test("resend deadlines wait only while no frame is delayed by that", () => {
  const planner = new NapPlanner(4 << 20, 1500, 0);
  settled(planner, 1419, GIGABIT_SPACING);
  const lateBy = (packetsAwaited, awaitsResends) => {
    planner.plan({ packetsAwaited: 0, awaitsResends, counters: { resendRequests: 1 } }, 1, 1e6);
    planner.plan({ packetsAwaited, awaitsResends, counters: { resendRequests: 2 } }, 1, 1e6);
    return planner.uninterrupted;
  };
  assert.equal(lateBy(1000, false), 2);
  assert.ok(lateBy(30, false) < 15 * GIGABIT_SPACING);
  assert.equal(lateBy(1000, true), 0);
  assert.equal(lateBy(0, false), 0);
});
