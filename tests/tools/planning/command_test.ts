import assert from "node:assert/strict";
import { Camera } from "../../../mod.ts";
import { gigerx } from "../../support/cli.ts";
import { Emulator } from "../../support/emulator.ts";

Deno.test("plan says when cameras do not fit, and which rates do", async () => {
  const cameras = ["--camera", "1920x1080:Mono8@30", "--camera", "1920x1080:Mono8@30"];
  const [json, text, wrong] = await Promise.all([
    gigerx("plan", ...cameras, "--packet-size", "1500", "--reserve", "5", "--json"),
    gigerx("plan", ...cameras),
    gigerx("plan", ...cameras, "--apply"),
  ]);
  const { fits, cameras: [first] } = JSON.parse(json.stdout);
  assert.deepEqual([json.code, fits, first.bytesPerFrame], [0, false, 2173364]);
  assert.match(text.stdout, /does not fit.*\nThe highest frame rates that fit: 27\.2\d, 27\.2\d\./);
  assert.equal(wrong.code, 2);
});

Deno.test("plan reads live cameras, and writes only with --apply and a plan that fits", async () => {
  await using one = await Emulator.start({ camera: { width: 1280, height: 720, fps: 40 } });
  await using two = await Emulator.start({ camera: { width: 640, height: 480, packetSize: 4000 } });
  const stored = async ({ address }) => {
    await using camera = await Camera.open(address, {
      accessMode: "Monitor",
      releaseOnSignal: false,
    });
    return [
      await camera.get("GevSCPD"),
      await camera.get("GevSCFTD"),
      await camera.get("GevSCBWR"),
    ];
  };
  const before = await stored(two);
  const read = JSON.parse(
    (await gigerx("plan", one.address, `${two.address}@50`, "--json")).stdout,
  );
  assert.deepEqual(read.cameras.map((c) => [c.payloadBytes, c.frameRate, c.packetSize]), [[
    921600,
    40,
    1500,
  ], [307200, 50, 4000]]);
  const refused = await gigerx("plan", one.address, `${two.address}@500`, "--apply");
  assert.deepEqual([refused.code, await stored(two)], [1, before]);
  const { stdout } = await gigerx(
    "plan",
    one.address,
    two.address,
    "--reserve",
    "8",
    "--apply",
    "--json",
  );
  const planned = JSON.parse(stdout).cameras.map((
    c,
  ) => [c.interPacketDelayTicks, c.frameTransmissionDelayTicks, 8]);
  assert.ok(planned[1][0] > 0 && planned[1][1] > 0);
  assert.deepEqual([await stored(one), await stored(two)], planned);
});

Deno.test("plan takes the cameras' port speed from them, or says what it assumed", async () => {
  await using camera = await Emulator.start({
    camera: { width: 320, height: 240, linkMbps: 1000 },
  });
  const [live, described] = await Promise.all([
    gigerx("plan", camera.address, "--link", "100", "--json"),
    gigerx("plan", "--camera", "320x240:Mono8@30", "--link", "100"),
  ]);
  assert.deepEqual([JSON.parse(live.stdout).cameraLinkMbps, live.stderr], [1000, ""]);
  assert.match(described.stderr, /assumes .* 100 Mbit\/s.*--camera-link 1000/);
});
