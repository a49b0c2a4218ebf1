// `interPacketDelay: "auto"` over real sockets. The emulator's queue runs on the times at which
// packets should have left, so the load of this machine does not change what it drops.

import assert from "node:assert/strict";
import { Camera } from "../../../mod.ts";
import { DelayRegister } from "../../../receiver/stream/delay_register.ts";
import { Feature } from "../../../tools/simulator/camera_xml.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import { Status } from "../../../transport/protocol/status.ts";
import { proxiedCamera } from "../../support/control_proxy.ts";
import { isGradient, rig, take, until } from "../../support/emulator.ts";
import { program, streaming } from "../../support/program.ts";

const OLD_DELAY = 77;
const camera = {
  width: 320,
  height: 240,
  fps: 20,
  packetDelayTicks: OLD_DELAY,
  quirks: { noResend: true },
};
const link = { hopMbps: 40, hopQueueKb: 16 };
const AUTO = { interPacketDelay: "auto" };

async function untilWhole(stream) {
  let inRow = 0;
  await until(async () => {
    const [frame] = await take(stream, 1);
    inRow = frame.ok && isGradient(frame) ? inRow + 1 : 0;
    return inRow === 3;
  });
}

Deno.test("it is opt-in, saves the frames, reports its value and restores the old one", async () => {
  await using r = await rig({ camera, link });
  {
    await using plain = await r.camera.stream();
    const frame = (await take(plain, 3))[2];
    assert(frame.queueOverflow);
    assert.match(frame.message, /interPacketDelay "auto"/);
    assert.equal(plain.info.pacing, undefined);
  }
  const stream = await r.camera.stream(AUTO);
  await untilWhole(stream);
  await stream.whileStopped(() => {});
  assert((await take(stream, 3))[2].ok);
  await until(async () =>
    stream.info.pacing.interPacketDelay === await r.emulator.register(Register.packetDelay)
  );
  assert(stream.info.pacing.interPacketDelay > 20_000);
  await stream.close();
  assert.equal(await r.emulator.register(Register.packetDelay), OLD_DELAY);
  // The restore must not outlive its stream.
  await r.camera.set("GevSCPD", 5);
  await r.camera.close();
  assert.equal(await r.emulator.register(Register.packetDelay), 5);
});

Deno.test("a camera that refuses the write while it streams is stopped for it", async () => {
  await using proxy = await proxiedCamera(camera, link);
  const isAcquiring = () => proxy.writes.findLast(([at]) => at === Feature.acquire)?.[1] === 1;
  proxy.refuse = ({ address, isWrite }) =>
    isWrite && address === Register.packetDelay && isAcquiring() ? Status.accessDenied : undefined;
  await using opened = await Camera.open(proxy.address);
  await untilWhole(await opened.stream(AUTO));
  await opened.close();
  assert.equal(await proxy.emulator.register(Register.packetDelay), OLD_DELAY);
});

Deno.test("each stream channel gets its own old delay back", async () => {
  const addresses = [Register.packetDelay, Register.packetDelay + 0x40];
  for (const channels of [[1], [0, 1], [1, 0]]) {
    await using r = await rig({ camera: { ...camera, streamChannels: 2 } });
    const delays = () => Promise.all(addresses.map((address) => r.emulator.register(address)));
    await r.camera.writeRegister(addresses[1], 33);
    const streams = [];
    for (const streamChannel of channels) {
      streams.push(await r.camera.stream({ ...AUTO, streamChannel }));
    }
    await streams[0].whileStopped(async () => assert.deepEqual(await delays(), [OLD_DELAY, 33]));
    assert.deepEqual(await delays(), [channels.includes(0) ? 0 : OLD_DELAY, 0]);
    for (const stream of streams) await stream.close();
    assert.deepEqual(await delays(), [OLD_DELAY, 33]);
  }
});

Deno.test("the link is no longer blamed once the frame rate has been lowered", async () => {
  // The hop carries 61 of these frames a second.
  await using r = await rig({ camera: { ...camera, fps: 100 }, link });
  await using stream = await r.camera.stream({ ...AUTO, grabStrategy: "LatestImageOnly" });
  await until(() => stream.info.pacing.state === "limited");
  await r.camera.set("AcquisitionFrameRate", 50);
  await take(stream, 50);
  assert.equal(stream.info.pacing.state, "paced");
});

Deno.test("the delay survives a reconnection", async () => {
  await using proxy = await proxiedCamera(camera, link);
  await using opened = await Camera.open(proxy.address, {
    reconnect: true,
    heartbeatTimeout: 1500,
  });
  const stream = await opened.stream(AUTO);
  await untilWhole(stream);
  const reconnected = new Promise((resolve) => opened.on("reconnected", resolve));
  await proxy.write(Register.packetDelay, 0);
  await proxy.write(Register.privilege, 0);
  await reconnected;
  assert(await proxy.emulator.register(Register.packetDelay) > 20_000);
  await opened.close();
  assert.equal(await proxy.emulator.register(Register.packetDelay), OLD_DELAY);
});

Deno.test("a signal restores the old delay", { ignore: Deno.build.os === "windows" }, async () => {
  await using proxy = await proxiedCamera(camera, link);
  const source = streaming(proxy.address).replace("stream()", `stream(${JSON.stringify(AUTO)})`);
  await using user = program(`${source} for await (const frame of stream) frame.release();`);
  await user.prints("streaming");
  await until(async () => await proxy.emulator.register(Register.packetDelay) > 20_000);
  user.kill("SIGTERM");
  await user.ended;
  assert.equal(await proxy.emulator.register(Register.packetDelay), OLD_DELAY);
});

Deno.test("limits that a camera does not state are found by writing and reading back", async () => {
  /** `accept` gives what the register holds after a write, or undefined to refuse it. */
  async function afterWriting(ticks, accept) {
    let held = 0;
    const register = new DelayRegister({
      readRegister: () => Promise.resolve(held),
      writeRegister(_address, value) {
        if (accept(value) === undefined) return Promise.reject(new GigeError("camera-status", ""));
        return Promise.resolve(held = accept(value));
      },
    });
    await register.write(ticks);
    assert.equal(register.value, held);
    return { value: held, ...register.limits };
  }
  assert.equal((await afterWriting(4100, (v) => v - v % 1000)).value, 4000);
  assert.equal((await afterWriting(4900, (v) => v - v % 1000)).value, 5000);
  assert.equal((await afterWriting(4900, (v) => Math.min(v, 3000))).max, 3000);
  assert.equal((await afterWriting(4910, (v) => v % 100 ? undefined : v)).value, 5000);
  const { value, max } = await afterWriting(4900, (v) => v > 3000 ? undefined : v);
  assert(value > 2900 && max === value, `${value}`);
  assert.equal((await afterWriting(4900, () => undefined)).value, 0);
});
