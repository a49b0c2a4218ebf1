import assert from "node:assert/strict";
import { Camera } from "../../../mod.ts";
import { checkCamera } from "../../../tools/check/check.ts";
import { maskReport } from "../../../tools/check/report.ts";
import { Feature } from "../../../tools/simulator/camera_xml.ts";
import { CLI } from "../../support/cli.ts";
import { Emulator, until } from "../../support/emulator.ts";

const CAMERA = { width: 200, height: 100, fps: 100, memoryFrames: 512 };
/** A loaded machine must not pass for a camera that answers no request. */
const PATIENT = { frameRetention: 5000 };
const SETTINGS = [0x938, 0x954, 0x960, 0xA00, 0xD00, 0xD04, 0xD08, 0xD18, 0xD24];

function settingsOf(emulator) {
  const features = Array.from({ length: 18 }, (_, i) => Feature.width + 4 * i);
  return Promise.all([...SETTINGS, ...features].map((at) => emulator.register(at)));
}

async function leave(emulator, features) {
  await using camera = await Camera.open(emulator.address, { heartbeatTimeout: 7000 });
  for (const [name, value] of Object.entries(features)) await camera.set(name, value);
  await camera.writeRegister(0x954, 0);
}

async function check(emulator, options = {}) {
  const before = await settingsOf(emulator);
  const report = await checkCamera(emulator.address, {
    stream: PATIENT,
    parameters: {},
    timeout: 10_000,
    signal: new AbortController().signal,
    open: (address) => Camera.open(address),
    onStep() {},
    ...options,
  });
  assert.deepEqual(await settingsOf(emulator), before);
  const steps = Object.fromEntries(report.steps.map((s) => [s.name, `${s.outcome}: ${s.message}`]));
  assert.match(steps.settings, /^passed/);
  return { report, steps };
}

Deno.test("a sound camera passes, on exact resends that it really sent", async () => {
  await using emulator = await Emulator.start({
    camera: { ...CAMERA, packetSize: 9000, extendedIds: true, quirks: { padsLastPacket: true } },
    link: { mtu: 1500 },
  });
  await leave(emulator, { AcquisitionMode: "SingleFrame" });
  const { report } = await check(emulator);
  assert.equal(report.result, "passed", JSON.stringify(report.steps));
  const { exact, different } = report.resends;
  assert.ok(exact >= 20 && different === 0 && exact <= (await emulator.status()).packetsResent);
  assert.equal(report.statistics.packetsForeign, 0);
  assert.doesNotMatch(JSON.stringify(report), /127\.0\.0|SIM0001|02:67/);
});

Deno.test("wrong resends are caught, and missing ones are told from those", async () => {
  for (
    const [quirks, expected] of [
      [{ resendsWrongData: true, marksResends: false }, /^failed: .* differed from the withheld/],
      [{ requestsPerFrame: 0 }, /^failed: None of .* got no answer/],
      [{ noResend: true }, /^not-checked: The camera says that it cannot resend/],
    ]
  ) {
    await using emulator = await Emulator.start({ camera: { ...CAMERA, quirks } });
    const stream = quirks.requestsPerFrame === 0 ? {} : PATIENT;
    assert.match((await check(emulator, { stream })).steps.resends, expected);
  }
});

Deno.test("a camera that waits for a trigger is not checked, and not blamed", async () => {
  await using emulator = await Emulator.start({ camera: CAMERA });
  await leave(emulator, { TriggerMode: "On", AcquisitionMode: "SingleFrame" });
  const { report, steps } = await check(emulator, { timeout: 200 });
  assert.equal(report.result, "incomplete");
  assert.match(steps.frames, /^not-checked: .*waits for a trigger/);
});

Deno.test("a failure to open still puts the heartbeat back", async () => {
  await using emulator = await Emulator.start({ camera: CAMERA });
  await leave(emulator, {});
  const { steps } = await check(emulator, { open: (at) => Camera.open(at, { xml: "<broken" }) });
  assert.match(steps.open + steps.frames, /^failed: .*not-checked: An earlier step failed/);
});

Deno.test("Ctrl-C puts the settings back, and still writes the report", async () => {
  await using emulator = await Emulator.start({ camera: { ...CAMERA, fps: 0.5 } });
  await leave(emulator, { AcquisitionMode: "SingleFrame" });
  const before = await settingsOf(emulator);
  const cwd = await Deno.makeTempDir();
  const args = ["run", "-A", CLI, "check", emulator.address];
  const child = new Deno.Command(Deno.execPath(), { args, cwd, stdout: "null", stderr: "null" })
    .spawn();
  await until(async () => (await emulator.status()).acquiring);
  child.kill("SIGINT");
  assert.equal((await child.status).code, 130);
  assert.deepEqual(await settingsOf(emulator), before);
  const report = JSON.parse(Deno.readTextFileSync(`${cwd}/gigerx-check.json`));
  assert.deepEqual([report.version, report.interrupted, report.result], [1, true, "incomplete"]);
  await Deno.remove(cwd, { recursive: true });
});

Deno.test("names and addresses are masked in every spelling, and nothing else is", () => {
  const secrets = [
    "21234567",
    'a "b"',
    "7",
    "00:30:53:0a:0b:0c",
    "192.0.2.10",
    "0.0.0.0",
    "passed",
  ];
  const message = 'x21234567.zip "a \\"b\\"" 7 of 77, 0030530A0B0C 00-11-22-33-44-55 0xC000020A ' +
    "3221225994 10.1.2.3:3956 enx001122334455";
  const masked = maskReport({
    result: "passed",
    steps: [{ outcome: "passed", message }],
    warnings: ["from 10.9.8.7.", '(serial "S9", name "other")'],
    camera: { model: "M (21234567)", firmware: "1.2.3.4 21234567" },
  }, secrets);
  assert.deepEqual(masked, {
    result: "passed",
    steps: [{
      outcome: "passed",
      message: 'x***.zip "***" *** of 77, *** *** 0x*** *** ***:3956 ***',
    }],
    warnings: ["from ***.", "(serial ***, name ***)"],
    camera: { model: "M (***)", firmware: "1.2.3.4 ***" },
  });
});
