import assert from "node:assert/strict";
import { diagnose } from "../../../tools/diagnosis/mod.ts";
import { CAUSES, recordCause } from "../../../tools/dev/fixtures/causes.ts";
import { FIXTURES } from "../../../tools/dev/fixtures/fixtures.ts";
import { record } from "../../../tools/dev/fixtures/recorder.ts";
import { put32, words } from "../../../transport/common/bytes.ts";
import { Command } from "../../../transport/protocol/gvcp.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import { codes, ids, Script } from "../../support/captures.ts";

const write = (script, address, value, status = 0) =>
  script.command(Command.writeRegister, words(address, value), words(1), status);
const beat = (script, reply) =>
  script.command(Command.readRegister, words(Register.privilege), reply);

Deno.test("seeded simulations of each cause are diagnosed, and clean ones pass", async () => {
  const wrong = [];
  for (const cause of CAUSES) {
    for (const seed of [1, 2, 3]) {
      const [top = "clean"] = codes(await diagnose(recordCause(cause, seed).bytes));
      if (top !== cause) wrong.push(`${cause}, seed ${seed}: ${top}`);
    }
  }
  assert.ok(wrong.length <= 2 && !wrong.some((line) => line.startsWith("clean")), wrong.join("; "));
});

Deno.test("the link's figures are measured as they were simulated", async () => {
  const camera = {
    width: 640,
    height: 480,
    fps: 25,
    frames: 150,
    answerDelay: 0.7,
    packetDelayTicks: 1000,
  };
  const link = { seed: 5, burstLoss: 0.02, burstLength: 4, leaderLoss: 0.2, requestLoss: 0.25 };
  const resend = { driver: "filter", packetTimeout: 8 };
  const { bytes, stations: [station] } = record({
    cameras: [{ camera, link, resend }],
    pcap: { snapLength: 128 },
  });
  const [stream] = (await diagnose(bytes)).streams;
  const near = (value, wanted, share) =>
    assert.ok(Math.abs(value / wanted - 1) < share, `${value} is not ${wanted}`);
  assert.deepEqual([stream.width, stream.pixelFormat, stream.payloadBytes, stream.packetSize], [
    640,
    "Mono8",
    307200,
    1500,
  ]);
  assert.equal(stream.packets.missing, station.link.tally.firstPassLost);
  near(stream.frameRate, 25, 0.01);
  near(stream.packetSpacingMs, 0.0203, 0.05);
  near(stream.loss.bursts.mean, 3.5, 0.25);
  near(stream.loss.leaderRate, 0.22, 0.4);
  near(stream.resend.answerDelayMs.p50, 0.7, 0.1);
  near(stream.resend.unansweredShare, 0.25, 0.25);
  assert.equal(stream.resend.unavailableShare, 0);
});

Deno.test("what a clean capture cannot tell is null", async () => {
  const [{ resend, loss, camera }] = (await diagnose(new Script().frames([1, 2]).bytes)).streams;
  assert.deepEqual([resend.answerDelayMs, resend.unansweredShare, loss.bursts, camera, loss.rate], [
    null,
    null,
    null,
    null,
    0,
  ]);
});

Deno.test("the delays that congestion proposes end the loss", async () => {
  const { next } = (await diagnose(record(FIXTURES.congestion).bytes)).findings[0];
  const values = [...next.matchAll(/GevSCPD=(\d+) GevSCFTD=(\d+)/g)];
  const cameras = FIXTURES.congestion.cameras.map((setup, i) => ({
    ...setup,
    camera: { ...setup.camera, packetDelayTicks: +values[i][1], frameDelayTicks: +values[i][2] },
  }));
  assert.deepEqual(
    (await diagnose(record({ ...FIXTURES.congestion, cameras }).bytes)).findings,
    [],
  );
});

Deno.test("any command is a heartbeat, and the longest gap is reported", async () => {
  for (const [pauseMs, expected] of [[2900, []], [3600, ["heartbeat-gap"]]]) {
    const script = write(new Script(), Register.privilege, 2);
    for (const ms of [1000, 2000, pauseMs, 1000]) {
      write(script.wait(ms), Register.heartbeatTimeout, 3000);
    }
    const report = await diagnose(script.bytes);
    assert.deepEqual(codes(report), expected);
    assert.equal(Math.round(report.cameras[0].longestCommandGapMs), pauseMs);
  }
});

Deno.test("a capture that starts late still finds a heartbeat gap, but not after a release", async () => {
  const late = beat(beat(new Script(), words(2)).wait(1000), words(2)).wait(4000);
  const [finding] = (await diagnose(beat(late, words(0)).bytes)).findings;
  assert.deepEqual([finding.code, finding.severity, finding.packetNumbers], [
    "heartbeat-gap",
    "error",
    [4, 5],
  ]);
  const released = write(write(new Script(), Register.privilege, 2), Register.privilege, 0).wait(
    9000,
  );
  assert.deepEqual((await diagnose(beat(released, words(0)).bytes)).findings, []);
});

Deno.test("unanswered commands beside a live stream do not mean a removed camera", async () => {
  const script = write(new Script(), Register.privilege, 2);
  for (let i = 0; i < 5; i++) beat(script.frames(ids(25 * i + 1, 25 * i + 25)), null);
  const { findings } = await diagnose(beat(script.frame(126), words(2)).bytes);
  assert.match(findings[0].message, /stream went on/);
});

Deno.test("a feature that is locked is not denied control", async () => {
  const script = write(write(new Script(), Register.privilege, 2), 0x10000, 64, 0x8006);
  assert.deepEqual((await diagnose(script.bytes)).findings, []);
});

Deno.test("no-stream names a foreign subnet, a zero destination and a wrong host", async () => {
  const ack = new Uint8Array(248);
  put32(ack, Register.subnetMask, 0xFFFF_FFF8);
  const foreign = await diagnose(new Script().command(Command.discovery, undefined, ack).bytes);
  assert.match(foreign.findings[0].message, /another subnet.*rp_filter/);
  for (
    const [destination, text] of [[0, /0\.0\.0\.0/], [0xC633_6401, /198\.51\.100\.1, which is not/]]
  ) {
    const script = write(
      write(new Script(), Register.privilege, 2),
      Register.streamDestination,
      destination,
    );
    const { findings } = await diagnose(
      write(write(script, Register.streamPort, 50000), 0x10024, 1).bytes,
    );
    assert.deepEqual(findings.map(({ code }) => code), ["no-stream"]);
    assert.match(findings[0].message, text);
  }
});

Deno.test("a camera that cannot resend is named as the reason", async () => {
  const script = new Script().command(Command.readRegister, words(Register.capability), words(3));
  const { findings } = await diagnose(script.frame(1).frame(2, [5]).frame(3).bytes);
  assert.match(findings[0].next, /cannot resend/);
});

Deno.test("a link that goes down is told from a camera that skips, and from a busy one", async () => {
  const [setup] = FIXTURES.clean.cameras;
  const down = {
    ...setup,
    camera: { ...setup.camera, frames: 200 },
    link: { outages: [[510, 2710]] },
  };
  const { findings } = await diagnose(record({ cameras: [down] }).bytes);
  assert.deepEqual(findings.map(({ code }) => code), ["heartbeat-gap", "frames-skipped"]);
  assert.match(findings[0].message + findings[1].message, /lost power or its link.*link was down/);
});
