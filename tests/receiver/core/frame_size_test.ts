// What the leader, the trailer and PayloadSize say of a frame's size, against the bytes that came.

import assert from "node:assert/strict";
import { describeFailure } from "../../../receiver/stream/failure.ts";
import {
  be,
  concat,
  forEachDriver,
  makeFrame,
  MONO8,
  noise,
  packet,
  resent,
  Script,
  without,
} from "../../support/script.ts";

const receive = ({ packets }, payloadSize = 2000) =>
  new Script({}, { payloadSize }).feed(packets).wait(5000);
const outcome = (frame, payloadSize) => receive(frame, payloadSize).outcomes.join();

Deno.test("bytes after the image are offered as its footer, up to PayloadSize", () => {
  for (const extra of [0, 1, 49, 50, 64, 99, 100, 101, 500]) {
    for (const padWith of [undefined, 0, 0x5A]) {
      const frame = makeFrame(1, { width: 95, size: 950 + extra, padWith });
      const [{ ok, data, footer }] = receive(frame, 950 + extra).frames;
      assert.deepEqual([ok, footer], [true, frame.data.subarray(950)], `${extra} ${padWith}`);
      assert.deepEqual(data.subarray(0, 950), frame.data.subarray(0, 950));
    }
  }
});

Deno.test("an image that is a packet or more longer than its leader says is not cut short", () => {
  for (const [size, delivered] of [[1099, 1000], [1100, 1100], [1500, 1500]]) {
    assert.equal(receive(makeFrame(1, { size })).frames[0].size, delivered);
  }
});

Deno.test("raw, file and JPEG data has the size in its leader", () => {
  for (const type of [2, 3, 6, 7]) {
    const sized = (size) => makeFrame(1, { type, size, leaderFields: [0, 730], trailerFields: [] });
    const [{ data, footer }] = receive(sized(750)).frames;
    assert.deepEqual([data.length, footer.length], [730, 20]);
    assert.deepEqual([outcome(sized(730)), outcome(sized(729))], ["ok", "size-mismatch"]);
  }
});

const tagged = (id, bytes) => concat(bytes, be(4, id), be(4, bytes.length));
const IMAGE = noise(700, 1);
const CHUNKS = concat(tagged(2, noise(4, 2)), tagged(3, noise(4, 3)));
/** 732 bytes: the image as a chunk, and two small ones. */
const CHUNKED = concat(tagged(1, IMAGE), CHUNKS);

/** For each payload type with chunks: its leader's fields, and its trailer's for a given length. */
const CHUNKED_TYPES = [
  [0x4001, undefined, (length) => [7, length, 1]],
  [0x4002, [0, 700], (length) => [length, 1]],
  [0x4006, [0, 700], (length) => [length, 1]],
  [4, [], (length) => [length]],
  [0x4004, [], (length) => [length, length, 1]],
  [5, undefined, (length) => [length, 7, 1]],
];

for (const [type, leaderFields, trailerFor] of CHUNKED_TYPES) {
  const chunked = (length, options) =>
    makeFrame(1, {
      type,
      height: 7,
      data: CHUNKED,
      leaderFields,
      trailerFields: trailerFor(length),
      ...options,
    });

  Deno.test(`type 0x${type.toString(16)} ends where its chunks do, however it is padded`, () => {
    for (const padWith of [undefined, 0, 0x5A]) {
      for (const payloadSize of [732, 750, 2000]) {
        receive(chunked(732, { padWith }), payloadSize).assertExact(chunked(732));
      }
      receive(chunked(0, { padWith })).assertExact(chunked(732));
    }
    const longFiller = concat(CHUNKED, new Uint8Array(500));
    receive(chunked(732, { data: longFiller })).assertExact(chunked(732));
  });

  Deno.test(`type 0x${type.toString(16)} fails if its trailer's length is wrong`, () => {
    // 720 is where the second last chunk ends.
    for (const length of [1, 350, 700, 720, 731, 733, 1500, 5000]) {
      assert.equal(outcome(chunked(length)), "trailer-disagrees", `${length}`);
    }
    for (const length of [731, 736, 801]) {
      assert.equal(outcome(chunked(length, { padWith: 0 })), "trailer-disagrees", `${length}`);
    }
    assert.equal(outcome(chunked(720), 732), "trailer-disagrees");
    assert.equal(outcome(chunked(732), 731), "buffer-too-small");
  });
}

Deno.test("chunks may follow an untagged image, and the trailer may count them alone", () => {
  const data = concat(IMAGE, CHUNKS);
  for (const length of [724, 24, 0]) {
    const options = { type: 0x4001, height: 7, data, trailerFields: [7, length, 1] };
    for (const padWith of [undefined, 0]) {
      receive(makeFrame(1, { ...options, padWith })).assertExact({ block: 1, data });
    }
  }
});

Deno.test("chunks in an unknown form lose their padding, and no more than that", () => {
  const opaque = (size, padWith) => makeFrame(1, { type: 4, size, padWith, trailerFields: [730] });
  receive(opaque(730, 0)).assertExact(opaque(730));
  assert.deepEqual([outcome(opaque(829)), outcome(opaque(830))], ["ok", "trailer-disagrees"]);
});

Deno.test("a frame that declares no length and overruns the buffer fails", () => {
  const unsized = (options) => makeFrame(1, { type: 4, trailerFields: [0], ...options });
  assert.equal(outcome(unsized({ size: 1000 }), 950), "buffer-too-small");
  assert.equal(outcome(unsized({ size: 951, padWith: 0 }), 950), "buffer-too-small");
  const endsInZeros = concat(noise(950, 1), [0, 0]);
  assert.equal(outcome(unsized({ data: endsInZeros }), 950), "buffer-too-small");
  receive(unsized({ size: 950, padWith: 0 }), 950).assertExact(unsized({ size: 950 }));
  receive(unsized({ size: 950 }), 950).assertExact(unsized({ size: 950 }));
});

Deno.test("whole packets beyond PayloadSize are not reported as lost", () => {
  for (const type of [1, 4]) {
    for (const size of [1001, 1500, 40_000]) {
      const frame = makeFrame(1, { type, size });
      const [{ reason, packetsLost }] = receive(frame, 1000).frames;
      assert.deepEqual([reason, packetsLost], ["buffer-too-small", 0], `${type} ${size}`);
    }
  }
  const { packets } = makeFrame(1, { size: 1001 });
  const lastFirst = [packets[11], ...without(packets, 11)];
  assert.equal(outcome({ packets: lastFirst }, 1000), "buffer-too-small");
});

forEachDriver("a trailer's height counts even if the trailer is resent", (driver) => {
  const late = (frame) =>
    new Script({ driver }).feed(frame.packets.slice(0, -1)).waitForRequest()
      .feed([resent(frame.packets.at(-1))]);
  const [short] = late(makeFrame(1, { trailerFields: [4] })).frames;
  assert.deepEqual([short.ok, short.height], [true, 4]);
  assert.equal(late(makeFrame(1, { trailerFields: [0] })).frames[0].height, 10);
  assert.deepEqual(late(makeFrame(1, { trailerFields: [11] })).outcomes, ["trailer-disagrees"]);
});

Deno.test("a frame without data is not whole", () => {
  assert.equal(outcome(makeFrame(1, { type: 4, size: 0 })), "size-mismatch");
});

forEachDriver("packets larger than the register says are not reported as lost", (driver) => {
  for (const lost of [[], [0], [2], [5]]) {
    const script = new Script({ driver });
    for (const id of [1, 2]) script.feed(without(makeFrame(id, { stride: 300 }).packets, ...lost));
    assert.deepEqual(script.wait(5000).outcomes, ["oversized-packets", "oversized-packets"]);
    assert.equal(script.counters.packetsLost, 0);
    const [report] = script.frames;
    assert.match(describeFailure(report, report.reason), /larger packets than its packet size/);
  }
});

Deno.test("an oversized datagram is no excuse for the loss of another packet", () => {
  const { packets } = makeFrame(1);
  const junk = [4, 12].map((id) => packet(1, 3, id, noise(500, 1)));
  const script = new Script().feed(without(packets, 7, 11).toSpliced(3, 0, ...junk));
  script.feed([packet(0, 3, 7, noise(500, 1)), packet(9, 3, 7, noise(500, 1))]).wait(5000);
  assert.deepEqual(script.outcomes, ["packets-lost"]);
});

Deno.test("a packet of the wrong length is lost, unless its resend is just as wrong", () => {
  const { packets } = makeFrame(1);
  const uneven = packets.with(4, packets[4].subarray(0, 50));
  assert.equal(outcome({ packets: uneven }), "packets-lost");
  const tooLong = packets.with(4, concat(packets[4], [1]));
  assert.equal(outcome({ packets: tooLong }), "packets-lost");
  const script = new Script().feed(uneven).waitForRequest().feed([resent(uneven[4])]);
  assert.deepEqual(script.wait(5000).outcomes, ["uneven-packets"]);
});

const DATA = noise(400, 1);

/** A frame whose packets, given as [part, offset, length], carry their own offsets. */
function addressed(type, format, leaderRest, trailerRest, pieces) {
  const prefix = (part, offset, length) =>
    format === 8 ? [...be(4, length), ...be(8, offset), 0, 0, 0, 0] : [part, 0, ...be(6, offset)];
  const bodies = pieces.map(([part, offset, length]) =>
    concat(prefix(part, offset, length), DATA.subarray(offset, offset + length))
  );
  const packets = [
    [1, [0, 0, ...be(2, type), ...be(8, 1), ...leaderRest]],
    ...bodies.map((body) => [format, body]),
    [2, [0, 0, ...be(2, type), ...trailerRest]],
  ].map(([format, body], id) => packet(1, format, id, body, { extended: true }));
  return { block: 1, packets };
}

const words = (...fields) => fields.flatMap((field) => be(4, field));
/** Two parts of 10 x 10 pixels. The trailer gives [length, height] for each. */
function multiPart(pieces, trailer = [], dataType = 1) {
  const part = words(dataType << 16, 100, MONO8, 0, 0, 0, 10, 10, 0, 0, 0, 0);
  const ends = trailer.flatMap(([length, height]) => words(dataType << 16, length, height, 0));
  return addressed(10, 7, [...part, ...part], ends, pieces);
}
const TWO_PARTS = [[0, 0, 60], [0, 60, 40], [1, 100, 100]];

Deno.test("parts must arrive as the leader lists them, and must not overlap", () => {
  receive(multiPart(TWO_PARTS), 200).assertExact({ block: 1, data: DATA.slice(0, 200) });
  assert.equal(outcome(multiPart([[0, 0, 100], [1, 99, 100]])), "conflicting-data");
  assert.equal(outcome(multiPart([[0, 0, 100], [1, 100, 99]])), "size-mismatch");
  assert.equal(outcome(multiPart([[0, 0, 100]])), "size-mismatch");
  assert.equal(outcome(multiPart([[0, 0, 100], [2, 100, 100]])), "size-mismatch");
  assert.equal(outcome(multiPart([...TWO_PARTS, [2, 200, 10]])), "size-mismatch");
  assert.equal(outcome(multiPart([[0, 0, 100], [1, 101, 100]]), 200), "buffer-too-small");
  const { packets } = multiPart(TWO_PARTS);
  const unaddressed = packets.with(1, packet(1, 3, 1, noise(100, 1), { extended: true }));
  assert.notEqual(outcome({ packets: unaddressed }), "ok");
  const asMultiZone = packets.with(2, packets[2].with(4, 0x86));
  assert.equal(outcome({ packets: asMultiZone }), "packets-lost");
});

Deno.test("a trailer may shorten a part, if its length and its height agree", () => {
  const ending = (...last) => multiPart(TWO_PARTS, [[100, 10], last.slice(0, 2)], last[2]);
  const [, { length, height }] = receive(ending(50, 5)).frames[0].parts;
  assert.deepEqual([length, height], [50, 5]);
  assert.equal(outcome(ending(50, 10)), "size-mismatch");
  assert.equal(outcome(ending(50, 10, 11)), "ok", "a JPEG part has no fixed size");
  assert.equal(outcome(ending(100, 11)), "trailer-disagrees");
  const longer = multiPart([[0, 0, 100], [1, 100, 101]], [[100, 10], [101, 10]]);
  assert.equal(outcome(longer), "trailer-disagrees");
});

Deno.test("copies of a part's packet must agree in bytes, offset and part", () => {
  const { packets } = multiPart(TWO_PARTS);
  const withCopy = (copy) => outcome({ packets: packets.toSpliced(3, 0, copy) });
  assert.equal(withCopy(packets[2]), "ok");
  for (const length of [24, 28, 40]) assert.equal(withCopy(packets[2].subarray(0, length)), "ok");
  for (const at of [20, 27, 30]) assert.equal(withCopy(packets[2].with(at, 9)), "conflicting-data");
  assert.equal(outcome({ packets: packets.toSpliced(2, 0, packets[2].subarray(0, 40)) }), "ok");
});

Deno.test("a multi-zone frame with a gap, or with too few bytes, fails", () => {
  const zones = (pieces, trailer = [10], type = 9) =>
    outcome(addressed(type, 6, words(0, MONO8, 20, 10, 0, 0, 0), words(...trailer), pieces));
  const halves = [[0, 100, 100], [0, 0, 100]];
  assert.equal(zones(halves), "ok");
  assert.equal(zones([[0, 0, 100], [0, 101, 100]]), "size-mismatch");
  assert.equal(zones([[0, 1, 100], [0, 101, 100]]), "size-mismatch");
  assert.equal(zones([[0, 0, 100], [0, 100, 99]]), "size-mismatch");
  assert.equal(zones(halves, [11]), "trailer-disagrees");
  assert.equal(zones(halves, [10, 200, 1], 0x4009), "ok");
  assert.equal(zones(halves, [10, 201, 1], 0x4009), "trailer-disagrees");
});

Deno.test("a GenDC frame has the size in its leader, unless that is preliminary", () => {
  const genDc = (size, flags = 0) =>
    addressed(11, 8, [...be(8, size), flags, 0, 0, 0, ...be(4, 0)], [], [[0, 0, 90], [0, 90, 60]]);
  receive(genDc(150)).assertExact({ block: 1, data: DATA.slice(0, 150) });
  assert.deepEqual([outcome(genDc(151)), outcome(genDc(151, 0x80))], ["size-mismatch", "ok"]);
});

Deno.test("H.264 and all-in packets fail by name", () => {
  assert.equal(outcome(makeFrame(1, { type: 8 })), "unsupported-payload");
  for (const format of [4, 5]) {
    const packets = [1, 2].map((id) => packet(1, format, id, noise(90, 1)));
    assert.equal(outcome({ packets }), "unsupported-payload");
  }
});

Deno.test("without a length, data is cut at a chunk's tag only if padding may follow", () => {
  const unsized = (type, tail) =>
    makeFrame(1, {
      type,
      data: concat(CHUNKED, noise(tail, 4)),
      leaderFields: [],
      trailerFields: [],
    });
  const sizes = [unsized(4, 68), unsized(4, 67), unsized(2, 68), unsized(4, 168)]
    .map((frame) => receive(frame).frames[0].size);
  assert.deepEqual(sizes, [732, 799, 800, 900]);
  const script = receive(makeFrame(1, { type: 4, data: CHUNKED }));
  script.feed(makeFrame(2, { type: 4, size: 700, trailerFields: [0] }).packets);
  assert.equal(script.frames[1].size, 700, "an earlier frame's tags in the buffer do not count");
});

Deno.test("the lost end of a long footer is requested at once, not packet by packet", () => {
  const { packets } = makeFrame(1, { size: 2000 });
  const script = new Script({}, { payloadSize: 2000 }).feed(packets.slice(0, 13));
  script.wait(1).feed([makeFrame(2).packets[0]]).waitForRequest();
  assert.deepEqual(script.ranges, [[13, 21]]);
});

Deno.test("a damaged tag fails its frame, once an earlier frame has shown the camera's layout", () => {
  const damaged = CHUNKED.with(-2, 9);
  const outcomes = (...payloads) => {
    const script = new Script();
    for (const [index, data] of payloads.entries()) {
      const trailerFields = [7, data.length, 1];
      script.feed(makeFrame(index + 1, { type: 0x4001, height: 7, data, trailerFields }).packets);
    }
    return script.outcomes;
  };
  assert.deepEqual(outcomes(CHUNKED, damaged, CHUNKED), ["ok", "chunks-damaged", "ok"]);
  assert.deepEqual(outcomes(damaged, damaged), ["ok", "ok"]);
  assert.deepEqual(outcomes(CHUNKED, concat(CHUNKED, tagged(4, []))), ["ok", "ok"]);
});

Deno.test("only an oversized data packet of a real frame opens one", () => {
  const body = noise(300, 1);
  const others = [
    packet(1, 1, 0, body),
    packet(1, 3, 1, body, { status: 0x800C }),
    packet(0, 3, 1, body),
    Uint8Array.of(1, 2, 3),
  ];
  for (const bytes of others) assert.deepEqual(new Script().feed([bytes]).wait(5000).outcomes, []);
  const joining = new Script({}, { joining: true }).feed([packet(1, 3, 4, body)]);
  assert.deepEqual(joining.wait(5000).outcomes, []);
});
