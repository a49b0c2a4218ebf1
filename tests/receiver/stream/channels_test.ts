import assert from "node:assert/strict";
import { Register } from "../../../transport/protocol/registers.ts";
import { isGradient, rig, take } from "../../support/emulator.ts";

Deno.test("two stream channels share one acquisition, and each gets its own resends", async () => {
  await using r = await rig({
    camera: { streamChannels: 2, width: 128, height: 96, fps: 50 },
    link: { loss: 0.05 },
  });
  const isChannel = (channel) => (frame) =>
    isGradient({ ...frame, blockId: frame.blockId + 64n * channel });
  const check = async (stream, channel, width = 128) => {
    for (let whole = 0; whole < 5;) {
      const [frame] = await take(stream, 1);
      if (!frame.ok || frame.width !== width) continue;
      assert.ok(isChannel(channel)(frame));
      whole++;
    }
  };
  await using first = await r.camera.stream();
  await using second = await r.camera.stream({ streamChannel: 1, packetSize: 576 });
  await assert.rejects(r.camera.stream({ streamChannel: 2 }), /stream channels 0 to 1/);
  await assert.rejects(r.camera.stream({ streamChannel: 1 }), /already streaming/);
  await Promise.all([check(first, 0n), check(second, 1n)]);
  assert.ok(second.statistics.packetsRecovered > 0);
  await first.whileStopped(() => r.camera.set("Width", 64));
  await Promise.all([check(first, 0n, 64), check(second, 1n, 64)]);
  await first.close();
  await take(second, 2);
  assert.notEqual(await r.emulator.register(Register.streamPort + 0x40), 0);
  await second.close();
  assert.equal(await r.emulator.register(Register.streamPort + 0x40), 0);
});
