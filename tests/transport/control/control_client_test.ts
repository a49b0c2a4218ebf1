// The control client against the simulated camera, on a virtual clock.

import assert from "node:assert/strict";
import { words } from "../../../transport/common/bytes.ts";
import { ControlClient, MAX_PENDING_MS } from "../../../transport/control/control_client.ts";
import { fetchDescription } from "../../../transport/genicam/description.ts";
import { decodeCommand, encodeAck } from "../../../transport/protocol/gvcp.ts";
import { startHeartbeat } from "../../../transport/control/heartbeat.ts";
import { negotiatePacketSize } from "../../../transport/control/packet_size.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import { SimulatedCamera } from "../../../tools/simulator/camera.ts";
import { Feature } from "../../../tools/simulator/camera_xml.ts";
import { TimeQueue } from "../../../tools/simulator/time_queue.ts";

const TIMEOUTS = {
  readTimeout: 500,
  writeTimeout: 300,
  maxRetryCountRead: 2,
  maxRetryCountWrite: 4,
};

async function bench(quirks = {}, options = {}) {
  const timers = new TimeQueue();
  const world = { now: 0, sent: [], tests: [], fired: 0, deaf: false, mute: false };
  world.camera = new SimulatedCamera({ quirks, ...options }, 0xC000020A, {
    stream() {},
    test(length, mayFragment) {
      world.fired++;
      world.tests.push({ size: length + 28, mayFragment });
    },
    control: (bytes, _, at) =>
      world.mute || timers.add(at + 1, () => world.client.handleDatagram(bytes)),
  });
  world.link = {
    name: "192.0.2.10",
    now: () => world.now,
    send(bytes) {
      world.sent.push({ ...decodeCommand(bytes), at: world.now });
      if (!world.deaf) world.camera.handleDatagram(bytes, { ip: 1, port: 2 }, world.now);
    },
    after(ms, action) {
      let cancelled = false;
      timers.add(world.now + ms, () => cancelled || action());
      return () => cancelled = true;
    },
  };
  world.client = new ControlClient(world.link, TIMEOUTS);
  /** Runs the clock until the promise settles. */
  world.run = async (promise) => {
    let settled = false;
    promise.then(() => settled = true, () => settled = true);
    for (;;) {
      for (let i = 0; i < 40; i++) await null;
      if (settled) return promise;
      world.now = Math.min(timers.nextAt, world.camera.nextDeadline);
      assert.ok(world.now < Infinity, "nothing is left to wait for");
      world.camera.handleTimeout(world.now);
      if (timers.nextAt <= world.now) timers.take()();
    }
  };
  world.pass = (ms) => world.run(new Promise((resolve) => world.link.after(ms, resolve)));
  await world.run(world.client.writeRegister(Register.privilege, 2));
  world.sent.length = world.camera.commandsExecuted = 0;
  return world;
}

Deno.test("retries keep the request id, and follow each direction's timeout and count", async () => {
  const world = await bench();
  world.deaf = true;
  await assert.rejects(world.run(world.client.readRegister(0)), {
    code: "timeout",
    pylonCode: 0xE1000007,
  });
  await assert.rejects(world.run(world.client.writeRegister(0, 0)), { code: "timeout" });
  assert.deepEqual(world.sent.map(({ requestId, at }) => [requestId, at - 1]), [
    ...[0, 500, 1000].map((at) => [2, at]),
    ...[1500, 1800, 2100, 2400, 2700].map((at) => [3, at]),
  ]);
});

Deno.test("a late ack and its repeats do not shift later replies", async () => {
  const world = await bench({ slowWrite: { address: Feature.exposure, delay: 700 } });
  await world.run(world.client.writeRegister(Feature.exposure, 77));
  assert.deepEqual([world.sent.length, world.camera.commandsExecuted], [3, 1]);
  const read = world.client.readRegister(Feature.exposure);
  world.link.after(0.5, () => {
    world.client.handleDatagram(encodeAck(0x81, 2, words(1)));
    world.client.handleDatagram(encodeAck(0x83, 3, words(1)));
    world.client.handleDatagram(encodeAck(0x81, 3));
  });
  assert.equal(await world.run(read), 77);
});

Deno.test("PENDING_ACK is waited for, ignored under a wrong id, and bounded", async () => {
  const slow = (announce) =>
    bench({ slowWrite: { address: Feature.exposure, delay: 1400, announce } });
  const once = await slow("once");
  await once.run(once.client.writeRegister(Feature.exposure, 1));
  assert.equal(once.sent.length, 1);
  const wrong = await slow("wrong-id");
  await wrong.run(wrong.client.writeRegister(Feature.exposure, 1));
  assert.equal(wrong.sent.length, 5);
  const endless = await slow("forever");
  await assert.rejects(
    endless.run(endless.client.writeRegister(Feature.exposure, 1)),
    /keeps asking/,
  );
  assert.equal(endless.now, 1 + MAX_PENDING_MS);
});

Deno.test("an error status is a typed error, and the next command still works", async () => {
  const { run, client } = await bench();
  await assert.rejects(run(client.readRegister(0x5000_0000)), {
    code: "camera-status",
    status: 0x8003,
    pylonCode: 0xE1018003,
    message: /invalid address/,
  });
  const bytes = Uint8Array.from({ length: 1200 }, (_, i) => i);
  await run(client.writeMemory(0x2000, bytes));
  assert.deepEqual(await run(client.readMemory(0x2000, 1200)), bytes);
});

Deno.test("the heartbeat keeps control through 2 s without acks; without it control lapses", async () => {
  const world = await bench();
  const notices = [];
  const notify = ({ type }) => notices.at(-1) === type || notices.push(type);
  const stop = startHeartbeat(world.client, world.link, { timeout: 3000, ownPort: 2, notify });
  await world.pass(10_000);
  world.mute = true;
  await world.pass(2000);
  world.mute = false;
  await world.pass(2000);
  assert.deepEqual([notices, world.camera.controlled], [["silent", "answering"], true]);
  world.deaf = true;
  await world.pass(4000);
  world.deaf = false;
  await world.pass(2000);
  assert.deepEqual([notices.slice(2), world.camera.controlled], [
    ["silent", "control-lost"],
    false,
  ]);
  stop();
});

Deno.test("the description is found under each spelling of its URL", async () => {
  for (
    const quirks of [
      { url: "Local:///{name};0x{address};0x{length}?SchemaVersion=1.1.0" },
      { url: "local:CAMERA.ZIP; {address} ; {length}\0garbage", zippedXml: true },
    ]
  ) {
    const { run, client } = await bench(quirks);
    const file = await run(fetchDescription(client));
    assert.equal(String.fromCharCode(file[0], file[1]), quirks.zippedXml ? "PK" : "<?");
  }
});

for (
  const [name, quirks, pathMtu, limit, expected] of [
    ["finds a jumbo path's limit", {}, 9198, 16000, { size: 9196, probed: true }],
    ["finds a standard path", {}, 1500, 9000, { size: 1500, probed: true }],
    ["finds a tunnel's limit", {}, 1420, 1500, { size: 1420, probed: true }],
    [
      "stays within the MTU with a camera that fragments",
      { testPackets: "fragmented" },
      9000,
      9000,
      { size: 9000, probed: true },
    ],
    ["keeps the size of a camera that never answers", { testPackets: "never" }, 9000, 9000, {
      size: 1400,
      probed: false,
    }],
    ["copes with a camera that answers once", { testPackets: "once" }, 9000, 9000, {
      size: 9000,
      probed: true,
    }],
    ["finds a path narrower than 1500", {}, 1006, 1500, { size: 1004, probed: true }],
    ["copes with steps of 512", { packetSizeStep: 512, refusesOddPacketSize: true }, 1500, 9000, {
      size: 1024,
      probed: true,
    }],
    ["copes with steps of 100", { packetSizeStep: 100 }, 1450, 1500, { size: 1400, probed: true }],
    ["uses the size read back", { packetSizeStep: 64 }, 8000, 9000, { size: 8000, probed: true }],
    ["copes with refusals", { packetSizeStep: 4, refusesOddPacketSize: true }, 7001, 9001, {
      size: 7000,
      probed: true,
    }],
    [
      "copes with a coarser step than 4",
      { packetSizeStep: 8, refusesOddPacketSize: true },
      7001,
      9000,
      { size: 7000, probed: true },
    ],
  ]
) {
  Deno.test(`packet size negotiation ${name}`, async () => {
    const world = await bench(quirks, { packetSize: 1400 });
    const arrives = (size) =>
      Promise.resolve(
        world.tests.splice(0).some((t) => t.size === size && (t.mayFragment || size <= pathMtu)),
      );
    assert.deepEqual(await world.run(negotiatePacketSize(world.client, limit, arrives)), expected);
    assert.equal(world.camera.memory.get(Register.packetSize), expected.size);
    assert.ok(world.sent.length < (quirks.packetSizeStep > 64 ? 400 : 160));
    if (expected.probed && expected.size === limit) assert.equal(world.fired, 1);
  });
}
