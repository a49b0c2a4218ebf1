// Packet sequences that real cameras have produced, and what must come of them.

import assert from "node:assert/strict";
import {
  be,
  forEachDriver,
  makeFrame,
  noise,
  packet,
  Script,
  without,
} from "../../support/script.ts";

forEachDriver("a frame of one tiny packet", (driver) => {
  const frame = makeFrame(1, { width: 8, height: 4 });
  new Script({ driver }, { payloadSize: 32 }).feed(frame.packets, 0).assertExact(frame);
});

forEachDriver("a mislabelled packet does not replace the first copy", (driver) => {
  const frame = makeFrame(1);
  const { packets } = frame;
  const mislabelled = packet(1, 3, 2, packets[7].subarray(8));
  const script = new Script({ driver }).feed([
    ...packets.slice(0, 7),
    mislabelled,
    ...packets.slice(8),
  ]);
  script.wait(41).feed([packets[7]]).assertExact(frame);
  assert.deepEqual([script.ranges[0], script.counters.packetsConflicting], [[7, 7], 1]);
});

forEachDriver("a mislabelled packet that filled a hole is thrown out again", (driver) => {
  const frame = makeFrame(1);
  const { packets } = frame;
  const mislabelled = packet(1, 3, 2, packets[7].subarray(8));
  const script = new Script({ driver }).feed(without(packets, 2, 7)).feed([
    mislabelled,
    packets[2],
  ]);
  script.wait(41).feed([packets[7]]);
  assert.deepEqual(script.frames, []);
  script.feed([packets[2]]).assertExact(frame);
});

forEachDriver("a packet under a later frame's id does not get into that frame", (driver) => {
  const [first, second] = [makeFrame(1), makeFrame(2)];
  const stray = packet(2, 3, 5, first.packets[5].subarray(8));
  const script = new Script({ driver }).feed([...first.packets, stray, ...second.packets]);
  script.wait(41).feed(second.packets.map((bytes) => Uint8Array.of(1, ...bytes.subarray(1))));
  script.assertExact(first, second);
});

forEachDriver("another frame under the same id never fills this one's holes", (driver) => {
  const [first, second] = [makeFrame(1), makeFrame(1, { seed: 2 })];
  const script = new Script({ driver }).feed(without(first.packets, 8)).feed(
    second.packets.slice(1),
  );
  assert.deepEqual(script.frames.map(({ reason }) => reason), ["conflicting-data"]);
});

forEachDriver("the step is learnt from the packets, even with the first one lost", (driver) => {
  const frame = makeFrame(1, { width: 1000, height: 50, stride: 7168 });
  const script = new Script({ driver }, { payloadSize: 50_000, packetSize: 7972 });
  script.feed(without(frame.packets, 1)).wait(41).feed([frame.packets[1]]).assertExact(frame);
});

Deno.test("every order of arrival gives the same frame, whatever the last packet's size", () => {
  const orders = (items) =>
    items.length < 2
      ? [items]
      : items.flatMap((item, i) => orders(items.toSpliced(i, 1)).map((rest) => [item, ...rest]));
  for (const width of [181, 239, 270]) {
    const frame = makeFrame(1, { width, height: 1, stride: 90 });
    for (const order of orders(frame.packets)) new Script().feed(order).assertExact(frame);
  }
});

Deno.test("a packet cut short in any place is never taken for the whole", () => {
  const frame = makeFrame(1, { width: 95 });
  for (let id = 1; id <= 10; id++) {
    const cut = frame.packets.with(id, frame.packets[id].subarray(0, 30));
    const lone = new Script({ enableResend: false }).feed(cut).wait(1000);
    assert.deepEqual(lone.frames.map(({ ok }) => ok), [false], `packet ${id}`);
    new Script().feed(cut.toSpliced(id + 1, 0, frame.packets[id])).assertExact(frame);
  }
});

forEachDriver(
  "an early trailer gives the true height, and nothing beyond it is asked for",
  (driver) => {
    const frame = makeFrame(1, { height: 1000, lines: 300 });
    const script = new Script({ driver }, { payloadSize: 100_000 }).feed(frame.packets).wait(1000);
    script.assertExact(frame);
    assert.deepEqual([script.frames[0].height, script.requests], [300, []]);
  },
);

Deno.test("an odd-width packed frame has its true size", () => {
  const shape = { width: 2591, height: 64, pixelFormat: 0x010C0006, size: 248_736, stride: 1464 };
  const frame = makeFrame(1, shape);
  new Script({}, { payloadSize: 248_832, packetSize: 1500 }).feed(frame.packets).assertExact(frame);
});

Deno.test("all ids present but too few bytes is a failure", () => {
  const { frames } = new Script().feed(makeFrame(1, { size: 904 }).packets);
  assert.deepEqual(frames.map(({ reason }) => reason), ["size-mismatch"]);
});

Deno.test("a padded last packet is clipped", () => {
  const frame = makeFrame(1, { width: 95 });
  const padded = frame.packets.with(10, Uint8Array.of(...frame.packets[10], ...noise(50, 1)));
  new Script({}, { payloadSize: 950 }).feed(padded).assertExact(frame);
});

Deno.test("a frame larger than the buffers fails as such", () => {
  for (const type of [1, 4]) {
    const script = new Script({}, { payloadSize: 950 }).feed(makeFrame(1, { type }).packets);
    assert.deepEqual(script.wait(1000).frames.map(({ reason }) => reason), ["buffer-too-small"]);
  }
});

Deno.test("a vendor's status on the trailer is shown, and is no failure", () => {
  const frame = makeFrame(1);
  frame.packets.at(-1).set(be(2, 0x4004));
  const script = new Script().feed(frame.packets);
  script.assertExact(frame);
  assert.equal(script.frames[0].status, 0x4004);
});

Deno.test("an error status from the camera fails the frame, and is named", () => {
  const { packets } = makeFrame(1);
  const script = new Script().feed(packets.with(4, packet(1, 3, 4, [], { status: 0x800D })));
  assert.deepEqual([script.frames[0].reason, script.frames[0].status], ["camera-error", 0x800D]);
});

Deno.test("a chunk frame has a short leader; an unknown type is refused by name", () => {
  const chunked = makeFrame(1, { type: 4, size: 730 });
  const script = new Script().feed(chunked.packets);
  script.assertExact(chunked);
  script.feed(makeFrame(2, { type: 0x8123 }).packets);
  assert.deepEqual([script.frames[1].reason, script.frames[1].payloadType], [
    "unsupported-payload",
    0x8123,
  ]);
});

Deno.test("multi-part frames go by their offsets, and a gap in a part is a failure", () => {
  const options = { extended: true };
  const part = (length) => [...be(2, 1), ...be(6, length), ...new Array(40).fill(0)];
  const data = noise(300, 1);
  const piece = (id, index, offset, length) =>
    packet(
      1,
      7,
      id,
      [index, 0, ...be(6, offset), ...data.subarray(offset, offset + length)],
      options,
    );
  const frame = (second) => [
    packet(1, 1, 0, [0, 0, 0, 10, ...be(8, 1), ...part(150), ...part(60)], options),
    piece(3, 1, 200, 60),
    piece(1, 0, 0, 80),
    piece(2, 0, second, 70),
    packet(1, 2, 4, [0, 0, 0, 10], options),
  ];
  const [whole] = new Script().feed(frame(80)).frames;
  assert.deepEqual(whole.parts.map(({ offset, length }) => [offset, length]), [[0, 150], [
    200,
    60,
  ]]);
  assert.deepEqual(whole.data, data.slice(0, 260).fill(0, 150, 200));
  assert.equal(new Script().feed(frame(90)).frames[0].reason, "size-mismatch");
});

Deno.test("a failed frame has zeros in its holes, not an earlier frame's bytes", () => {
  const frame = makeFrame(1);
  const script = new Script({ enableResend: false }).feed(without(frame.packets, 3, 10, 11)).wait(
    500,
  );
  assert.deepEqual(script.frames[0].data, frame.data.fill(0, 200, 300).fill(0, 900));
});

Deno.test("bad datagrams are counted and dropped", () => {
  const frame = makeFrame(1);
  const bad = [
    new Uint8Array(0),
    new Uint8Array(7),
    new Uint8Array(100),
    packet(1, 0x83, 1),
    packet(1, 15, 4, noise(100, 1)),
    packet(1, 3, 0xFFFFFF, noise(100, 1)),
    packet(1, 3, 4),
    packet(1, 3, 4, noise(101, 1)),
    packet(1, 3, 4, noise(5000, 1)),
    packet(1, 1, 5, noise(36, 1)),
    packet(1, 2, 5),
  ];
  const script = new Script().feed(frame.packets.toSpliced(4, 0, ...bad));
  script.assertExact(frame);
  assert.equal(script.counters.packetsMalformed, bad.length);
});

forEachDriver("a mislabelled filler shows when its twin is resent", (driver) => {
  const frame = makeFrame(1);
  const { packets } = frame;
  const script = new Script({ driver });
  script.feed(without(packets.with(5, packet(1, 3, 2, packets[5].subarray(8))), 2));
  script.wait(41).feed([packets[5]]);
  assert.deepEqual(script.frames, []);
  script.wait(41).feed([packets[2]]).assertExact(frame);
});
