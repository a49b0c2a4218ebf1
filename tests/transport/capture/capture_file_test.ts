// The recorder, fed by a simulated camera on a virtual clock, and read back by `diagnose`.

import assert from "node:assert/strict";
import { diagnose } from "../../../tools/diagnosis/mod.ts";
import { Simulation } from "../../../tools/simulator/simulation.ts";
import { Feature } from "../../../tools/simulator/camera_xml.ts";
import { CaptureFile } from "../../../transport/capture/capture_file.ts";
import { ControlLog } from "../../../transport/capture/control_log.ts";
import { createStreamLog, StreamRecorder } from "../../../transport/capture/stream_log.ts";
import { words } from "../../../transport/common/bytes.ts";
import { Command, encodeCommand } from "../../../transport/protocol/gvcp.ts";
import { Privilege, Register } from "../../../transport/protocol/registers.ts";
import { Batch } from "../../../transport/sockets/packet_socket.ts";

const HOST_IP = 0xC000_0201;
const CAMERA = { ip: 0xC000_020A, port: 3956 };
const CLIENT = { ip: 0, port: 40000 };
const DESTINATION = { ip: HOST_IP, port: 50000 };

/** Runs an acquisition, and returns the saved file's size and diagnosis. */
async function recorded(
  { camera, link, hostDrops, maxBytes = 1e6, heartbeatMs = 500 },
) {
  const path = await Deno.makeTempFile();
  const controlLog = new ControlLog();
  const streamLog = createStreamLog(maxBytes);
  const plan = { path, overwrite: true, maxBytes, streamLog };
  const file = new CaptureFile(plan, controlLog);
  file.addresses = { hostIp: HOST_IP, destination: DESTINATION };
  let drops = 0;
  const socket = { batch: new Batch(), memory: {}, drops: () => drops, countsDrops: true };
  const recorder = new StreamRecorder(streamLog);
  recorder.follow(socket, 1500);
  const simulation = new Simulation();
  let arriving;
  const station = simulation.add({
    camera: { width: 160, height: 120, fps: 100, ...camera },
    link,
    startAt: null,
    pixels: false,
    tap({ kind, bytes, at }) {
      const unixMs = performance.timeOrigin + at;
      if (kind === "stream") arriving = bytes;
      else if (kind === "request") recorder.noteSent(bytes, bytes.length, CAMERA, at);
      else if (kind === "command") controlLog.noteCommand(bytes, CLIENT, CAMERA, unixMs);
      else controlLog.noteAnswer(bytes, CAMERA, CLIENT, unixMs);
    },
    hostDrops(packet, at) {
      if (hostDrops?.(packet)) return ++drops > 0;
      socket.memory.bytes = arriving;
      socket.batch.lengths[0] = arriving.length;
      socket.batch.sourceIps[0] = CAMERA.ip;
      socket.batch.sourcePorts[0] = 20202;
      recorder.noteBatch(1, at);
      return false;
    },
  });
  let id = 0;
  const send = (at, code, ...fields) =>
    simulation.at(at, () => station.command(encodeCommand(code, ++id, words(...fields)), at));
  send(0, Command.discovery);
  send(1, Command.writeRegister, Register.privilege, Privilege.control);
  send(2, Command.readRegister, Register.capability);
  send(3, Command.writeRegister, Register.streamDestination, HOST_IP);
  send(4, Command.writeRegister, Register.streamPort, DESTINATION.port);
  send(5, Command.writeRegister, Feature.acquire, 1);
  const endMs = 10 * camera.frames + 300;
  for (let at = 10; at < endMs; at += heartbeatMs) {
    send(at, Command.readRegister, Register.privilege);
  }
  send(endMs, Command.writeRegister, Register.privilege, 0);
  simulation.run();
  recorder.noteDrops();
  await file.saveAndClose();
  const frames = [];
  const report = await diagnose(path, { onFrame: (frame) => frames.push(frame) });
  const { size } = await Deno.stat(path);
  await Deno.remove(path);
  return { size, report, frames, station, drops };
}

const codes = ({ findings }) =>
  findings.filter(({ severity }) => severity !== "info").map(({ code }) => code);

Deno.test("a capture holds every packet, request and loss, with either kind of id", async () => {
  for (const extendedIds of [false, true]) {
    const { report, station } = await recorded({
      camera: { frames: 100, extendedIds },
      link: { loss: 0.02 },
    });
    const [stream] = report.streams;
    assert.deepEqual(
      [stream.frames.complete, stream.packets.missing, stream.resendRequests, stream.width],
      [100, station.link.tally.firstPassLost, station.receiver.counters.resendRequests, 160],
    );
    assert.deepEqual([stream.packetSize, stream.camera.serialNumber], [1500, "SIM0001"]);
    assert.deepEqual(codes(report), ["random-loss"]);
  }
});

Deno.test("a full capture keeps the newest frames and the opening, and shows no false fault", async () => {
  // The second sends so many commands that old heartbeats must go too.
  for (const heartbeatMs of [500, 1]) {
    const { size, report, frames } = await recorded({ camera: { frames: 1500 }, heartbeatMs });
    const [stream] = report.streams;
    assert.ok(size <= 1e6 && size > 0.8e6, `${size} bytes`);
    assert.ok(frames[0].blockId > 500n && frames.at(-1).blockId === 1500n);
    assert.equal(stream.frames.complete, frames.length);
    assert.deepEqual([stream.camera.serialNumber, stream.camera.supportsResend], ["SIM0001", true]);
    assert.deepEqual(codes(report), []);
  }
});

Deno.test("the host's drops are laid to its socket buffer, as far as the file reaches", async () => {
  const burst = (from, to) => ({ block, id, resend }) =>
    !resend && block.index >= from && block.index < to && block.index % 5 === 0 && id > 5;
  const recent = await recorded({ camera: { frames: 100 }, hostDrops: burst(10, 90) });
  assert.equal(codes(recent.report)[0], "host-drop");
  assert.ok(!codes(recent.report).some((code) => /capture-drop|-loss/.test(code)));
  const old = await recorded({ camera: { frames: 1500 }, hostDrops: burst(10, 90) });
  assert.deepEqual([old.drops > 0, codes(old.report)], [true, []]);
});

Deno.test("an existing file is left alone unless overwriting was asked for", async () => {
  const path = await Deno.makeTempFile();
  await Deno.writeTextFile(path, "kept");
  const open = (path) =>
    new CaptureFile({ path, overwrite: false, maxBytes: 1e6 }, new ControlLog());
  assert.throws(() => open(path), { code: "system", message: /already exists/ });
  assert.throws(() => open(`${path}/below`), { message: /^Cannot write the capture/ });
  assert.equal(await Deno.readTextFile(path), "kept");
  await Deno.remove(path);
});
