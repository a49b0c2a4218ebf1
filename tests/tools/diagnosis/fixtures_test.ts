import assert from "node:assert/strict";
import { LocalPool } from "../../../receiver/core/buffer_pool.ts";
import { Receiver } from "../../../receiver/core/receiver.ts";
import { DRIVERS, RESEND_DEFAULTS } from "../../../resend/parameters.ts";
import { diagnose } from "../../../tools/diagnosis/mod.ts";
import { FIXTURES } from "../../../tools/dev/fixtures/fixtures.ts";
import { record } from "../../../tools/dev/fixtures/recorder.ts";
import { u16, u32 } from "../../../transport/common/bytes.ts";
import { decodeCommand, decodeResend } from "../../../transport/protocol/gvcp.ts";
import { SlotMemory } from "../../../transport/common/packet_memory.ts";
import { fixture, FIXTURE_FOLDER, ids, parsePcap } from "../../support/captures.ts";

/** The first camera's datagrams, with times in ms. */
async function datagrams(name) {
  const records = await parsePcap(fixture(name));
  return records.filter(({ data }) => [u32(data, 26), u32(data, 30)].includes(0xC000_020A))
    .map(({ us, data }) => ({
      at: Number(us - records[0].us) / 1000,
      isStream: u16(data, 34) === 20202,
      payload: data.subarray(42, 34 + u16(data, 38)),
    }));
}

/** Feeds a capture's stream to the receiver at the capture's times. Nothing answers its requests. */
function replay(packets, { camera, resend }, changes) {
  const { width, height, packetSize } = camera;
  const pool = new LocalPool(16, width * height);
  const memory = new SlotMemory(1, packetSize);
  const result = { requests: [], frames: [] };
  let arrived;
  const config = {
    payloadSize: width * height,
    packetSize,
    resend: { ...RESEND_DEFAULTS, ...resend, ...changes },
  };
  const receiver = new Receiver(config, pool, {
    request: (request, at) => result.requests.push({ ...request, at, arrived }),
    deliver({ reason, blockLow, buffer, size }) {
      const exact = () =>
        size === width * height && pool.buffers[buffer].subarray(0, size)
          .every((value, i) => value === (i % width + Math.floor(i / width) + blockLow) % 256);
      if (!reason) result.frames.push(exact() ? blockLow : "corrupt");
      pool.release(buffer);
    },
  });
  const runUntil = (time) => {
    arrived = undefined;
    while (receiver.nextDeadline < time) receiver.handleTimeout(receiver.nextDeadline);
  };
  for (const { at, payload } of packets.filter(({ isStream }) => isStream)) {
    runUntil(at);
    memory.bytes.set(payload);
    arrived = u32(payload, 4) & 0xFFFFFF;
    receiver.handleDatagram(memory, 0, payload.length, at);
  }
  runUntil(Infinity);
  return result;
}

const range = ({ blockLow, first, last }) => `${blockLow}:${first}-${last}`;

Deno.test("fixtures/ is what `deno task fixtures` writes", () => {
  const names = [...Deno.readDirSync(FIXTURE_FOLDER)].map(({ name }) => name).sort();
  assert.deepEqual(names, Object.keys(FIXTURES).map((name) => `${name}.pcap`).sort());
  for (const [name, scenario] of Object.entries(FIXTURES)) {
    const [fresh, stored] = [record(scenario).bytes, fixture(name)];
    assert.ok(fresh.length === stored.length && fresh.every((byte, i) => byte === stored[i]), name);
  }
});

for (const [name, { cameras: [setup] }] of Object.entries(FIXTURES)) {
  Deno.test(`fixture ${name}: its finding, and its replay under each driver`, async () => {
    const seen = [];
    const report = await diagnose(fixture(name), {
      onFrame: (frame) => frame.stream === 0 && seen.push(frame),
    });
    if (!name.startsWith("figure")) assert.equal(report.findings[0]?.code ?? "clean", name);
    const packets = await datagrams(name);
    const recorded = packets.map(({ payload }) => decodeCommand(payload))
      .filter((command) => command?.code === 0x40).map(decodeResend);
    const complete = seen.filter(({ status }) => status === "complete").map((f) =>
      Number(f.blockId)
    );
    const idsOf = (key) =>
      seen.flatMap((frame) =>
        frame[key].flatMap(({ first, last }) =>
          ids(first, last).map((id) => [Number(frame.blockId), id])
        )
      );
    const covers = (request, [block, id]) =>
      request.blockLow === block && request.first <= id && id <= request.last;
    // Where the receiver saw what the capture did, its requests come out the same.
    if (!/host-drop|capture-drop/.test(name)) {
      assert.deepEqual(replay(packets, setup).requests.map(range), recorded.map(range));
    }
    for (const driver of DRIVERS) {
      const { requests, frames } = replay(packets, setup, { driver, enableResend: true });
      assert.deepEqual(frames, complete, driver);
      if (report.streams.every(({ packets, frames }) => packets.missing + frames.skipped === 0)) {
        assert.deepEqual(requests, [], driver);
      }
      // No driver asks for packets that cannot pass, or that the camera has already refused.
      const hopeless = /mtu-mismatch|unavailable/.test(name);
      const lost = idsOf("lostRanges");
      const asked = lost.filter((packet) => requests.some((request) => covers(request, packet)));
      if (driver === "adaptive") assert.ok(asked.length > 0 || lost.length === 0 || hopeless);
      else {
        if (!hopeless) assert.deepEqual(asked, lost, driver);
        const missing = idsOf("missingRanges");
        assert.ok(
          requests.every((r) =>
            missing.some(([block, id]) => r.blockLow === block && r.first === id)
          ),
          driver,
        );
      }
    }
  });
}

Deno.test("figure 111: a hole is requested once five later packets have arrived", async () => {
  const packets = await datagrams("figure-111");
  const requests = (resendRequestBatching) =>
    replay(packets, FIXTURES["figure-111"].cameras[0], { resendRequestBatching }).requests
      .map(({ arrived, first, last }) => [arrived, first, last]);
  assert.deepEqual(requests(0), [[1005, 997, 997], [1005, 998, 998], [1005, 999, 999], [
    1007,
    1002,
    1002,
  ]]);
  assert.deepEqual(requests(80), [[1005, 997, 999], [1007, 1002, 1002]]);
});

for (const [name, waits] of [["figure-112", [2, 4, 6]], ["figure-113", [0, 2, 4]]]) {
  Deno.test(`${name}: three requests for 1002, and the tail after PacketTimeout`, async () => {
    const packets = await datagrams(name);
    const arrival = (id) => packets.find((p) => p.isStream && u16(p.payload, 6) === id).at;
    const { requests } = replay(packets, FIXTURES[name].cameras[0]);
    assert.deepEqual(
      requests.map((
        { first, at },
      ) => [first, +(at - arrival(first === 1002 ? 1003 : 2998)).toFixed(3)]),
      [...waits.map((wait) => [1002, wait]), [2999, 40]],
    );
  });
}
