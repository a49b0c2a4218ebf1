// The public API against the emulator, over real sockets on loopback.

import assert from "node:assert/strict";
import { decode } from "npm:fast-png@8.0.0";
import { unpack } from "../../../mod.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import { openDatagramSocket } from "../../../transport/sockets/datagram_socket.ts";
import { encodePng } from "../../../tools/output/image_file.ts";
import { cameraXml } from "../../../tools/simulator/camera_xml.ts";
import { BACKENDS, isGradient, needs, rig, sleep, take, until } from "../../support/emulator.ts";
import { DRIVERS, packet } from "../../support/script.ts";

const ids = (frames) => frames.map(({ blockId }) => Number(blockId));
const SMALL = { width: 64, height: 64 };

for (const backend of BACKENDS) {
  for (const driver of DRIVERS) {
    Deno.test(
      `exact frames over a bad link, across the id wrap (${backend}, ${driver})`,
      needs(backend),
      async () => {
        await using r = await rig({
          camera: { height: 24, firstBlockId: 65520n, memoryFrames: 200, fps: 60 },
          link: { loss: 0.05, reorder: 0.02, duplicate: 0.02, tailLoss: 0.2, leaderLoss: 0.2 },
        });
        await using stream = await r.camera.stream({ backend, driver, maxNumBuffer: 100 });
        const frames = await take(stream, 30);
        assert.deepEqual(frames.filter((frame) => !frame.ok || !isGradient(frame)), []);
        assert.deepEqual(ids(frames).slice(14, 18), [65534, 65535, 1, 2]);
        assert.ok(
          frames[1].timestampNs > frames[0].timestampNs && stream.statistics.packetsRecovered > 0,
        );
        assert.deepEqual([stream.info.backend, stream.info.driver], [backend, driver]);
        assert.equal(r.warnings.some((warning) => /slower/.test(warning)), backend === "portable");
      },
    );
  }

  Deno.test(
    `the packet size is found, and extended ids recover (${backend})`,
    needs(backend),
    async () => {
      await using r = await rig({
        // Small and slow enough for the portable back end, whose socket buffer cannot grow.
        camera: { packetSize: 8228, firstBlockId: 2n ** 53n + 1n, fps: 20, height: 80 },
        link: { mtu: 4000, drops: [[1, 5, 5]] },
      });
      await using stream = await r.camera.stream({
        backend,
        AutoPacketSize: true,
        extendedIds: true,
      });
      const frames = await take(stream, 3);
      assert.ok(frames.every(isGradient));
      assert.deepEqual([stream.info.packetSize, frames[1].blockId], [4000, 2n ** 53n + 2n]);
      assert.ok(frames[1].packetsRecovered >= 1);
    },
  );

  Deno.test(
    `strangers, garbage and oversized datagrams change no frame (${backend})`,
    needs(backend),
    async () => {
      await using r = await rig({ camera: SMALL });
      await r.camera.set("TriggerMode", "On");
      await using stream = await r.camera.stream({ backend });
      const to = { ip: 0x7F000001, port: Number(stream.info.destination.split(":")[1]) };
      const stranger = await openDatagramSocket({ ip: 0x7F000002, port: 0 }, () => {});
      const neighbour = await openDatagramSocket({ ip: 0x7F000001, port: 0 }, () => {});
      stranger.send(packet(1, 3, 1, new Uint8Array(1464)), to);
      for (const size of [1, 7, 1600, 20_000]) {
        neighbour.send(packet(1, 3, 1, new Uint8Array(size)).slice(0, size), to);
      }
      await until(() =>
        stream.statistics.packetsMalformed === 4 && stream.statistics.packetsForeign === 1
      );
      await Promise.all([stranger.close(), neighbour.close()]);
      await r.camera.execute("TriggerSoftware");
      assert.ok((await take(stream, 1)).every(isGradient));
      await assert.rejects(stream.retrieve(30), { code: "timeout", pylonCode: 0xE1000007 });
    },
  );
}

Deno.test("closing ends a waiting loop, is safe to repeat, and leaves the camera ready", async () => {
  await using r = await rig({ camera: { ...SMALL, frames: 2, quirks: { restartsIds: true } } });
  for (let round = 0; round < 2; round++) {
    const stream = await r.camera.stream();
    await assert.rejects(r.camera.stream(), /already streaming/);
    await assert.rejects(r.camera.set("Width", 8), /locked/i);
    const held = [];
    for await (const frame of stream) {
      if (held.push(frame) === 2) setTimeout(() => stream.close(), 20);
    }
    await Promise.all([stream.close(), stream.close()]);
    assert.deepEqual([ids(held), held.every(isGradient)], [[1, 2], true]);
    held[0].release();
    held[0].release();
    assert.throws(() => held[0].data, /released/);
    await assert.rejects(stream.retrieve(), { code: "closed" });
    assert.equal(await r.emulator.register(Register.streamPort), 0);
  }
  await r.camera.close();
  assert.equal((await r.emulator.status()).controlled, false);
  await assert.rejects(r.camera.get("Width"), { code: "closed" });
});

Deno.test("a consumer that holds every buffer is told of each frame that it cost", async () => {
  await using r = await rig({ camera: { ...SMALL, frames: 20 } });
  await using stream = await r.camera.stream({ MaxNumBuffer: 3 });
  await until(() => stream.statistics.framesWithoutBuffer === 17);
  const frames = await take(stream, 20);
  assert.deepEqual(ids(frames), [...Array(21).keys()].slice(1));
  assert.ok(frames.slice(0, 3).every(isGradient));
  assert.ok(
    frames.slice(3).every((f) => f.reason === "no-buffer" && /MaxNumBuffer/.test(f.message)),
  );
  const { Statistic_Total_Buffer_Count, Statistic_Buffer_Underrun_Count } = stream.statistics;
  assert.deepEqual([Statistic_Total_Buffer_Count, Statistic_Buffer_Underrun_Count], [3, 17]);
});

for (
  const [options, expected] of [
    [{ grabStrategy: "LatestImageOnly" }, [20]],
    [{ GrabStrategy: "LatestImages", OutputQueueSize: 3 }, [18, 19, 20]],
    [{ grabStrategy: "UpcomingImage" }, []],
  ]
) {
  Deno.test(`after a pause, ${JSON.stringify(options)} has ${expected.length} waiting`, async () => {
    await using r = await rig({ camera: { ...SMALL, frames: 20 } });
    await using stream = await r.camera.stream({ ...options, maxNumBuffer: 16 });
    await until(() => stream.statistics.framesComplete === 20);
    await sleep(60);
    const frames = await take(stream, expected.length);
    assert.deepEqual([ids(frames), frames.every(isGradient)], [expected, true]);
    const next = stream.retrieve(10_000);
    await r.camera.execute("AcquisitionStart");
    assert.ok((await next).blockId > 20n);
    assert.ok(stream.statistics.framesDiscarded >= 20 - expected.length);
  });
}

Deno.test("chunks are read through the description, and the CRC notices a change", async () => {
  for (const payloadType of [undefined, 0x4001, 5]) {
    await using r = await rig({ camera: { width: 33, height: 7, quirks: { payloadType } } });
    await r.camera.set("ChunkModeActive", true);
    for (const chunk of ["Framecounter", "PayloadCRC16"]) {
      await r.camera.set("ChunkSelector", chunk);
      await r.camera.set("ChunkEnable", true);
    }
    await using stream = await r.camera.stream();
    using frame = await stream.retrieve();
    const { values, crcOk } = await frame.chunks();
    assert.deepEqual([frame.ok, values.ChunkFramecounter, crcOk], [true, 1, true]);
    assert.ok(isGradient({ ...unpack(await frame.image()), blockId: 1n }));
    frame.data[5] ^= 1;
    assert.equal((await frame.chunks()).crcOk, false);
  }
});

Deno.test("multi-part, variable-height and 12-bit frames arrive as images", async () => {
  {
    await using r = await rig({ camera: { quirks: { payloadType: 10 } }, link: { loss: 0.02 } });
    await using stream = await r.camera.stream({ multiPart: true });
    using frame = await stream.retrieve();
    const exact = frame.parts.map((part, i) =>
      isGradient({ ...part, blockId: 1n + 128n * BigInt(i) })
    );
    assert.deepEqual([frame.payloadType, exact], ["multi-part", [true, true]]);
  }
  await using r = await rig({
    camera: { pixelFormat: "Mono12Packed", width: 321, quirks: { lines: 70 } },
  });
  await using stream = await r.camera.stream();
  using frame = await stream.retrieve();
  const png = decode(encodePng(frame));
  assert.deepEqual([frame.pixelFormatName, png.height, png.depth], ["Mono12Packed", 70, 16]);
  assert.ok(
    isGradient({ ...png, data: png.data.map((value) => value >> 4), blockId: 1n, modulus: 4096 }),
  );
});

Deno.test("what the kernel or the camera did not grant is read back and said once", async () => {
  await using r = await rig({ camera: { ...SMALL, quirks: { packetSizeStep: 64 } } });
  const options = {
    SocketBufferSize: 900_000,
    packetSize: 1500,
    PacketTimeout: 1,
    GevSCPD: 250_000,
  };
  for (let round = 0; round < 2; round++) {
    await using stream = await r.camera.stream({ ...options, GevSCFTD: 100 });
    assert.ok(stream.info.socketBufferSize < 900_000 && stream.info.packetSize === 1472);
  }
  assert.equal(r.warnings.length, 3);
  assert.match(
    r.warnings.join("\n"),
    /1500 into 1472[^]*net.core.rmem_max=921600000[^]*must exceed/,
  );
  assert.deepEqual([await r.camera.get("GevSCPD"), await r.camera.get("GevSCFTD")], [250_000, 100]);
});

Deno.test("firewall traversal opens a stateful filter and keeps it open", async () => {
  await using r = await rig({ camera: { ...SMALL, fps: 50 }, firewall: 400 });
  {
    await using blocked = await r.camera.stream({ FirewallTraversalInterval: 0 });
    await assert.rejects(blocked.retrieve(150), { code: "timeout" });
  }
  await using stream = await r.camera.stream({ FirewallTraversalInterval: 20 });
  assert.ok((await take(stream, 40)).every(isGradient));
});

Deno.test("several cameras stream in one process", async () => {
  await Promise.all([40, 80, 120].map(async (width) => {
    await using r = await rig({ camera: { width }, link: { loss: 0.02 } });
    await using stream = await r.camera.stream();
    assert.ok(
      (await take(stream, 20)).every((frame) => frame.width === width && isGradient(frame)),
    );
  }));
});

Deno.test("a frame, pool or packet count past its limit is refused, and the camera stays usable", async () => {
  await using r = await rig({ camera: { width: 16384, height: 16384, pixelFormat: "RGB8" } });
  await assert.rejects(r.camera.stream({ maxNumBuffer: 100 }), /limit of 16 GiB/);
  await assert.rejects(r.camera.stream({ packetSize: 220 }), /too small for this frame/);
  await r.camera.set("Width", 4);
  await (await r.camera.stream()).close();
});

Deno.test("a PayloadSize over 1 GiB is refused before any memory is taken", async () => {
  const xml = cameraXml().replace(
    /<IntReg Name="PayloadSize">.*?<\/IntReg>/,
    `<Integer Name="PayloadSize"><Value>${2 ** 30 + 1}</Value></Integer>`,
  );
  await using r = await rig({}, { xml });
  await assert.rejects(r.camera.stream({ maxNumBuffer: 1 }), /1073741825.*1 byte to 1 GiB/);
  assert.equal(await r.emulator.register(Register.streamPort), 0);
});

Deno.test("for a camera that hides its source port, traversal goes to our own port's number", async () => {
  await using r = await rig({
    address: "127.0.0.2:0",
    camera: { quirks: { hidesSourcePort: true } },
  });
  const heard = [];
  const listener = await openDatagramSocket(
    { ip: 0x7F000002, port: 0 },
    (_, from) => heard.push(from.port),
  );
  await using _stream = await r.camera.stream({ DestinationPort: listener.port });
  await until(() => heard.includes(listener.port));
  await listener.close();
});

Deno.test(
  "what overflows the socket buffer is counted as the host's own drop",
  needs("socket"),
  async () => {
    await using r = await rig({ camera: { linkMbps: 100_000, fps: 50 } });
    await using stream = await r.camera.stream({ SocketBufferSize: 4, enableResend: false });
    await until(() => stream.statistics.packetsDroppedByHost > 0);
    assert.ok((await take(stream, 5)).every((frame) => !frame.ok || isGradient(frame)));
  },
);
