import assert from "node:assert/strict";
import { findPace } from "../../../tools/commands/demo/pace.ts";

const hostThatTakes = (most) => (fps) => Promise.resolve(fps <= most);

Deno.test("demo keeps its rate on a fast host, and leaves a slow one time to spare", async () => {
  assert.equal(await findPace(60, hostThatTakes(1000)), 60);
  assert.equal(await findPace(60, hostThatTakes(100)), 30);
  assert.equal(await findPace(60, hostThatTakes(42)), 15);
  assert.equal(await findPace(60, hostThatTakes(0)), 2);
});
