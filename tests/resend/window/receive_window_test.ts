import assert from "node:assert/strict";
import { PacketBitmap } from "../../../resend/window/packet_bitmap.ts";
import { ReceiveWindow } from "../../../resend/window/receive_window.ts";

/** A window for a frame whose trailer should be 10. Each packet arrives at the time of its id. */
function windowWith(...ids) {
  const window = new ReceiveWindow(40);
  window.open(1, 10, 0);
  for (const id of ids) window.arrive(id, id);
  return window;
}

Deno.test("a bitmap holds its highest id, whatever its capacity", () => {
  for (const capacity of [1, 31, 32, 33, 65]) {
    const bitmap = new PacketBitmap(capacity);
    bitmap.add(capacity - 1);
    assert.equal(bitmap.nextPresent(0, capacity), capacity - 1);
  }
});

Deno.test("a window that is opened again keeps nothing of its last frame", () => {
  const used = windowWith(0, 1, 5);
  used.noteRequest(2, 7, 9);
  used.abandon(3, "unavailable");
  Object.assign(used, { thresholdId: 2, arrivalsAhead: 1, paceStartId: 1, paceEndId: 5 });
  Object.assign(used, { trailerId: 10, nextFrameBeganAt: 9, nextRequestAt: 9 });
  used.open(1, 10, 0);
  assert.deepEqual({ ...used }, { ...windowWith() });
  used.arrive(5, 1);
  assert.deepEqual([used.requests(7), used.isWanted(3), used.lacksAbandonedPacket], [
    0,
    true,
    false,
  ]);
});

Deno.test("a frame ends after its expected trailer, or after the packet that follows its highest", () => {
  assert.deepEqual([9, 10, 12, 39].map((id) => windowWith(id).end), [11, 12, 14, 40]);
});

Deno.test("a packet that has arrived cannot be given up", () => {
  const window = windowWith(0, 1);
  window.abandon(1, "unavailable");
  assert.equal(window.gaveUpBecause, undefined);
});

Deno.test("a packet that is taken back no longer counts towards the threshold", () => {
  const window = Object.assign(windowWith(0, 1, 3, 4), { thresholdId: 3, arrivalsAhead: 2 });
  for (const id of [1, 3]) window.retract(id, 5);
  assert.deepEqual([window.arrivalsAhead, window.count, window.nextRequestAt], [1, 2, 5]);
});

Deno.test("a hole is missing since a later packet came, and the tail since its first request", () => {
  const window = windowWith(0, 2);
  for (const now of [7, 8]) window.noteRequest(1, 4, now);
  assert.deepEqual([1, 4].map((id) => window.missingSince(id)), [2, 7]);
});

Deno.test("requesting the holes leaves the tail unrequested", () => {
  const window = windowWith(0, 2), sent = [];
  const once = (_, id) => window.requests(id) > 0 ? Infinity : 0;
  window.sendDueRequests(0, 5, once, (_, first, last) => sent.push([first, last]));
  assert.deepEqual([sent, window.highestRequested, window.hasUnrequestedTail], [[[1, 1]], 1, true]);
});
