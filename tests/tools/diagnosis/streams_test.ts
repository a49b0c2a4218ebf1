import assert from "node:assert/strict";
import { extractFrames } from "../../../tools/diagnosis/extract.ts";
import { diagnose } from "../../../tools/diagnosis/mod.ts";
import { Random } from "../../../tools/simulator/random.ts";
import { CAMERA, codes, counts, HOST, ids, Script } from "../../support/captures.ts";

async function only(script) {
  const frames = [];
  const report = await diagnose(script.bytes, { onFrame: (frame) => frames.push(frame) });
  assert.equal(report.streams.length, 1);
  return { report, stream: report.streams[0], frames };
}

async function assertClean(script, complete, more = {}) {
  const { report, stream } = await only(script);
  assert.deepEqual(report.findings, []);
  const none = { incomplete: 0, partial: 0, skipped: 0, restarts: 0 };
  assert.deepEqual(stream.frames, { total: complete, complete, ...none, ...more });
  assert.equal(stream.packets.missing, 0);
}

Deno.test("starting and ending in mid-frame is not loss", async () => {
  for (let cut = 1; cut <= 11; cut++) {
    const script = new Script().frame(7, ids(0, cut - 1)).frames([8, 9]).frame(10, ids(cut, 11));
    await assertClean(script, 2, { partial: 2 });
  }
});

Deno.test("a capture that starts among resends counts them as no loss", async () => {
  const script = new Script().packets(6, [3, 4], { status: 0x100 }).frame(7, ids(0, 4));
  await assertClean(script.frames([8, 9]), 2, { partial: 1 });
});

Deno.test("block ids wrap, with a resend from before the wrap", async () => {
  const script = new Script().frame(65534).frame(65535, [4]).packets(1, [0, 1]).request(65535, 4)
    .packets(65535, [4]).packets(1, ids(2, 11)).frame(2);
  const { stream } = await only(script);
  assert.deepEqual([...counts(stream), stream.frames.skipped], [4, 0, 1, 1, 0, 1, 0]);
  await assertClean(new Script().frames(ids(32766, 32769)), 4);
});

Deno.test("64-bit block ids stay exact", async () => {
  const script = Object.assign(new Script(), { extended: true });
  const blocks = [-1n, 0n, 1n].map((step) => 2n ** 60n + step);
  const { frames } = await only(script.frames(blocks));
  assert.deepEqual(
    frames.map(({ blockId, status }) => [blockId, status]),
    blocks.map((id) => [id, "complete"]),
  );
});

Deno.test("block ids that start anew are neither duplicates nor a gap", async () => {
  for (
    const [before, pauseMs] of [[ids(1, 5), 0], [ids(1, 50), 3000], [[1], 10], [
      ids(40000, 40004),
      100,
    ]]
  ) {
    const script = new Script().frames(before).wait(pauseMs).frame(1).packets(50, [3]).frames([
      2,
      3,
    ]);
    await assertClean(script, before.length + 3, { restarts: 1 });
  }
});

Deno.test("test packets, keep-alives and single strays are not frames", async () => {
  const test = new Uint8Array(1472).fill(0x55).fill(0, 0, 8);
  test[4] = 3;
  const script = new Script().send(CAMERA, HOST, test).send(HOST, CAMERA, new Uint8Array(8))
    .frame(1).send(CAMERA, HOST, test).packets(2, ids(0, 4)).packets(9000, [5])
    .packets(2, [5, 70000, 6]).packets(2, ids(7, 11)).frame(3);
  await assertClean(script, 3);
});

Deno.test("random UDP traffic is no stream", async () => {
  const random = new Random(1);
  const script = new Script();
  for (let i = 0; i < 5000; i++) {
    const payload = Uint8Array.from({ length: 40 }, () => random.below(i % 2 ? 256 : 4));
    script.send({ ...CAMERA, port: 1000 + i % 8 }, HOST, payload);
  }
  assert.deepEqual((await diagnose(script.bytes)).streams, []);
});

Deno.test("an early leader, a short frame and a vendor's status are healthy", async () => {
  const script = new Script().packets(1, [0]).wait(5000).packets(1, ids(1, 11))
    .packets(2, ids(0, 4), { lastId: 4, height: 3 })
    .packets(3, ids(0, 10)).packets(3, [11], { status: 0x4004 }).packets(4, [0]).wait(5000);
  await assertClean(script, 3, { partial: 1 });
});

Deno.test("a lost tail is sized from the other frames, or from the leader", async () => {
  for (
    const script of [
      new Script().frame(1).frame(2, ids(8, 11)).frame(3),
      new Script().frames([]).frame(1, ids(8, 11)).frame(2, ids(3, 11)),
    ]
  ) {
    const { frames } = await only(script);
    assert.deepEqual(frames.find(({ lost }) => lost).lostRanges, [{ first: 8, last: 11 }]);
  }
});

Deno.test("an unmarked resend of a tail counts as recovered", async () => {
  const script = new Script().frame(1).packets(2, ids(0, 8)).wait(5).request(2, 9, 0xFFFFFF)
    .wait(0.3).packets(2, ids(9, 11)).wait(10).frame(3);
  const { stream } = await only(script);
  assert.deepEqual(counts(stream), [3, 0, 3, 3, 0, 1]);
  assert.deepEqual([stream.resend.answerDelayMs.p50, stream.resend.packetsRequested], [0.32, 3]);
});

Deno.test("an error packet is never data and opens no frame", async () => {
  const script = new Script().frame(1).frame(2, [5]).request(2, 5).packets(2, [5], {
    status: 0x800C,
  })
    .packets(81, [5], { status: 0x800C }).frame(3);
  const { report, stream } = await only(script);
  assert.deepEqual([...counts(stream), stream.packets.errors], [2, 1, 1, 0, 1, 1, 2]);
  assert.deepEqual(codes(report), ["resend-unavailable", "random-loss"]);
});

Deno.test("a packet that is not yet available is no refusal", async () => {
  const script = new Script().frame(1).frame(2, [5]).request(2, 5).packets(2, [5], {
    status: 0x8010,
  })
    .request(2, 5).packets(2, [5], { status: 0x100 }).frame(3);
  assert.deepEqual(codes((await only(script)).report), ["random-loss"]);
});

Deno.test("a wholly lost frame that is resent is complete, and a long gap is counted", async () => {
  const script = new Script().frames([1, 2]).wait(20).frame(4).request(3, 0, 0xFFFFFF).frame(3)
    .wait(20 * 200).frames([205, 206]);
  const { stream, frames } = await only(script);
  assert.deepEqual([...counts(stream), stream.frames.skipped], [6, 0, 12, 12, 0, 1, 200]);
  assert.equal(frames.reduce((sum, { blocks }) => sum + blocks, 0), 206);
});

Deno.test("streams past the limit are left out, with a note", async () => {
  const one = new Script().packets(1, [0]).bytes.subarray(24 + 16 + 42);
  const script = new Script();
  for (let port = 1; port <= 1030; port++) script.send(CAMERA, { ...HOST, port }, one);
  const { streams, notes } = await diagnose(script.bytes);
  assert.equal(streams.length, 1024);
  assert.match(notes[0], /^6 packets went unanalysed/);
});

Deno.test("extraction keeps a packet's first copy, and calls only exact frames whole", async () => {
  const script = new Script().frame(1).packets(1, [3], { fill: 99 }).frame(2, [2, 10]).frame(3, [0])
    .packets(4, ids(0, 4), { lastId: 4, height: 3 });
  const frames = [];
  const onFrame = (frame) => frames.push(frame);
  await extractFrames(script.bytes, {
    raw: true,
    wants: () => true,
    onFrame,
    onProgress: () => false,
  });
  const rows = ({ bytes }) => [...bytes.filter((_, i) => i % 100 === 99)];
  assert.deepEqual(frames.map((frame) => [frame.state, frame.holes, rows(frame)]), [
    ["disputed", [], ids(1, 10)],
    ["incomplete", [[100, 200], [900, 1000]], [1, 0, ...ids(3, 9), 0]],
    ["incomplete", [], ids(1, 10)],
    ["whole", [], [1, 2, 3]],
  ]);
});

Deno.test("a late packet from before the capture's start is not reordering", async () => {
  await assertClean(new Script().packets(7, [5, 3, ...ids(6, 11)]).frames([8, 9]), 2, {
    partial: 1,
  });
});
