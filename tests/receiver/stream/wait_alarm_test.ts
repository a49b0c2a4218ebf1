import assert from "node:assert/strict";
import { WaitAlarm } from "../../../receiver/stream/wait_alarm.ts";

Deno.test("a shorter wait brings the alarm forward, and it can be set again", async () => {
  let rung;
  const alarm = new WaitAlarm(() => rung.resolve(true));
  for (const distant of [3_600_000, 2 ** 40]) {
    rung = Promise.withResolvers();
    alarm.ringBy(performance.now() + distant);
    alarm.ringBy(performance.now() + 1);
    alarm.ringBy(Infinity);
    assert.equal(await rung.promise, true);
  }
  alarm.close();
});

Deno.test("every signal rings while a wait has it, and none after closing", () => {
  let rings = 0;
  const alarm = new WaitAlarm(() => rings++);
  const [kept, shared, ended, last] = Array.from({ length: 4 }, () => new AbortController());
  alarm.ringOnAbort(kept.signal)?.();
  alarm.ringOnAbort(kept.signal);
  alarm.ringOnAbort(shared.signal);
  alarm.ringOnAbort(shared.signal)();
  alarm.ringOnAbort(ended.signal)();
  ended.abort();
  assert.equal(rings, 0);
  shared.abort();
  kept.abort();
  assert.equal(rings, 2);
  alarm.ringOnAbort(last.signal);
  alarm.close();
  last.abort();
  assert.equal(rings, 2);
});
