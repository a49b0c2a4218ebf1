import assert from "node:assert/strict";
import { parseSettings } from "../../../mod.ts";
import { streamSettings } from "../../../receiver/settings/options.ts";
import { diagnose } from "../../../tools/diagnosis/mod.ts";
import { label, sweepCandidates } from "../../../tools/tuning/candidates.ts";
import { scenarioFromCapture } from "../../../tools/tuning/from_capture.ts";
import { tune } from "../../../tools/tuning/tune.ts";
import { settingsFile } from "../../../tools/tuning/views.ts";
import { gigerx } from "../../support/cli.ts";
import { hasSharedData, SHARED_DATA } from "../../support/shared.ts";

const CAMERA = { width: 320, height: 240, fps: 200 };
const quick = (camera, link, sweeps) =>
  tune({
    scenario: { camera: { ...CAMERA, ...camera }, link },
    candidates: sweeps && sweepCandidates(sweeps),
    frames: 60,
    seeds: 3,
    buffers: 10,
  });

Deno.test("sweeps take lists and ranges, and give each driver only its own parameters", () => {
  assert.deepEqual(
    sweepCandidates(["driver=filter,performance", "resend-timeout=0.1..0.3:0.1"]).map(label),
    [
      "filter defaults",
      ...[0.1, 0.2, 0.3].map((ms) => `performance ResendTimeout=${ms}`),
    ],
  );
  for (
    const [sweeps, message] of [
      [["Driver=filter", "ResendTimeout=1"], /does not use/],
      [["Width=1"], /Cannot sweep/],
      [["PacketTimeout=5..1"], /empty range/],
      [["PacketTimeout=0"], /0.1 to/],
      [["PacketTimeout=1..99999999999"], /limit is 5000/],
      [["PacketTimeout=1..100", "ResendTimeout=1..100"], /limit is 5000/],
    ]
  ) assert.throws(() => sweepCandidates(sweeps), { code: "bad-parameter", message });
});

Deno.test("a search finds the patience that a slow camera with a small reserve needs", async () => {
  const camera = { answerDelay: 8, memoryFrames: 20, reserve: { resends: 2, accumulation: 5 } };
  const tuning = await quick(camera, { loss: 0.02 });
  assert.ok(
    tuning.references.performance.wholeShare < 0.8 && tuning.recommendation.wholeShare === 1,
  );
  assert.ok(tuning.references.performance.needlessResendsPerFrame > 0.5);
  assert.deepEqual([tuning.differs, tuning.limit, tuning.results.some(({ onFront }) => onFront)], [
    true,
    null,
    true,
  ]);
  assert.deepEqual(await quick(camera, { loss: 0.02 }), tuning);
});

Deno.test("it says when nothing differs, and what the limit is when nothing helps", async () => {
  const sweeps = ["PacketTimeout=2,10"];
  const clean = await quick({}, {}, sweeps);
  assert.deepEqual([clean.differs, clean.recommendation.label], [false, "performance defaults"]);
  const limits = [
    await quick({ reserve: { resends: 1, accumulation: 1 } }, { loss: 0.1 }, sweeps),
    await quick({ memoryFrames: 1, answerDelay: 8 }, { loss: 0.05 }, sweeps),
    await quick({}, { loss: 0.8 }, sweeps),
    await quick({ packetSize: 9000 }, { mtu: 1500 }, sweeps),
  ];
  assert.deepEqual(limits.map(({ limit }) => limit), ["reserve", "memory", "link", "packet-size"]);
});

Deno.test("a capture gives the model its link", { ignore: !hasSharedData }, async () => {
  const report = await diagnose(`${SHARED_DATA}captures/random-loss.pcap.gz`);
  const { scenario: { camera, link }, assumptions } = scenarioFromCapture(report);
  assert.deepEqual([camera.width, camera.height, camera.packetSize, Math.round(camera.fps)], [
    320,
    240,
    1500,
    40,
  ]);
  assert.ok(Math.abs(link.loss - 13 / 660) < 0.01 && camera.answerDelay < 1);
  assert.ok(assumptions.some(({ option }) => option === "memoryFrames"));
});

Deno.test("tune writes JSON, CSV, a page, and settings that grab takes", async () => {
  const folder = await Deno.makeTempDir();
  const files = [
    "--out",
    `${folder}/s.json`,
    "--csv",
    `${folder}/t.csv`,
    "--html",
    `${folder}/t.html`,
  ];
  const capture = new URL("../../../fixtures/burst-loss.pcap", import.meta.url).pathname;
  const args = [
    "tune",
    "--from",
    capture,
    "--frames",
    "100",
    "--sweep",
    "PacketTimeout=1,5",
    "--json",
    ...files,
  ];
  const { stdout, stderr } = await gigerx(...args);
  const { recommendation, results, link, assumed } = JSON.parse(stdout);
  assert.ok(link.burstLoss > 0 && assumed.length > 0 && /ns per packet/.test(stderr));
  const loaded = streamSettings(parseSettings(await Deno.readFile(`${folder}/s.json`)).stream);
  assert.deepEqual(loaded, streamSettings(recommendation.settings));
  assert.equal(
    (await Deno.readTextFile(`${folder}/t.csv`)).trim().split("\n").length,
    results.length + 1,
  );
  assert.equal(
    (await Deno.readTextFile(`${folder}/t.html`)).match(/<circle/g).length,
    results.length,
  );
  assert.match((await gigerx(...args)).stderr, /already exists/);
  await Deno.remove(folder, { recursive: true });
});

Deno.test("behind a queue that overflows, it runs automatic pacing and advises it", async () => {
  const camera = { fps: 20, quirks: { noResend: true } };
  const tuning = await quick(camera, { hopMbps: 40, hopQueueKb: 16 }, ["Driver=filter"]);
  assert.equal(tuning.results[0].wholeShare, 0);
  assert(tuning.pacing.wholeShare >= 0.95 && tuning.pacing.fps >= 19);
  assert.match(tuning.verdict[0], /^Recommended: automatic pacing/);
  assert.match(settingsFile(tuning), /"GevSCPD": "auto"/);
});
