// A real camera's description, register traffic and frames, as tshark reads them from a capture.

import { deepEqual, equal } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { chunkImage } from "../../receiver/image/chunk_image.ts";
import { readChunks, splitChunks } from "../../receiver/image/chunks.ts";
import { words } from "../../transport/common/bytes.ts";
import { decodeDescription, fetchDescription } from "../../transport/genicam/description.ts";
import { hasProgram, run } from "../support/cli.ts";
import { connect, Memory } from "../support/genicam.ts";
import { hasSharedData, SHARED_DATA } from "../support/shared.ts";

async function readSession() {
  const { stdout } = await run("tshark", [
    ...["-r", SHARED_DATA + "captures/basler-acA1300-chunk-data.pcapng", "-T", "fields"],
    ...["-e", "_ws.col.Protocol", "-e", "udp.payload"],
  ]);
  // The session skipped most availability registers. Ones there mean "present".
  const memory = new Memory({ fill: 0xFF });
  const writes = [], reads = new Map(), payloads = [], leaders = [];
  let asked;
  for (const [protocol, hex] of stdout.trim().split("\n").map((line) => line.split("\t"))) {
    const packet = Buffer.from(hex, "hex");
    const code = packet.readUint16BE(2), body = packet.subarray(8);
    if (protocol === "GVSP") {
      if (packet[4] === 1) leaders.push(body);
      if (packet[4] === 3) payloads.push(Uint8Array.from(body));
    } else if (code === 0x85) memory.poke(body.readUint32BE(0), body.subarray(4));
    else if (code === 0x82) writes.push([body.readUint32BE(0), body.readUint32BE(4)]);
    else if (code === 0x80) asked = body.readUint32BE(0);
    else if (code === 0x81) reads.set(asked, body.readUint32BE(0));
  }
  for (const [address, value] of reads) memory.poke(address, words(value));
  const map = connect(decodeDescription(await fetchDescription(memory)), memory);
  return { memory, map, writes, payloads, leaders };
}

Deno.test({
  name: "a session with a Basler acA1300-30gc",
  ignore: !hasSharedData || !hasProgram("tshark"),
  async fn(t) {
    const { memory, map, writes, payloads, leaders } = await readSession();

    await t.step("features give the values that the camera sent", async () => {
      const want = {
        DeviceVendorName: "Basler",
        DeviceModelName: "acA1300-30gc",
        DeviceID: "21025233",
        Width: 10,
        Height: 20,
        OffsetX: 0,
        PayloadSize: payloads[0].length,
        GainRaw: 300,
        ExposureTimeAbs: 10,
        GevSCPSPacketSize: 1500,
        GevTimestampTickFrequency: 125_000_000,
      };
      for (const name in want) equal(await map.get(name), want[name], name);
    });

    await t.step("setting features repeats the session's writes", async () => {
      const ours = [];
      memory.writeRegister = (address, value) => Promise.resolve(ours.push([address, value]));
      // Nor did it read these: each value's flags before it, and minimum, maximum and step after.
      for (const value of [0x30204, 0x30224, 0x30244, 0x30264]) {
        memory.poke(value - 4, words(0xE0000000)).poke(value + 4, words(0, 1000, 1));
      }
      for (const flags of [0x40100, 0x40200, 0x40480, 0x404A0]) {
        memory.poke(flags, words(0xE0000000));
      }
      const settings = [
        ["OffsetX", 0],
        ["OffsetY", 0],
        ["Width", 10],
        ["Height", 20],
        ["AcquisitionMode", "Continuous"],
        ["TriggerSelector", "AcquisitionStart"],
        ["TriggerMode", "Off"],
        ["TriggerSelector", "FrameStart"],
        ["TriggerMode", "Off"],
        ["AcquisitionFrameRateEnable", true],
        ["AcquisitionFrameRateAbs", 1],
        ["TLParamsLocked", 1],
      ];
      for (const [name, value] of settings) await map.set(name, value);
      await map.execute("AcquisitionStart");
      await map.execute("AcquisitionStop");
      equal(ours.length, 11);
      deepEqual(ours, writes.filter(([address]) => address >= 0x10000));
    });

    await t.step("chunks agree with the registers and with each frame's leader", async () => {
      equal(payloads.length, 9);
      for (const [index, payload] of payloads.entries()) {
        deepEqual(splitChunks(payload).map(({ data }) => data.length), [200, 20, 8]);
        const { values, crcOk } = await readChunks(map, payload);
        equal(BigInt(values.ChunkTimestamp), leaders[index].readBigUint64BE(4));
        equal(crcOk, undefined);
        const { width, height, pixelFormat, data } = chunkImage(values, payload);
        deepEqual([width, height, pixelFormat], [10, 20, 0x01080001]);
        deepEqual(data, payload.subarray(0, 200));
      }
    });
  },
});
