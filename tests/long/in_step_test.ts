// Four emulated cameras behind one bridge with a narrow port. The kernel drops 1 % of all their
// packets, actions and control included. Each camera films the host's clock, one grey level for
// each ms, so a frame's pixels say which trigger made it, whatever its id and timestamp say.

import assert from "node:assert/strict";
import { TestNetwork } from "../../tools/dev/bench/network/test_network.ts";
import { hasProgram, run } from "../support/cli.ts";

const HOST = new URL("../support/in_step_host.ts", import.meta.url).pathname;
const CAMERA =
  "--discoverable --width 64 --height 48 --pixel-format Mono12 --scene-step 1 --clock-starts-at-zero";
const OWN_FLAGS = [
  "--ptp-master",
  "--missed-triggers 1,200",
  "--ptp-names GevIEEE1588",
  "--clock-drift-ppm 80",
];

const ignore = Deno.build.os !== "linux" || Deno.uid() !== 0 ||
  !["unshare", "nsenter", "ip", "tc", "nft", "tcpdump", "tshark"].every(hasProgram);

async function actionsIn(capture) {
  const fields = ["devicekey", "groupkey", "groupmask", "time"].flatMap((
    name,
  ) => ["-e", `gvcp.cmd.action.${name}`]);
  const { stdout } = await run("tshark", [
    "-r",
    capture,
    "-Y",
    "gvcp.cmd.command == 0x100",
    "-T",
    "fields",
    ...fields,
  ]);
  return stdout.trimEnd().split("\n").map((line) => line.trim().split("\t").map(BigInt));
}

Deno.test(
  "1,000 sets have no wrong frame, through a missed trigger and a restart",
  { ignore },
  async () => {
    await using stack = new AsyncDisposableStack();
    const network = stack.use(await TestNetwork.create({ cameras: 4, mtu: 1500 }));
    const start = async (i) =>
      stack.use(await network.startCamera(i, `${CAMERA} --serial S${i} ${OWN_FLAGS[i]}`));
    const emulators = await Promise.all([0, 1, 2, 3].map(start));
    await network.limitRate(50, 16_000, 3000);
    await network.filter("path", "ip protocol udp numgen random mod 100 < 1");
    const file = await Deno.makeTempFile();
    stack.defer(() => Deno.remove(file));
    const capture = stack.use(
      await network.startCapture(file, { filter: "udp dst port 3956 and udp[10:2] = 0x100" }),
    );

    const addresses = emulators.map((_, i) => network.cameraAddress(i));
    const host = stack.use(network.host.spawn(Deno.execPath(), "run", "-A", HOST, ...addresses));
    const limit = setTimeout(() => host.stop(), 200_000);
    stack.defer(() => clearTimeout(limit));
    await host.printed("time to restart", 120_000);
    await emulators[2].stop();
    await start(2);
    const { code, stdout, stderr } = await host.ended;
    assert.equal(code, 0, stderr);

    const sets = JSON.parse(stdout);
    const wrong = sets.filter(({ time, pixels }) =>
      pixels.some((pixel) => pixel !== null && pixel !== time % 4096)
    );
    assert.deepEqual(wrong, []);
    assert.deepEqual(sets.map(({ index }) => index), [...sets.keys()]);
    const complete = sets.filter(({ pixels }) => !pixels.includes(null)).length;
    assert.ok(complete >= 1000);
    assert.equal(sets[0].pixels[1], null);
    const missing = sets.flatMap(({ missing }) => missing);
    assert.ok(missing.includes("1 no-frame") && missing.includes("2 camera-lost"));
    const { filterDrops, queueDrops } = await network.counters();
    assert.ok(filterDrops.path[0] > 100);
    const reasons = Array.from(
      Map.groupBy(missing, String),
      ([reason, { length }]) => `${reason}: ${length}`,
    );
    console.log(
      `${complete} of ${sets.length} sets complete; ${queueDrops} queue drops; ${
        reasons.sort().join(", ")
      }`,
    );

    // With no program in control, no camera answers the command line's broadcast.
    const keys = ["--device-key", "1", "--group-key", "2", "--group-mask", "3"];
    assert.equal((await network.gigerx("action", ...keys, "--interface", "eth0").ended).code, 1);
    await capture.stop();
    const actions = await actionsIn(file);
    assert.deepEqual(actions[0], [0x11n, 0x22n, 0x33n, BigInt(sets[0].time) * 1_000_000n]);
    assert.deepEqual(actions.filter(([deviceKey]) => deviceKey === 1n), [[1n, 2n, 3n]]);
  },
);
