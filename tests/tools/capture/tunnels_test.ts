import assert from "node:assert/strict";
import { extractFrames } from "../../../tools/diagnosis/extract.ts";
import { diagnose } from "../../../tools/diagnosis/mod.ts";
import { CAMERA, fixture, parsePcap, Script, toPcap } from "../../support/captures.ts";
import { ipv4, TUNNELS, udp, VXLAN_HEADER } from "../../support/tunnels.ts";

const records = await parsePcap(fixture("random-loss"));
const plain = await diagnose(fixture("random-loss"));
const wrapped = (wrap) => toPcap(records.map(({ us, data }) => ({ us, data: wrap(data) })));

Deno.test("a mirrored stream reads the same through each tunnel, which is named", async () => {
  for (const [name, wrap] of Object.entries(TUNNELS)) {
    const { streams, capture, notes } = await diagnose(wrapped(wrap));
    assert.deepEqual(streams, plain.streams, name);
    assert.ok(name.startsWith(capture.tunnels[0]) && notes[0].includes(capture.tunnels[0]), name);
  }
});

Deno.test("tunnels nest, up to a limit", async () => {
  const nested = await diagnose(
    wrapped((f) => TUNNELS.VXLAN(TUNNELS["ERSPAN II"](TUNNELS.TZSP(f)))),
  );
  assert.deepEqual(nested.streams, plain.streams);
  assert.deepEqual(nested.capture.tunnels, ["VXLAN", "ERSPAN", "TZSP"]);
  const deep = (frame, depth) => depth === 0 ? frame : deep(TUNNELS.GRE(frame), depth - 1);
  assert.deepEqual((await diagnose(wrapped((frame) => deep(frame, 20)))).streams, []);
});

Deno.test("a tunnel's own fragments are no MTU fault, and lose no pixel", async () => {
  const bytes = toPcap(records.flatMap(({ us, data }, id) => {
    const body = udp(4789, VXLAN_HEADER, data);
    const pieces = body.length <= 200 ? [ipv4(17, body, { id })] : [
      ipv4(17, body.subarray(0, 200), { id, flags: 0x2000 }),
      ipv4(17, body.subarray(200), { id, flags: 25 }),
    ];
    return pieces.map((data) => ({ us, data }));
  }));
  const { findings, streams } = await diagnose(bytes);
  assert.deepEqual(findings.map(({ code }) => code), ["random-loss"]);
  assert.deepEqual(streams[0].packets, plain.streams[0].packets);
  const states = [];
  const onFrame = ({ state }) => states.push(state);
  await extractFrames(bytes, { raw: true, wants: () => true, onFrame, onProgress: () => false });
  assert.deepEqual(states, new Array(10).fill("whole"));
});

Deno.test("a stream to a tunnel's port is still a stream", async () => {
  // A marked resend of block 1 begins with the same four bytes as TZSP.
  const script = new Script().frame(1, [3]).request(1, 3).packets(1, [3], { status: 0x100 });
  const original = await parsePcap(script.frames([2, 3]).bytes);
  for (const port of [37008, 4789, 4790, 6081, 4754]) {
    for (const { data } of original.filter(({ data }) => data[29] === (CAMERA.ip & 255))) {
      data.set([port >> 8, port & 255], 36);
    }
    const { streams, capture } = await diagnose(toPcap(original));
    assert.deepEqual([streams[0].frames.complete, capture.tunnels], [3, []]);
  }
});
