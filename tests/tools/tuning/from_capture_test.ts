// Captures of cameras with known limits, on a virtual clock, and what tune makes of them.

import assert from "node:assert/strict";
import { record } from "../../../tools/dev/fixtures/recorder.ts";
import { inferLimits } from "../../../tools/tuning/camera_limits.ts";
import { scenarioFromCapture } from "../../../tools/tuning/from_capture.ts";
import { tuningPage } from "../../../tools/tuning/plot.ts";
import { readResendLogs } from "../../../tools/tuning/resend_log.ts";
import { isWasteful } from "../../../tools/tuning/result.ts";
import { runTrial } from "../../../tools/tuning/trial.ts";
import { tune } from "../../../tools/tuning/tune.ts";

const CAMERA = { width: 320, height: 240, fps: 100, linkMbps: 100 };
/** Like Aravis, it asks for some holes at once and for others a frame or two later. */
const SLOW_RECEIVER = { driver: "filter", packetTimeout: 7 };
const QUICK_RECEIVER = { driver: "performance", resendRequestResponseTimeout: 20 };

async function capture(camera, link, resend = SLOW_RECEIVER) {
  const { bytes } = record({
    cameras: [{ camera: { ...CAMERA, frames: 150, ...camera }, link, resend }],
    pcap: { snapLength: 128 },
  });
  const { report, logs } = await readResendLogs(bytes);
  return scenarioFromCapture(report, undefined, logs);
}

const textOf = ({ observations }) => observations.map(({ text }) => text).join(" ");

Deno.test("a short memory is not taken for a reserve, whether the camera refuses or is silent", async () => {
  for (const [memoryFrames, packetTimeout] of [[1, 7], [1.4, 10], [2, 17]]) {
    for (const silentWhenGone of [false, true]) {
      const captured = await capture(
        { memoryFrames, quirks: { silentWhenGone } },
        { loss: 0.03 },
        { driver: "filter", packetTimeout },
      );
      const { camera } = captured.scenario;
      const what = `${memoryFrames} frames, silent ${silentWhenGone}: ${JSON.stringify(camera)}`;
      assert.ok(Math.abs(camera.memoryFrames - memoryFrames) <= 0.11, what);
      assert.deepEqual([camera.reserve, camera.quirks.silentWhenGone], [undefined, silentWhenGone]);
      assert.match(textOf(captured), /^[^.]*short memory(?!.*reserve)/);
    }
  }
});

Deno.test("a used-up reserve is measured, and not taken for a short memory", async () => {
  for (const [resends, accumulation, loss] of [[2, 2, 0.04], [3, 10, 0.08], [4, 1, 0.07]]) {
    for (
      const [resend, silentWithoutReserve] of [[SLOW_RECEIVER], [QUICK_RECEIVER], [
        QUICK_RECEIVER,
        true,
      ]]
    ) {
      const reserve = { resends, accumulation };
      const camera = { reserve, memoryFrames: 30, quirks: { silentWithoutReserve } };
      const captured = await capture(camera, { loss }, resend);
      const what = JSON.stringify([camera, resend, captured.scenario.camera]);
      assert.equal(captured.scenario.camera.reserve?.resends, resends, what);
      assert.match(textOf(captured), /^[^.]*used-up reserve/, what);
    }
  }
});

Deno.test("a camera with both limits has both found, and its frames predicted", async () => {
  const camera = { ...CAMERA, memoryFrames: 1, reserve: { resends: 2, accumulation: 1 } };
  const link = { loss: 0.05 };
  const { scenario } = await capture(camera, link, { driver: "filter", packetTimeout: 5 });
  assert.deepEqual([scenario.camera.memoryFrames, scenario.camera.reserve.resends], [1, 2]);
  const share = (scenario) =>
    runTrial({ scenario, settings: {}, frames: 600, buffers: 10, seed: 7 }).whole / 600;
  assert.ok(Math.abs(share(scenario) - share({ camera, link })) < 0.08);
});

Deno.test("lost requests are no limit of the camera, and no answer at all is no resend", async () => {
  const { scenario } = await capture({ memoryFrames: 30 }, { loss: 0.03, requestLoss: 0.4 });
  assert.equal(scenario.camera.reserve, undefined);
  assert.ok(Math.abs(scenario.link.requestLoss - 0.4) < 0.1 && scenario.camera.memoryFrames >= 4);
  const deaf = await capture({}, { loss: 0.03, requestLoss: 1 });
  const candidates = [{ driver: "filter" }];
  const { limit } = await tune({
    ...deaf,
    observations: [],
    candidates,
    frames: 20,
    seeds: 1,
    buffers: 10,
  });
  assert.equal(limit, "no-resend");
});

Deno.test("single losses and bursts on one link are told apart", async () => {
  const link = { loss: 0.02, burstLoss: 0.04, burstLength: 15 };
  const { scenario: { link: found } } = await capture({ frames: 400 }, link, QUICK_RECEIVER);
  assert.ok(Math.abs(found.loss - 0.02) < 0.005 && Math.abs(found.burstLength - 15) < 6);
});

Deno.test("the advice holds on a reserve that the capture never used up", async () => {
  const camera = {
    ...CAMERA,
    answerDelay: 8,
    memoryFrames: 8,
    reserve: { resends: 2, accumulation: 10 },
  };
  const link = { loss: 0.02 };
  const { scenario, ends } = await capture(camera, link, QUICK_RECEIVER);
  assert.equal(scenario.camera.reserve, undefined);
  const tuning = await tune({ scenario, ends, frames: 100, seeds: 2, buffers: 10 });
  assert.match(tuning.verdict[0], /^Set nothing/);
  assert.ok(!isWasteful(tuning.bestSetting) && isWasteful(tuning.references.performance));
  const whole = ({ settings }) =>
    runTrial({ scenario: { camera, link }, settings, frames: 400, buffers: 10, seed: 9 }).whole;
  assert.ok(whole(tuning.bestSetting) >= whole(tuning.references.adaptive) - 2);
  assert.ok(whole(tuning.references.performance) < 300);

  // Each label has its own row, and no leader line reaches up into a label that spans it.
  const labels = Array.from(
    tuningPage(tuning, "", []).matchAll(/class="leader" d="M(\d+) \d+V(\d+)"/g),
    ([, x, top]) => ({ x: Number(x), top: Number(top) }),
  );
  assert.equal(labels.length, 5);
  for (const [i, label] of labels.slice(1).entries()) {
    assert.ok(label.x >= labels[i].x && label.top >= labels[i].top + 16);
  }
});

Deno.test("a sweep whose best setting is worse than the default driver says so", async () => {
  const { scenario, ends } = await capture(
    { answerDelay: 8, memoryFrames: 8 },
    { loss: 0.02 },
    QUICK_RECEIVER,
  );
  const candidates = [{ driver: "filter", packetTimeout: 2 }];
  const tuning = await tune({ scenario, ends, candidates, frames: 100, seeds: 1, buffers: 10 });
  assert.ok(tuning.setNothing && tuning.recommendation === tuning.bestSetting);
  assert.match(
    tuning.verdict.join(" "),
    /loses more frames than gigerx's default.*needless resends/,
  );
});

Deno.test("one refusal for the oldest frame on a very lossy link is not blamed on a reserve", () => {
  const frames = Array.from(
    { length: 100 },
    (_, i) => ({ startMs: 10 * i, endMs: 10 * i + 5, missing: 1 }),
  );
  const request = (frame, afterMs, served, refused = 0) => {
    const askedAtMs = 10 * frame + afterMs;
    const answeredAtMs = served + refused > 0 ? askedAtMs + 0.2 : NaN;
    return { frame, askedAtMs, answeredAtMs, packets: 1, served, refused };
  };
  const requests = frames.map((_, i) => request(i, i % 2 ? 2 : 21, i % 7 ? 1 : 0));
  requests.push(request(50, 41, 0, 1));
  const { memory, reserve } = inferLimits({ frames, requests, sawFirstFrame: true }, 0.2, 0.08);
  assert.deepEqual([reserve.likely, Math.floor(memory.most)], [undefined, 4]);
});
