import assert from "node:assert/strict";
import { PRESETS } from "../../../tools/simulator/presets.ts";
import { simulate } from "../../../tools/simulator/simulation.ts";
import { SwitchPort } from "../../../tools/simulator/switch_port.ts";
import { makeFrame, packet, Script, without } from "../../support/script.ts";

function run({ camera, link }, frames, extra = {}) {
  const failed = [];
  const delays = [];
  const station = simulate({
    camera: { ...camera, frames },
    link,
    pixels: false,
    buffers: 16,
    onFrame: ({ report, block, at }) =>
      report.reason ? failed.push(block.index) : delays.push(at - block.startedAt),
    ...extra,
  });
  const { packetsRequested } = station.receiver.counters;
  return { failed, delays, station, ratio: packetsRequested / station.link.tally.firstPassLost };
}

for (const [name, preset] of Object.entries(PRESETS)) {
  for (const marksResends of [true, false]) {
    Deno.test(`adaptive saves every frame on "${name}", resends ${marksResends ? "" : "un"}marked`, () => {
      const camera = { ...preset.camera, quirks: { marksResends } };
      const { failed, delays, ratio, station } = run({ ...preset, camera }, 60);
      assert.deepEqual([failed, delays.length], [[], 60]);
      if (name === "clean") assert.equal(station.receiver.counters.resendRequests, 0);
      else assert.ok(ratio <= 1.3, `${ratio} packets requested per packet lost`);
    });
  }
}

Deno.test("a link with 300 ms between packets needs no setting", () => {
  const camera = { width: 100, height: 100, fps: 0.3, packetDelayTicks: 300 * 125_000 };
  const { failed, ratio } = run({ camera, link: { loss: 0.1, requestLoss: 0 } }, 30);
  assert.deepEqual(failed, []);
  assert.ok(ratio <= 1.3, `${ratio}`);
});

Deno.test("after an outage at a 95 % full bottleneck, the stream is whole again in a few frames", () => {
  // Camera and resends together could send ten times what the port passes.
  const camera = { width: 640, height: 480, fps: 50, packetDelayTicks: 0, memoryFrames: 8 };
  const port = new SwitchPort(136, 400_000);
  const { failed, station } = run({ camera, link: { outages: [[200, 300]] } }, 100, { port });
  assert.ok(failed.every((index) => index < 20), `failed: ${failed}`);
  const { packetsRequested } = station.receiver.counters;
  assert.ok(packetsRequested < 8 * 212, `${packetsRequested} requested`);
});

Deno.test("with every second packet lost, resends never add more than the stream itself", () => {
  const { station } = run({ camera: { fps: 50 }, link: { loss: 0.5 } }, 100);
  const { packets, packetsRequested } = station.camera.stream.tally;
  assert.ok(station.receiver.counters.packetsRequested <= packets + 2 * 212 + 256);
  assert.ok(packetsRequested > 0);
});

Deno.test("a camera that ignores requests beyond a few per frame gets a bounded number", () => {
  const camera = { quirks: { requestsPerFrame: 2 } };
  const { failed, station } = run({ camera, link: { loss: 0.02 } }, 40);
  const { packetsUnanswered, packetsLost, packetsRequested } = station.receiver.counters;
  assert.ok(failed.length > 0 && packetsUnanswered > packetsLost / 2);
  // In 200 ms of retention, the back-off leaves room for about 23 requests for a packet.
  assert.ok(packetsRequested <= 25 * packetsLost, `${packetsRequested} for ${packetsLost}`);
  assert.ok(packetsRequested <= station.camera.stream.tally.packets / 3, `${packetsRequested}`);
});

Deno.test("it asks for a frame that was lost whole", () => {
  const { failed, station } = run({ camera: {}, link: { drops: [[3, 0, 999]] } }, 6);
  assert.deepEqual([failed, station.receiver.counters.resendRequests], [[], 1]);
});

Deno.test("a leader 5 s ahead of its data causes no request and no failure", () => {
  const [first, second] = [makeFrame(1), makeFrame(2)];
  const script = new Script().feed(first.packets).feed([second.packets[0]]).wait(5000);
  script.feed(second.packets.slice(1)).assertExact(first, second);
  assert.deepEqual(script.requests, []);
});

Deno.test("a refusal ends the frame at once, and its other requests with it", () => {
  const script = new Script().feed(without(makeFrame(1).packets, 2, 7)).wait(2);
  script.feed([packet(1, 3, 2, [], { status: 0x800C })]).wait(1).wait(1000);
  assert.deepEqual(script.ranges, [[2, 2], [7, 7]]);
  assert.ok(script.frames[0].at < 3);
});

Deno.test("reordering within the grace is not asked for; beyond it once, and the grace grows", () => {
  const late = (script, block, delay) => {
    const frame = makeFrame(block);
    script.feed(without(frame.packets, 3, 4, 5)).wait(delay).feed(frame.packets.slice(3, 6));
    return frame;
  };
  const brief = new Script();
  brief.assertExact(late(brief, 1, 0.5));
  assert.deepEqual([brief.requests, brief.counters.packetsReordered], [[], 3]);

  const long = new Script();
  const first = late(long, 1, 3);
  const answers = [3, 4, 5].map((id) => Uint8Array.of(1, ...first.packets[id].subarray(1)));
  long.wait(8).feed(answers);
  assert.deepEqual(long.ranges, [[3, 5]]);
  long.assertExact(first, late(long, 2, 3));
  assert.deepEqual(long.ranges, [[3, 5]]);
});
