// Automatic pacing with the real receiver core and the simulated camera, on the virtual clock.

import assert from "node:assert/strict";
import { describeFailure } from "../../../receiver/stream/failure.ts";
import { Feature } from "../../../tools/simulator/camera_xml.ts";
import { Simulation } from "../../../tools/simulator/simulation.ts";
import { SwitchPort } from "../../../tools/simulator/switch_port.ts";

/** 108 packets a frame, 32 Mbit/s. The hop's queue holds 16 packets. */
const CAMERA = { width: 480, height: 320, fps: 25 };
const HOP = { hopMbps: 60, hopQueueKb: 24 };
const PACKET_TIME = 0.012304;

function run(stations, { frames = 100, during } = {}) {
  const simulation = new Simulation();
  const runs = stations.map(({ camera, ...options }, index) => {
    const delivered = [];
    const station = simulation.add({
      pacing: {},
      ...options,
      camera: { ...CAMERA, ...camera, frames },
      pixels: false,
      startAt: index * 0.37,
      onFrame: ({ report, at }) => delivered.push({ report, at }),
    });
    return { station, delivered };
  });
  during?.(simulation, runs[0].station);
  simulation.run();
  return runs.map(({ station, delivered }) => ({
    ...station.pacing?.info,
    writes: station.pacing?.writes,
    failed: delivered.flatMap(({ report }, place) => report.reason ? [place] : []),
    failures: delivered.map(({ report }) => report).filter(({ reason }) => reason),
    times: delivered.map(({ at }) => at),
    rateShare: (frames - 1) * 1000 / delivered.at(-1).at / station.camera.options.fps,
  }));
}

function assertRescued({ failed, rateShare, state }) {
  assert.deepEqual(failed.filter((place) => place >= 5), []);
  assert(rateShare >= 0.95, `${rateShare} of the frame rate`);
  assert.equal(state, "paced");
}

const NO_RESEND = { quirks: { noResend: true } };

Deno.test("full HD through 300 Mbit/s and 64 KB comes whole at its frame rate", () => {
  const camera = { width: 1920, height: 1080, fps: 14 };
  assertRescued(run([{ camera, link: { hopMbps: 300 } }], { frames: 30 })[0]);
});

const CASES = {
  "a hop with little to spare": { link: { ...HOP, hopMbps: 35 } },
  "a fast hop with a shallow queue": { link: { hopMbps: 600, hopQueueKb: 8 } },
  "a hop with random loss besides": { link: { ...HOP, loss: 0.03 } },
  "Basler's performance driver": { resend: { driver: "performance" } },
  "a Fast Ethernet camera": { camera: { linkMbps: 100 } },
  "a delay that is the whole spacing": {
    link: { ...HOP, hopMbps: 400 },
    pacing: { pauseOf: (ticks) => Math.max(0, ticks / 125_000 - PACKET_TIME) },
  },
  "no stated tick frequency": { pacing: { tickFrequency: 0 } },
  "a 1 MHz clock and coarse steps": {
    pacing: {
      tickFrequency: 1e6,
      pauseOf: (ticks) => ticks / 1000,
      limits: { min: 0, max: 1000, step: 20 },
    },
  },
  "ticks 8 times shorter than stated": { pacing: { pauseOf: (ticks) => ticks / 1e6 } },
  "ticks 4 times longer than stated": { pacing: { pauseOf: (ticks) => ticks / 31_250 } },
  "a write that takes a whole frame": { pacing: { writeTime: 45 } },
};

for (const [name, options] of Object.entries(CASES)) {
  Deno.test(`pacing copes with ${name}`, () => assertRescued(run([{ link: HOP, ...options }])[0]));
}

Deno.test("without resends, probing for more speed costs no frame and stays near the limit", () => {
  const [result] = run([{ camera: NO_RESEND, link: HOP }], { frames: 700 });
  assertRescued(result);
  const late = result.writes.filter(({ at }) => at > 6000).map(({ ticks }) => ticks);
  assert(late.length > 0 && Math.max(...late) < 1.3 * Math.min(...late), String(late));
});

Deno.test("loss that is not a queue's leaves the camera alone, and is not blamed on one", () => {
  const links = [
    { loss: 0.01 },
    { loss: 0.1 },
    { burstLoss: 0.05 },
    { burstLoss: 0.05, burstLength: 200 },
    { tailLoss: 0.5, leaderLoss: 0.5 },
    { reorder: 0.3, reorderDelay: 2 },
  ];
  const lossy = links.flatMap((link) => [{ link }, { link, camera: NO_RESEND }]);
  const results = lossy.map((station) => run([station])[0]);
  assert.deepEqual(results.flatMap(({ writes }) => writes), []);
  const failures = results.flatMap((result) => result.failures);
  assert(failures.length > 100);
  assert.deepEqual(failures.filter(({ overflow }) => overflow), []);
});

Deno.test("if slowing down does not lessen a heavy loss, the delay is taken back", () => {
  const [{ writes, interPacketDelay }] = run([{ link: { loss: 0.4 } }]);
  assert(writes.length > 0);
  assert.equal(interPacketDelay, 0);
});

Deno.test("the delay goes when the bottleneck does, and comes back with it", () => {
  const during = (simulation, { link }) => {
    simulation.at(1000, () => link.options.hopMbps = undefined);
    simulation.at(20_000, () => link.options.hopMbps = HOP.hopMbps);
  };
  const [{ writes, failed, state }] = run([{ link: HOP }], { frames: 550, during });
  assert.equal(writes.findLast(({ at }) => at < 20_000).ticks, 0);
  assert(failed.every((place) => place < 5 || place >= 500 && place < 505), String(failed));
  assert.equal(state, "paced");
});

for (const [from, to] of [[10, 40], [40, 10], [25, 43], [60, 25], [60, 40]]) {
  Deno.test(`pacing follows a change from ${from} to ${to} fps in mid-stream`, () => {
    const during = (simulation, { camera }) =>
      simulation.at(2000, () => camera.memory.set(Feature.framePeriodNs, Math.round(1e9 / to)));
    const stations = [{ camera: { fps: from }, link: HOP }];
    const [{ failed, state, times }] = run(stations, { frames: 250, during });
    const fps = 100_000 / (times.at(-1) - times.at(-101));
    assert.deepEqual(failed.filter((place) => place >= 5), []);
    assert(fps > 0.95 * to, `${fps} fps`);
    assert.equal(state, "paced");
  });
}

Deno.test("a link that cannot carry the stream is named, with the rate that it can", () => {
  // A frame is 108 packets of 1538 bytes on the wire, so 20 Mbit/s carry 15.3 of them a second.
  for (const fps of [25, 1000]) {
    // At line rate, many frames are on their way before a write can take effect.
    const firstWhole = fps === 25 ? 5 : 20;
    const [result] = run([{ camera: { fps }, link: { ...HOP, hopMbps: 20 } }], { frames: 60 });
    assert.equal(result.state, "limited");
    assert(result.possibleFps > 14 && result.possibleFps < 15.5, String(result.possibleFps));
    assert.deepEqual(result.failed.filter((place) => place >= firstWhole), []);
  }
});

Deno.test("a queue that stays full is emptied, even if it drops only a few packets a frame", () => {
  // These frames need 65 Mbit/s. The larger queues hold one of them, or three.
  const camera = { width: 320, height: 240, fps: 100 };
  for (const [hopMbps, hopQueueKb] of [[20, 8], [20, 64], [20, 256], [59, 64], [59, 256]]) {
    for (const quirks of [{}, NO_RESEND.quirks]) {
      const station = { camera: { ...camera, quirks }, link: { hopMbps, hopQueueKb } };
      const [{ failed, state, possibleFps }] = run([station], { frames: 400 });
      const name = JSON.stringify(station);
      assert.deepEqual(failed.filter((place) => place >= 50), [], name);
      assert.equal(state, "limited", name);
      assert(possibleFps > 0.9 * hopMbps / 0.652 && possibleFps < 1.02 * hopMbps / 0.652, name);
    }
  }
});

Deno.test("a queue that holds most of each frame is found without resends", () => {
  const camera = { width: 320, height: 240, fps: 100, ...NO_RESEND };
  const [{ failed, rateShare, state }] = run([{ camera, link: { hopMbps: 85, hopQueueKb: 64 } }]);
  assert(failed.length > 0 && failed.at(-1) < 5, String(failed));
  assert(rateShare >= 0.95);
  assert.equal(state, "paced");
});

Deno.test("chance loss in small frames neither slows the camera nor is blamed on a queue", () => {
  const links = [{ loss: 0.03 }, { loss: 0.05 }, { loss: 0.2 }, { tailLoss: 0.3 }];
  for (const [width, height] of [[100, 100], [160, 120], [320, 240]]) {
    for (const link of links.flatMap((link) => [1, 3, 5].map((seed) => ({ ...link, seed })))) {
      const camera = { width, height, fps: 100, ...NO_RESEND };
      const [{ writes, failures }] = run([{ camera, link }], { frames: 200 });
      const name = JSON.stringify({ width, link });
      assert(failures.length > 0, name);
      assert.deepEqual(writes, [], name);
      assert.deepEqual(failures.filter(({ overflow }) => overflow), [], name);
    }
  }
});

Deno.test("a tail that is lost at any delay is tried once, and the delay taken back", () => {
  const camera = { width: 160, height: 120, fps: 200 };
  const [{ writes, state }] = run([{ camera, link: { tailLoss: 1 } }], { frames: 600 });
  assert(writes.length > 0 && writes.length < 12, `${writes.length} writes`);
  assert.equal(state, "unpaced");
});

Deno.test("random loss behind a hop does not slow a camera without resends further", () => {
  const station = { camera: NO_RESEND, link: { ...HOP, loss: 0.01 } };
  const [{ failed, rateShare, state }] = run([station], { frames: 500 });
  assert(failed.length > 200);
  assert(rateShare >= 0.98, `${rateShare} of the frame rate`);
  assert.equal(state, "paced");
});

Deno.test("a register whose highest value is too low is reported", () => {
  const pacing = { limits: { min: 0, max: 1000, step: 1 } };
  const [{ state, interPacketDelay }] = run([{ link: HOP, pacing }], { frames: 20 });
  assert.deepEqual({ state, interPacketDelay }, { state: "ineffective", interPacketDelay: 1000 });
});

Deno.test("two and four cameras on one port settle, in step or not", () => {
  for (const rates of [[25, 25], [25, 21], [25, 25, 25, 25], [25, 23, 21, 18]]) {
    const port = new SwitchPort(40 * rates.length, 32 * 1024);
    run(rates.map((fps) => ({ camera: { fps }, port })), { frames: 150 }).forEach(assertRescued);
  }
});

Deno.test("a frame that a queue cost names pacing, unless that is on already", () => {
  const messages = (pacing) =>
    run([{ camera: NO_RESEND, link: HOP, pacing }], { frames: 10 })[0].failures
      .map((report) => describeFailure(report, report.reason));
  assert.equal(messages(undefined).length, 10);
  for (const message of messages(undefined)) assert.match(message, /--inter-packet-delay auto/);
  assert.match(messages({})[0], /before automatic pacing had slowed/);
});
