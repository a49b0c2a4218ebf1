// Captures in several files, cut anywhere, and with a clock that steps.

import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { diagnose } from "../../../tools/diagnosis/mod.ts";
import { FIXTURES } from "../../../tools/dev/fixtures/fixtures.ts";
import { record } from "../../../tools/dev/fixtures/recorder.ts";
import { codes, counts, fixture, join, parsePcap } from "../../support/captures.ts";
import { ids, Script, toPcap, toPcapng } from "../../support/captures.ts";
import { gigerx } from "../../support/cli.ts";

const [base] = FIXTURES.clean.cameras;
const lossy = record({
  cameras: [{
    ...base,
    camera: { ...base.camera, fps: 5, frames: 45, answerDelay: 1, quirks: {} },
    link: { seed: 3, loss: 0.05 },
    resend: { driver: "adaptive" },
  }],
}).bytes;
const records = await parsePcap(lossy);
const whole = await diagnose(lossy);
const size = Math.ceil(records.length / 5);
const parts = [0, 1, 2, 3, 4].map((i) => records.slice(i * size, (i + 1) * size));
const files = parts.map((part, i) =>
  [toPcap, toPcapng, (r) => toPcap(r, { little: false, nano: true })][i % 3](part)
);
/** Formats round times differently, so delays are left out. */
const totals = ({ streams, findings }) => [
  streams.map((
    { frames, packets, resendRequests, loss },
  ) => [frames, packets, resendRequests, loss]),
  findings,
];
const pick = (...order) => order.map((i) => files[i]);

Deno.test("the files of a ring are one capture, in any order and format", async () => {
  assert.equal(whole.streams[0].frames.complete, 45);
  const empty = [new Uint8Array(0), toPcap([])];
  const report = await diagnose([...pick(3, 0, 4), ...empty, gzipSync(files[2]), files[1]]);
  assert.deepEqual(totals(report), totals(whole));
  assert.deepEqual([report.capture.files, report.records], [5, whole.records]);
});

Deno.test("files joined with cat are read on, in pieces of any size", async () => {
  const joined = join(files);
  const pieces = async function* () {
    for (let at = 0; at < joined.length; at += 61) yield joined.subarray(at, at + 61);
  };
  for (const source of [joined, pieces(), join(files.map((file) => gzipSync(file)))]) {
    const report = await diagnose(source);
    assert.deepEqual(totals(report), totals(whole));
    assert.match(report.notes[0], /5 files were joined/);
  }
});

Deno.test("a file that is absent or out of order is no loss and no heartbeat gap", async () => {
  for (
    const source of [pick(0, 3, 4), join(pick(0, 4)), join(pick(2, 3, 0, 1)), join(pick(1, 0))]
  ) {
    const report = await diagnose(source);
    const [{ frames }] = report.streams;
    assert.deepEqual([codes(report), frames.incomplete, frames.skipped], [["random-loss"], 0, 0]);
    assert.match(report.notes.join(), /does not go on where it left off/);
    assert.ok(report.capture.durationMs < 10_000);
  }
});

Deno.test("files that overlap in time are refused, with the command that merges them", async () => {
  await assert.rejects(diagnose([lossy, files[1]]), { code: "bad-input", message: /`mergecap -w/ });
});

Deno.test("wherever a lossy capture is cut, no frame counts as lost", async () => {
  for (let at = 30; at < 330; at++) {
    const report = await diagnose(toPcap(records.slice(at, at + 120)));
    const [{ frames, packets }] = report.streams;
    assert.deepEqual([frames.incomplete, frames.skipped, packets.lost], [0, 0, 0], `from ${at}`);
    assert.deepEqual(codes(report).filter((code) => !code.endsWith("-loss")), [], `from ${at}`);
  }
});

Deno.test("a hole whose request is long past is lost, even at the end", async () => {
  const script = new Script().frame(1, [4]).request(1, 4).packets(1, [4]).frame(2, [5]).request(
    2,
    5,
  );
  assert.deepEqual(counts((await diagnose(script.bytes)).streams[0]), [1, 0, 1, 1, 0, 2]);
  script.wait(300).frame(3);
  assert.deepEqual(counts((await diagnose(script.bytes)).streams[0]), [2, 1, 2, 1, 1, 2]);
});

Deno.test("the command takes a ring's files", async () => {
  const folder = Deno.makeTempDirSync();
  const paths = files.map((_, i) => `${folder}/ring${4 - i}`);
  files.forEach((file, i) => Deno.writeFileSync(paths[i], file));
  const { stdout } = await gigerx("diagnose", ...paths.toSorted(), "--json");
  Deno.removeSync(folder, { recursive: true });
  assert.deepEqual(totals(JSON.parse(stdout)), totals(whole));
});

function stepped(all, from, stepMs) {
  return toPcap(all.map((r, i) => i < from ? r : { ...r, us: r.us + BigInt(stepMs * 1000) }));
}

Deno.test("a step of the clock is named, and changes no finding", async () => {
  for (const stepMs of [3_600_000, 2500, -3_600_000, -900]) {
    for (const from of [22, 36, ...ids(300, 320)]) {
      const { capture, findings, streams: [stream], notes } = await diagnose(
        stepped(records, from, stepMs),
      );
      const [step] = capture.clockSteps;
      assert.deepEqual([capture.clockSteps.length, step.packetNumber], [1, from + 1]);
      // A step back hides the true time between the two packets, at most a frame period.
      assert.ok(Math.abs(step.stepMs - stepMs) <= (stepMs < 0 ? 200 : 5), `${step.stepMs}`);
      assert.ok(Math.abs(capture.durationMs - whole.capture.durationMs) <= 200);
      assert.deepEqual(findings.map(({ code }) => code), ["random-loss"]);
      assert.deepEqual(counts(stream), counts(whole.streams[0]));
      assert.match(notes.join(), /clock stepped/);
    }
  }
});

Deno.test("a real heartbeat gap survives a step of the clock", async () => {
  const gap = await parsePcap(fixture("heartbeat-gap"));
  const [wanted] = (await diagnose(fixture("heartbeat-gap"))).findings;
  for (const stepMs of [-3_600_000, 3_600_000]) {
    const { findings: [top] } = await diagnose(stepped(gap, 80, stepMs));
    assert.deepEqual([top.message, top.severity], [wanted.message, "error"]);
  }
});

Deno.test("a pause that the camera's clock saw too is no step", async () => {
  const script = new Script().frames(ids(1, 5)).wait(60_000).frames(ids(6, 8));
  assert.deepEqual((await diagnose(script.bytes)).capture.clockSteps, []);
});

Deno.test("a step before the stream cannot be proved, and is not blamed on the host", async () => {
  const report = await diagnose(stepped(records, 8, 3_600_000));
  assert.deepEqual(codes(report), ["random-loss"]);
  assert.match(report.findings[1].message, /clock may have stepped/);
});
