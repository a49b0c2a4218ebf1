// Causes that look alike, and advice that has to work as it is printed.

import assert from "node:assert/strict";
import { extractFrames } from "../../../tools/diagnosis/extract.ts";
import { diagnose } from "../../../tools/diagnosis/mod.ts";
import { FIXTURES } from "../../../tools/dev/fixtures/fixtures.ts";
import { record } from "../../../tools/dev/fixtures/recorder.ts";
import { u16, words } from "../../../transport/common/bytes.ts";
import { Command } from "../../../transport/protocol/gvcp.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import { codes, fixture, ids, parsePcap, Script } from "../../support/captures.ts";
import { toPcap, toPcapng } from "../../support/captures.ts";

const CAMERA = { width: 320, height: 240, fps: 20, frames: 12, memoryFrames: 8 };

function capture({ camera, ...setup }, port, count = 1) {
  const cameras = Array.from({ length: count }, () => ({
    camera: { ...CAMERA, ...camera },
    resend: { driver: "adaptive" },
    ...setup,
  }));
  return record({ cameras, port, pcap: { snapLength: 128 } });
}

const isStream = ({ data }) => u16(data, 34) === 20202;

Deno.test("a full queue is named with its rate, and the printed delays empty it", async () => {
  for (
    const [count, linkMbps, mbps, queueBytes, fps] of [
      [1, 120, 100, 6000, 20],
      [1, 1000, 100, 30_000, 20],
      [1, 100, 37, 12_000, 20],
      [1, 1000, 20, 20_000, 40],
      [2, 1000, 100, 50_000, 20],
      [3, 100, 150, 20_000, 20],
    ]
  ) {
    const port = { mbps, queueBytes };
    const report = await diagnose(capture({ camera: { linkMbps, fps } }, port, count).bytes);
    const [{ code, next }] = report.findings;
    assert.equal(code, "congestion", `${count} x ${linkMbps} into ${mbps}`);
    const [, link] = /`gigerx plan (?:[\d.]+@[\d.]+ )+--link (\d+) --camera-link 1000 /.exec(next);
    assert.ok(link <= mbps && link >= 0.93 * mbps, next);
    assert.match(next, /assume camera links of 1000 Mbit\/s/);
    const camera = {
      linkMbps,
      fps: Number(/AcquisitionFrameRate=([\d.]+)/.exec(next)?.[1] ?? fps),
      packetDelayTicks: Number(/GevSCPD=(\d+)/.exec(next)[1]),
    };
    assert.equal(capture({ camera }, port, count).overflowed, 0, next);
  }
});

Deno.test("a bad cable ahead of a slow link with room is no full queue", async () => {
  for (const seed of [1, 2, 3]) {
    const { bytes } = capture({ link: { seed, loss: 0.03 } }, { mbps: 100, queueBytes: 1e6 });
    assert.deepEqual(codes(await diagnose(bytes)), ["random-loss"]);
  }
});

Deno.test("each ICMP refusal is a finding, and one for a closed port names both causes", async () => {
  for (const rejectsWith of [0, 1, 3, 9, 10, 13]) {
    const { findings: [top] } = await diagnose(capture({ rejectsWith }).bytes);
    assert.deepEqual([top.code, top.severity], ["firewall", "error"]);
    assert.equal(/no program has port 50000 open/.test(top.message), rejectsWith === 3);
    assert.match(top.next, /from 192\.0\.2\.10/);
  }
  assert.equal(codes(await diagnose(capture({ rejectsWith: 4 }).bytes))[0], "mtu-mismatch");
});

Deno.test("a port that closes during the last frame is no firewall", async () => {
  const records = await parsePcap(capture({ rejectsWith: 3 }).bytes);
  const isIcmp = ({ data }) => data[23] === 1;
  const last = records.findLast(isIcmp);
  const closing = records.filter((one) => !isIcmp(one) || one === last);
  assert.deepEqual((await diagnose(toPcap(closing))).findings, []);
});

Deno.test("a silent channel names a trigger, a firewall and the filter", async () => {
  const [{ message, next }] = (await diagnose(fixture("no-stream"))).findings;
  assert.match(message, /trigger.*firewall.*filter/);
  assert.match(next, /TriggerMode.*dumpcap.*firewall/);
});

Deno.test("requests without their stream blame the capture's filter, not a trigger", async () => {
  const records = await parsePcap(fixture("random-loss"));
  for (const skipped of [0, 20]) {
    const control = records.slice(skipped).filter((one) => !isStream(one));
    const [{ message, next }] = (await diagnose(toPcap(control))).findings;
    assert.match(message, /was streaming.*filter hides it/);
    assert.doesNotMatch(next, /trigger/i);
  }
});

Deno.test("a capture that stalls is blamed for its frames, surely so if it counted", async () => {
  const records = await parsePcap(capture({}).bytes);
  const stalled = records.toSpliced(200, 250);
  const counted = await diagnose(toPcapng(stalled, { dropped: 250 }));
  assert.deepEqual(codes(counted), ["capture-drop"]);
  assert.match(counted.findings[0].message, /whole frames.*most likely dropped/);
  const uncounted = await diagnose(toPcap(stalled));
  assert.deepEqual(codes(uncounted), ["capture-drop"]);
  assert.match(uncounted.findings[0].message, /Either the capture dropped them, or/);
});

Deno.test("a capture buffer that fills in each frame is no queue on the link", async () => {
  const captureDrops = ({ packetId }) => packetId > 20 && packetId % 18 < 14;
  assert.deepEqual(codes(await diagnose(capture({ captureDrops }).bytes)), ["capture-drop"]);
});

Deno.test("a capture that misses heartbeats shows no heartbeat gap", async () => {
  const script = new Script().command(Command.writeRegister, words(Register.privilege, 2));
  for (const block of ids(1, 12)) {
    script.frame(block).wait(980).command(
      Command.readRegister,
      words(Register.privilege),
      words(2),
    );
  }
  const records = await parsePcap(script.bytes);
  const kept = records.filter(({ us }) => us < 5_000_200n || us > 9_500_000n);
  assert.deepEqual(codes(await diagnose(toPcap(kept))), ["capture-drop"]);
});

Deno.test("what a paused receiver never asked for is not laid to the capture", async () => {
  const camera = { fps: 5, frames: 40 };
  const { bytes } = capture({ camera, link: { seed: 2, loss: 0.01 }, pause: [2000, 5800] });
  const records = await parsePcap(bytes);
  const [{ us: start }] = records;
  const isPaused = ({ us }) => us - start > 2_000_000n && us - start < 5_790_000n;
  // The receiver sends no request in its pause, so nothing is resent either.
  let highest = -1;
  const kept = records.filter((one) => {
    if (!isStream(one)) return !isPaused(one);
    const place = u16(one.data, 44) * 1000 + u16(one.data, 48);
    const isResend = place <= highest;
    highest = Math.max(highest, place);
    return !(isResend && isPaused(one));
  });
  const report = await diagnose(toPcap(kept));
  assert.ok(report.streams[0].packets.lost >= 3);
  assert.deepEqual(codes(report), ["heartbeat-gap", "random-loss"]);
});

Deno.test("a camera that pauses within its frames draws no warning", async () => {
  const script = new Script().frame(1);
  let lastBlock = 9;
  for (const block of ids(2, lastBlock)) {
    script.packets(block, ids(0, 5)).wait(20).request(block, 6, 11).wait(9).frame(block, ids(0, 5));
  }
  // A receiver that asks again and again, and a camera that ignores it or answers each time.
  for (const copies of [1, 1, 12, 12]) {
    const block = ++lastBlock;
    script.packets(block, ids(0, 1)).wait(20);
    for (const _ of ids(1, 12)) script.request(block, 2, 11).wait(2);
    for (const _ of ids(1, copies)) script.packets(block, ids(2, 11));
  }
  const report = await diagnose(script.wait(100).frame(lastBlock + 1).bytes);
  assert.deepEqual(codes(report), []);
  assert.match(report.findings[0].message, /camera paused/);
});

Deno.test("the advised packet size is below the one that fails", async () => {
  for (const [packetSize, mtu] of [[1400, 1300], [1500, 1492], [1000, 700], [9000, 1500]]) {
    const [{ code, next }] =
      (await diagnose(capture({ camera: { packetSize }, link: { mtu } }).bytes))
        .findings;
    assert.equal(code, "mtu-mismatch");
    assert.match(next, /^Run `gigerx grab 192\.0\.2\.10 --packet-size auto/);
    assert.ok(/GevSCPSPacketSize=(\d+)/.exec(next)[1] <= mtu, next);
  }
});

Deno.test("advice is for the system that the capture names", async () => {
  const advice = (report) => report.findings.map(({ next }) => next).join(" ");
  const npcap = { 2: "\\Device\\NPF_{1}", 3: "Camera port" };
  for (const name of ["host-drop", "burst-loss", "random-loss", "firewall", "mtu-mismatch"]) {
    const records = await parsePcap(fixture(name));
    const from = (options) => diagnose(toPcapng(records, options));
    for (const data of records.map(({ data }) => data)) data[22] = 128;
    const byTimeToLive = await diagnose(toPcap(records));
    const windows = [
      byTimeToLive,
      await from({ sectionTexts: { 3: "64-bit Windows 11 (23H2)" } }),
      await from({ sectionTexts: { 3: "Linux 6.1" }, interfaceTexts: npcap }),
      await diagnose(fixture(name), { system: "windows" }),
    ];
    for (const report of windows) {
      assert.deepEqual(report.adviceFor, { system: "windows", assumed: false });
      assert.doesNotMatch(advice(report), /sysctl|ethtool|nstat|sudo|ip link/);
    }
    const linux = await from({ sectionTexts: { 3: "Linux 6.1" }, interfaceTexts: { 2: "eth7" } });
    assert.match(advice(linux), /sysctl|eth7|ufw/);
    assert.doesNotMatch(advice(linux), /INTERFACE/);
  }
  assert.equal((await diagnose(record(FIXTURES.clean).bytes)).adviceFor.assumed, true);
});

Deno.test("single holes without any request may be the capture's, and each finding says so", async () => {
  const captureDrops = ({ blockLow, packetId }) => packetId === blockLow * 7 % 50;
  const { findings } = await diagnose(capture({ captureDrops }).bytes);
  assert.equal(findings.length, 2);
  for (const { message } of findings) assert.match(message, /capture dropped|drops by the capture/);
});

Deno.test("a frame whose data the camera called bad is not extracted as whole", async () => {
  const script = new Script().packets(1, ids(0, 10)).packets(1, [11], { status: 0x800D })
    .request(1, 11).packets(1, [11]).frame(2);
  const states = [];
  const onFrame = ({ state }) => states.push(state);
  await extractFrames(script.bytes, { raw: true, wants: () => true, onFrame, onProgress() {} });
  assert.deepEqual(states, ["disputed", "whole"]);
});
