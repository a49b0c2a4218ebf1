import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { parseCameraSpec } from "../../../tools/planning/camera_spec.ts";
import { planBandwidth } from "../../../tools/planning/mod.ts";
import { Simulation } from "../../../tools/simulator/simulation.ts";
import { SwitchPort } from "../../../tools/simulator/switch_port.ts";

const HD = parseCameraSpec("1920x1080:Mono8@30");

Deno.test("bytes per frame follow the manual's formula", () => {
  const bytes = (camera, options) => planBandwidth([camera], options).cameras[0].bytesPerFrame;
  assert.equal(bytes(HD), 1383 * 72 + 2073600 + 108 + 80);
  assert.equal(bytes(HD, { linkMbps: 100 }), 1383 * 78 + 2073600 + 114 + 86);
  assert.equal(bytes({ payloadBytes: 1001, frameRate: 1, chunks: true }), 72 + 1004 + 84 + 80);
});

Deno.test("the delay is the longest that leaves the data bandwidth needed", () => {
  const [camera] = planBandwidth([HD], { reservePercent: 5 }).cameras;
  const { wireBytesPerFrame: bytes, packetsPerFrame: packets, interPacketDelayTicks } = camera;
  const dataAssigned = (ticks) => 0.95 * bytes / ((bytes + (packets - 1) * ticks) * 8e-9);
  assert.equal(packets, 1417 + 2);
  assert.ok(dataAssigned(interPacketDelayTicks) >= bytes * 30);
  assert.ok(dataAssigned(interPacketDelayTicks + 1) < bytes * 30);
});

Deno.test("the fit is decided by the exact packet count", () => {
  const plan = planBandwidth([{ ...HD, frameRate: 53.3 }], { packetSize: 576, reservePercent: 0 });
  assert.ok(plan.cameras[0].bytesPerFrame * 53.3 < 125e6);
  assert.equal(plan.fits, false);
});

Deno.test("the highest rates fit, and 2 % more does not", () => {
  const camera = fc.record({
    payloadBytes: fc.integer({ min: 1e4, max: 5e6 }),
    frameRate: fc.integer({ min: 20, max: 200 }),
  });
  const options = fc.record({
    linkMbps: fc.constantFrom(1000, 10_000),
    packetSize: fc.constantFrom(1500, 9000),
    pacing: fc.constantFrom("spread", "fast", "turns"),
  });
  const property = fc.property(
    fc.array(camera, { minLength: 1, maxLength: 5 }),
    options,
    (cameras, options) => {
      const scaled = (factor) =>
        planBandwidth(cameras, options).cameras.map((c) => ({
          ...c,
          frameRate: c.maxFrameRate * factor,
        }));
      return planBandwidth(scaled(1), options).fits && !planBandwidth(scaled(1.02), options).fits;
    },
  );
  fc.assert(property, { seed: 1, numRuns: 100 });
});

Deno.test("four cameras on one trigger overflow a switch, and lose nothing once planned", () => {
  const lost = (plan) => {
    const simulation = new Simulation();
    const port = new SwitchPort(1000, 32 * 1024);
    let whole = 0;
    for (let i = 0; i < 4; i++) {
      const packetDelayTicks = plan?.cameras[i].interPacketDelayTicks;
      const frameDelayTicks = plan?.cameras[i].frameTransmissionDelayTicks;
      simulation.add({
        camera: { width: 1280, height: 720, fps: 25, frames: 5, packetDelayTicks, frameDelayTicks },
        resend: { enableResend: false },
        pixels: false,
        port,
        onFrame: ({ report }) => whole += Number(!report.reason),
      });
    }
    simulation.run();
    return { packets: port.dropped, frames: 20 - whole };
  };
  const unplanned = lost();
  assert.ok(unplanned.packets > 5000 && unplanned.frames >= 15);
  for (const pacing of ["spread", "fast", "turns"]) {
    const plan = planBandwidth(new Array(4).fill(parseCameraSpec("1280x720:Mono8@25")), { pacing });
    assert.deepEqual([plan.fits, lost(plan)], [true, { packets: 0, frames: 0 }], pacing);
  }
});

Deno.test("bad cameras and options are refused", () => {
  for (const text of ["1920x1080", "0x1:Mono8@1", "8x8:Mono9@1", "8x8:Mono8@0"]) {
    assert.throws(() => planBandwidth([parseCameraSpec(text)]), { code: "bad-parameter" });
  }
  for (const options of [{ reservePercent: 100 }, { linkMbps: NaN }, { pacing: "slow" }]) {
    assert.throws(() => planBandwidth([HD], options), { code: "bad-parameter" });
  }
  assert.throws(() => planBandwidth([]), { code: "bad-parameter" });
});
