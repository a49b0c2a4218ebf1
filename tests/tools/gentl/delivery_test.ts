import assert from "node:assert/strict";
import { GC_ERROR } from "../../../tools/gentl/standard.ts";
import { Delivery, MAX_MARKED_IN_A_ROW } from "../../../tools/gentl/stream/delivery.ts";

const settle = () => new Promise((resolve) => setTimeout(resolve));

/** A delivery to a consumer that has queued `buffers`. */
function rig(buffers, modes = {}, limit = Infinity) {
  const state = { buffers, stored: [], offers: [], failures: [], released: [] };
  const partner = {
    store(frame, offer) {
      if (state.buffers === 0) return Promise.resolve(GC_ERROR.resourceExhausted);
      state.buffers--;
      state.stored.push(frame.blockId);
      state.offers.push(offer);
      return Promise.resolve(0);
    },
    noteFailure: (id, { reason }, wasWhole) => state.failures.push([id, reason, wasWhole]),
  };
  const usual = { handling: "OldestFirst", failedFrames: "Marked" };
  state.delivery = new Delivery(partner, { ...usual, ...modes }, limit);
  state.add = (blockId, reason) =>
    state.delivery.add({
      blockId,
      failure: reason && { reason, message: "" },
      arrivedWhole: !reason,
      release: () => state.released.push(blockId),
    });
  return state;
}

Deno.test("a burst of frames waits for a prompt consumer's buffers", async () => {
  const state = rig(1);
  for (const id of [1, 2, 3]) state.add(id);
  for (let turn = 0; turn < 2; turn++) {
    for (let step = 0; step < 20; step++) await Promise.resolve();
    state.buffers++;
    state.delivery.handleBufferQueued();
  }
  await state.delivery.stopWaiting();
  assert.deepEqual([state.stored, state.released, state.failures], [[1, 2, 3], [1, 2, 3], []]);
});

Deno.test("once a frame has waited in vain, a late buffer gets a new frame", async () => {
  const state = rig(0);
  state.add(1);
  await state.delivery.stopWaiting();
  state.add(2);
  await settle();
  state.buffers++;
  state.delivery.handleBufferQueued();
  state.add(3);
  await settle();
  assert.deepEqual(state.stored, [3]);
  assert.deepEqual(state.failures, [[1, "no-buffer", true], [2, "no-buffer", true]]);
});

Deno.test("each mode for failed frames delivers what it says, and all are recorded", async () => {
  const run = MAX_MARKED_IN_A_ROW + 5;
  const expected = { Marked: MAX_MARKED_IN_A_ROW + 2, Withheld: 1, Unmarked: run + 2 };
  for (const [failedFrames, count] of Object.entries(expected)) {
    const state = rig(100, { failedFrames, handling: "NewestOnly" });
    for (let id = 1; id <= run + 2; id++) state.add(id, id === run + 1 ? undefined : "tail-lost");
    await state.delivery.stopWaiting();
    assert.equal(state.stored.length, count, failedFrames);
    assert.equal(state.failures.length, run + 1);
    assert.equal(state.released.length, run + 2);
    for (const offer of state.offers) {
      assert.equal(offer.replacesOlder || offer.mayOverwrite, offer.failure === undefined);
      assert.equal(offer.hidesFailedContent, failedFrames !== "Unmarked");
    }
  }
});

Deno.test("delivery halts after the frames that were asked for", async () => {
  const state = rig(10, {}, 2);
  for (const id of [1, 2, 3]) state.add(id);
  await state.delivery.stopWaiting();
  assert.deepEqual([state.stored, state.released], [[1, 2], [1, 2, 3]]);
  assert.ok(state.delivery.isComplete);
});
