// The rules for differing copies, one at a time, on a frame whose packets are single bytes.

import assert from "node:assert/strict";
import { AddressedWriter } from "../../../receiver/core/addressed_writer.ts";
import { CopyCheck } from "../../../receiver/core/copy_check.ts";
import { ReceiveWindow } from "../../../resend/window/receive_window.ts";
import { Format } from "../../../transport/protocol/gvsp.ts";
import { makeFrame, Script, without } from "../../support/script.ts";

const ids = (first, last) => Array.from({ length: last - first + 1 }, (_, n) => first + n);

/** Unless told otherwise, each packet holds its own id. */
class ByteFrame extends ReceiveWindow {
  bytes = [];
  copies = new CopyCheck(this);

  constructor(...stored) {
    super(200);
    this.open(1, 190, 0);
    for (const id of stored) this.put(id);
  }

  compare(id, [byte]) {
    return this.bytes[id] === byte ? "same" : "different";
  }

  put(id, byte = id) {
    this.copies.noteStored(id);
    this.arrive(id, 0);
    this.bytes[id] = byte;
    return this;
  }

  recover(id, byte = id) {
    this.put(id, byte).copies.noteRecovered(id);
    this.copies.dropMislabelledPackets(id, Uint8Array.of(byte), 0);
    return this;
  }

  dispute(id, byte) {
    return this.copies.noteConflict(
      id,
      Uint8Array.of(byte),
      () => Uint8Array.of(this.bytes[id]),
      0,
    );
  }

  isExactEndingAt(trailerId) {
    this.trailerId = trailerId;
    return this.copies.allExplained();
  }
}

Deno.test("three conflicts in a row are another exposure, and a new packet ends the row", () => {
  const frame = new ByteFrame(...ids(0, 6));
  assert.deepEqual([1, 2].map((id) => frame.dispute(id, 99)), [true, true]);
  assert.deepEqual([1, 2, 3].map((id) => frame.copies.followsConflict(id)), [false, false, true]);
  assert.equal(frame.put(7).copies.followsConflict(3), false);
  assert.deepEqual([3, 4, 5].map((id) => frame.dispute(id, 99)), [true, true, false]);
});

Deno.test("only a lone packet from before the leader may lose a dispute without a trace", () => {
  const resolved = (...stored) => {
    const frame = new ByteFrame(...stored);
    frame.dispute(4, 44);
    return frame.put(4, 44).isExactEndingAt(9);
  };
  assert.deepEqual([resolved(4, 0), resolved(0, 4), resolved(4, 6), resolved(2, 4, 0)], [
    true,
    false,
    false,
    false,
  ]);
});

Deno.test("a copy is explained by a later packet that was recovered and differs from its neighbours", () => {
  const explained = (finish) => {
    const frame = new ByteFrame(...ids(0, 4));
    frame.dispute(2, 6);
    finish(frame);
    return frame.isExactEndingAt(9);
  };
  const recover = (frame) => frame.put(6).copies.noteRecovered(6);
  assert.equal(explained((frame) => recover(frame.put(5).put(7))), true);
  assert.equal(explained((frame) => frame.put(5).put(6).put(7)), false);
  assert.equal(explained((frame) => recover(frame.put(5, 6).put(7))), false);
  assert.equal(explained((frame) => recover(frame.put(5).put(7, 6))), false);
});

Deno.test("a recovered packet is compared with the four that came before it was lost", () => {
  const dropsTwin = (twin, lost) => {
    const frame = new ByteFrame(...ids(0, 10), lost + 1).recover(lost, twin);
    return !frame.received.has(twin);
  };
  assert.deepEqual([10, 7, 6].map((twin) => dropsTwin(twin, 11)), [true, true, false]);
  assert.deepEqual([137, 138].map((lost) => dropsTwin(10, lost)), [true, false]);
});

Deno.test("unmarked fills are suspected of being the packet that was due, in their own frame only", () => {
  const missingAfter = (nextFrame) => {
    const frame = new ByteFrame(0, 1, ...ids(4, 10));
    for (const [id, byte] of [[2, 2], [3, 11]]) frame.put(id, byte).copies.noteUnmarkedFill(id);
    if (nextFrame) frame.copies.reset();
    return frame.put(12).recover(11).received.absentRanges(13);
  };
  assert.deepEqual([missingAfter(false), missingAfter(true)], [[{ first: 3, last: 3 }], []]);
});

Deno.test("a packet with its own offset can be read back, and leaves no trace once forgotten", () => {
  const body = Uint8Array.of(1, 0, 0, 0, 0, 0, 0, 2, 7, 8, 9);
  const memory = {
    bytes: body,
    copy: (from, length, to, at) => to.set(body.subarray(from, from + length), at),
  };
  const writer = new AddressedWriter(Format.multiPart, 4, new Uint8Array(8));
  writer.write(memory, 0, body.length, 1);
  assert.deepEqual([writer.bodyOf(1), writer.finish(4)], [body, [{
    part: 1,
    offset: 2,
    length: 3,
  }]]);
  writer.forget(1);
  assert.deepEqual(writer.finish(4), []);
});

Deno.test("a first trailer with an id below that of stored data fails the frame", () => {
  const early = makeFrame(1, { lines: 4 }).packets[5];
  const script = new Script().feed([...without(makeFrame(1).packets, 5, 11), early]);
  assert.deepEqual(script.wait(5000).outcomes, ["conflicting-data"]);
});

Deno.test("a trailer shows that a short packet was not the last, so it is requested again", () => {
  const { packets } = makeFrame(1);
  const sent = [...packets.slice(0, 5), packets[5].subarray(0, 50), packets[11]];
  assert.deepEqual(new Script().feed(sent).wait(2).ranges, [[5, 5], [6, 10]]);
});

Deno.test("nothing of an earlier frame shows after the short last packet of a failed one", () => {
  const { packets } = makeFrame(1, { size: 950 });
  const [{ data }] = new Script().feed(packets.slice(0, -1)).wait(5000).frames;
  assert.deepEqual(data.subarray(950), new Uint8Array(50));
});
