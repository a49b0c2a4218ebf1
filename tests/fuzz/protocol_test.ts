import assert from "node:assert/strict";
import { GigeError, parseSettings } from "../../mod.ts";
import {
  decodeReport,
  encodedLength,
  encodeReport,
} from "../../receiver/stream/shared/report_codec.ts";
import { words } from "../../transport/common/bytes.ts";
import * as gvcp from "../../transport/protocol/gvcp.ts";
import { packetBytes } from "../../tools/simulator/block.ts";
import { SimulatedCamera } from "../../tools/simulator/camera.ts";
import { fuzz, mutate } from "../support/fuzz.ts";
import { DRIVERS, fromHex, packet, Script } from "../support/script.ts";

const HOST = { ip: 1, port: 2 };

function cameraWith(options, packets = []) {
  const stream = (sent) => packets.push(packetBytes(sent));
  return new SimulatedCamera(options, 1, { stream, test() {}, control() {} });
}

const STREAMS = [1, 2, 4, 5, 10, 0x4001].flatMap((payloadType) =>
  [false, true].map((extendedIds) => {
    const packets = [];
    const shape = { width: 40, height: 20, packetSize: 220, frames: 4, fps: 10_000 };
    const camera = cameraWith({ ...shape, extendedIds, quirks: { payloadType } }, packets);
    camera.stream.start(0);
    camera.handleTimeout(1);
    return { packets, payloadSize: camera.stream.sensor.payloadSize };
  })
);

Deno.test("fuzz: GVSP", () =>
  fuzz(1500, (random) => {
    const { packets, payloadSize } = STREAMS[random.below(STREAMS.length)];
    const buffers = 1 + random.below(4);
    const script = new Script({ driver: DRIVERS[random.below(3)] }, {
      payloadSize,
      packetSize: 220,
      buffers,
    });
    const damage = random.next() ** 2;
    for (let i = 0; i < packets.length; i++) {
      let bytes = packets[random.chance(damage / 2) ? random.below(packets.length) : i];
      // Most of what can go wrong lies in the first bytes.
      if (random.chance(damage)) {
        bytes = Uint8Array.of(...mutate(random, bytes.subarray(0, 56)), ...bytes.subarray(56));
      }
      const status = [0x800C, 0x8010, 0x8011, 0x800D][random.below(4)];
      if (random.chance(damage / 4)) {
        script.feed([packet(1 + random.below(4), 3, random.below(9), [], { status })]);
      }
      script.feed([bytes], random.chance(0.05) ? 50 : 0.01);
      for (
        const { block: _b, data: _d, footer: _f, at: _a, ok: _o, ...report } of script.frames
          .splice(0).slice(
            -4,
          )
      ) {
        assert.ok(report.size <= payloadSize);
        const numbers = [];
        encodeReport(report, (number) => numbers.push(number));
        assert.equal(numbers.length, encodedLength(report));
        assert.deepEqual(decodeReport(() => numbers.shift()), report);
      }
    }
    script.wait(10_000).receiver.closeAll(script.now);
    assert.equal(script.pool.freeCount, buffers);
    assert.equal(script.receiver.nextDeadline, Infinity);
  }));

const DATAGRAMS = [
  "42110002 00000001",
  "42010082 00080002 00000a00 00000002",
  "42010082 00080005 00000d04 c00005dc",
  "42010084 00080004 00000200 00000200",
  "42010086 000c0004 000000e8 61626364 00000000",
  "42000040 000c0006 00000001 00000005 00000007",
  "42100040 00140007 00000000 00000005 00000007 00000001 00000002",
  "420100c0 00100008 00009001 00001234 00000000 000003e8",
  "421100c2 001c0009 001c9002 00000000 00000001 00000002 00000000 00000005 01020304",
  "00000089 00040004 000003e8",
].map(fromHex).concat([gvcp.encodeAck(3, 1, new Uint8Array(248).fill(65))]);

Deno.test("fuzz: GVCP", () =>
  fuzz(1500, (random) => {
    const camera = cameraWith({ width: 40, height: 20 });
    camera.handleDatagram(gvcp.encodeCommand(0x82, 1, words(0xA00, 2)), HOST, 0);
    camera.stream.start(0);
    for (let now = 1; now < 20; now++) {
      const bytes = mutate(random, DATAGRAMS[random.below(DATAGRAMS.length)]);
      const command = gvcp.decodeCommand(bytes);
      if (command) {
        assert.ok(gvcp.decodeEvents(command).length <= bytes.length / 16);
        assert.ok(!(gvcp.decodeResend(command)?.first < 0));
      }
      const ack = gvcp.decodeAck(bytes);
      if (ack) assert.ok(!(gvcp.decodeDeviceInfo(ack.payload)?.vendor.length > 32));
      camera.handleDatagram(bytes, HOST, now);
      camera.handleTimeout(now);
    }
  }));

Deno.test("fuzz: settings files", () =>
  fuzz(1500, (random) => {
    const text = random.chance(0.5)
      ? '{"format":"gigerx-settings","version":1,"Driver":"filter","PacketTimeout":[20],"x":null}'
      : "# pylon\nPacketTimeout = 20\r\nEnableResend\ttrue\nDestinationAddr 239.0.0.1\n";
    try {
      assert.ok(parseSettings(mutate(random, new TextEncoder().encode(text))).stream);
    } catch (error) {
      if (!(error instanceof GigeError)) throw error;
    }
  }));
