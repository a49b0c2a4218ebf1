// Groups, actions and PTP, against emulators on loopback.

import assert from "node:assert/strict";
import { CameraGroup, enablePtp, prepareAction, readPtp, sendAction } from "../../../mod.ts";
import { planBandwidth } from "../../../tools/planning/mod.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import { isGradient, rig, take } from "../../support/emulator.ts";

const KEYS = { deviceKey: 0x8000_0001, groupKey: 2, groupMask: 6 };

async function rigs(...options) {
  const all = await Promise.all(
    options.map((camera) => rig({ camera: { width: 64, height: 48, ...camera } })),
  );
  return Object.assign(all, {
    cameras: all.map(({ camera }) => camera),
    [Symbol.asyncDispose]: () => Promise.all(all.map((r) => r[Symbol.asyncDispose]())),
  });
}

Deno.test("an action fires a prepared camera, and each refusal is named", async () => {
  await using r = await rig({ camera: { ptpSettleTime: 0 } });
  const send = (options) =>
    sendAction({ ...KEYS, address: r.emulator.address, timeout: 10_000, ...options });
  await prepareAction(r.camera, KEYS);
  await using stream = await r.camera.stream();
  for (const other of [{ deviceKey: 1 }, { groupKey: 3 }, { groupMask: 9 }]) {
    assert.deepEqual(await send({ ...other, timeout: 50 }), []);
  }
  assert.match((await send({ at: 1n }))[0].message, /no reference time.*Switch PTP on/);
  assert.equal((await r.emulator.status()).frames, 0);
  assert.deepEqual(await send({ groupMask: 3 }), [{
    address: r.emulator.address,
    ok: true,
    status: 0,
    message: undefined,
  }]);
  assert.ok(isGradient((await take(stream, 1))[0]));
  await enablePtp(r.camera, { timeout: 0 });
  assert.match((await send({ at: 1n }))[0].message, /action late.*further ahead/);
  await assert.rejects(send({ groupMask: 0 }), /groupMask is 0/);
  await assert.rejects(send({ at: 5 }), /Give a bigint/);
});

Deno.test("PTP settles under both families of names, and two masters do not", async () => {
  await using r = await rigs({ ptpMaster: true }, { ptpNames: "GevIEEE1588" }, { ptpMaster: true });
  const [master, slave, rival] = r.cameras;
  assert.deepEqual(await readPtp(slave), {
    enabled: false,
    state: "Disabled",
    offsetNs: undefined,
    settled: false,
  });
  const statuses = await enablePtp([master, slave]);
  assert.deepEqual(statuses.map(({ state, offsetNs }) => [state, offsetNs]), [
    ["Master", undefined],
    ["Slave", -40],
  ]);
  await assert.rejects(enablePtp(slave, { maxOffsetNs: 10, timeout: 1 }), /is Slave, -40 ns off/);
  await enablePtp(rival);
  await assert.rejects(enablePtp([master, rival], { timeout: 1 }), /each a master/);
});

for (const trigger of ["software", "action", "scheduled"]) {
  Deno.test(`${trigger} triggers give sets through a missed first trigger`, async () => {
    await using r = await rigs(
      { ptpSettleTime: 0, firstBlockId: 100n },
      { ptpSettleTime: 0, missedTriggers: [1, 3], clockStartsAtZero: true, clockDriftPpm: 200 },
    );
    const plan = planBandwidth(Array(2).fill({ payloadBytes: 64 * 48, frameRate: 10 }), {
      linkMbps: 100,
      cameraLinkMbps: 1000,
      pacing: "turns",
    });
    await using group = await CameraGroup.start(r.cameras, {
      trigger,
      plan,
      leadTime: 500,
      setTimeout: 10_000,
    });
    const fired = [];
    while (fired.length < 4) fired.push(await group.fire());
    const ids = [];
    for await (using set of group) {
      ids.push(set.frames.map((frame) => frame?.blockId ?? set.missing[0].reason));
      if (trigger === "scheduled") assert.equal(set.frames[0].timestampNs, fired[set.index].atNs);
      if (set.index === 3) break;
    }
    assert.deepEqual(ids, [[100n, "no-frame"], [101n, 1n], [102n, "no-frame"], [103n, 2n]]);
    // PTP makes the emulator's clock tick 8 times as fast as the plan assumed.
    const ticks = plan.cameras[1].interPacketDelayTicks * (trigger === "scheduled" ? 8 : 1);
    assert.equal(await r[1].emulator.register(Register.packetDelay), ticks);
    await group.close();
    assert.equal(await r.cameras[0].get("TriggerMode"), "Off");
    await assert.rejects(group.retrieve(), { code: "closed" });
  });
}

Deno.test("frames of a wired trigger are matched across clocks, and go on when a camera stops", async () => {
  const wired = { linePulsePeriod: 100, sceneStep: 100 };
  await using r = await rigs(wired, { ...wired, clockStartsAtZero: true, missedTriggers: [5] });
  for (const camera of r.cameras) {
    await camera.setFeatures(
      [["TriggerSource", "Line1"], ["TriggerMode", "On"]].map(([name, value]) => ({ name, value })),
    );
  }
  await using group = await CameraGroup.start(r.cameras, {
    tolerance: 45,
    stream: { maxNumBuffer: 10 },
  });
  for await (using set of group) {
    if (set.complete) assert.deepEqual(set.frames[0].data, set.frames[1].data);
    if (group.statistics.setsComplete >= 6) break;
  }
  await r[1].emulator.close();
  for (let alone = 0; alone < 12;) {
    using set = await group.retrieve(20_000);
    if (set.frames[0]?.ok && !set.frames[1]) alone++;
  }
});
