// The Windows build of Deno under Wine. Wine has the real calls but Linux's queues and timers, so
// these tests show logic, not speed. The camera is the emulator, run by the Linux Deno.

import assert from "node:assert/strict";
import { Namespace } from "../../tools/dev/bench/network/namespace.ts";
import { CLI, run } from "../support/cli.ts";
import { Emulator, sleep } from "../support/emulator.ts";
import { sh } from "../support/namespace.ts";
import { hasWine, onWindows, windowsPath, windowsTest, WINE } from "../support/systems.ts";

const inTests = (path) => windowsPath(new URL(`../${path}`, import.meta.url).pathname);
const COUNT_EXACT_FRAMES = inTests("support/count_exact_frames.ts");
const GIGERX = ["run", "-A", windowsPath(CLI)];
const SMALL = { width: 64, height: 48, fps: 20, memoryFrames: 64 };
const ignore = !hasWine;

async function json(running) {
  const { code, stdout, stderr } = await running;
  assert.equal(code, 0, stdout + stderr);
  return JSON.parse(stdout);
}

const countExactFrames = (address, frames, options = {}) =>
  json(
    run(WINE, [
      "deno",
      "run",
      "-A",
      COUNT_EXACT_FRAMES,
      address,
      `${frames}`,
      JSON.stringify(options),
    ]),
  );

Deno.test("Windows: both back ends pass the socket checks", { ignore }, async () => {
  const file = inTests("transport/sockets/back_ends_test.ts");
  const { code, stdout } = await onWindows("deno", ["test", "-A", "--no-check", file]);
  assert.equal(code, 0, stdout);
  assert.doesNotMatch(stdout, /ignored/);
});

Deno.test("Windows: demo shows every frame whole with resend on", { ignore }, async () => {
  const { runs: [off, on] } = await json(
    onWindows("deno", [...GIGERX, "demo", "--frames", "20", "--json"]),
  );
  assert.deepEqual([on.backend, on.exact], ["socket", 20]);
  assert.ok(off.exact < 10);
});

windowsTest(
  import.meta,
  "Windows: full HD in gigabit bursts is exact, clean and at 1 % loss",
  async () => {
    for (const loss of [0, 0.01]) {
      // The frames are few and far apart, so that this holds on a busy machine too.
      const camera = { width: 1920, height: 1080, fps: 2, memoryFrames: 8 };
      await using emulator = await Emulator.start({ camera, link: { loss } });
      const { system, exact, failures, info, statistics } = await countExactFrames(
        emulator.address,
        6,
        {
          receiveThreadPriority: 25,
        },
      );
      assert.match(system, /windows/);
      assert.deepEqual([exact, failures], [6, []]);
      assert.deepEqual([info.backend, info.receiveThreadPriority], ["socket", 25]);
      assert.ok(info.socketBufferSize >= 4096);
      assert.equal(statistics.packetsRecovered > 0, loss > 0);
    }
  },
);

for (const event of ["ctrl-c", "ctrl-break", "close"]) {
  windowsTest(
    import.meta,
    `Windows: the camera is released on the console event ${event}`,
    async () => {
      const file = await Deno.makeTempFile();
      // The heartbeat timeout is so long that only a release can free the camera.
      const env = { GIGERX_CONSOLE_EVENT: windowsPath(file), PYLON_GIGE_HEARTBEAT: "600000" };
      const deno = ["deno", "run", "-A", "--preload", inTests("support/console_event.ts")];
      await using emulator = await Emulator.start({ camera: SMALL });
      const programs = {
        library: [COUNT_EXACT_FRAMES, emulator.address, "2000"],
        command: [windowsPath(CLI), "grab", emulator.address],
      };
      for (const [name, program] of Object.entries(programs)) {
        await Deno.writeTextFile(file, "");
        const before = (await emulator.status()).frames;
        const running = run(WINE, [...deno, ...program], { env });
        // Starting under Wine can take longer than `until` waits.
        let ended = false;
        running.finally(() => ended = true);
        while (!ended && (await emulator.status()).frames < before + 20) await sleep(50);
        await Deno.writeTextFile(file, event);
        const { stdout, stderr } = await running;
        const { controlled, acquiring } = await emulator.status();
        assert.deepEqual({ name, controlled, acquiring }, {
          name,
          controlled: false,
          acquiring: false,
        });
        // `grab` takes Ctrl-C as the end of its work, and gives its summary.
        assert.equal(
          /frames/i.test(stdout),
          name === "command" && event !== "close",
          stdout + stderr,
        );
        assert.doesNotMatch(stderr, /error|panic/i);
      }
      await Deno.remove(file);
    },
  );
}

windowsTest(
  import.meta,
  "Windows: each adapter has its own broadcasts, multicast and MTU",
  async () => {
    await using stack = new AsyncDisposableStack();
    for (const [net, mtu] of [[1, 1500], [2, 9000]]) {
      const far = stack.use(await Namespace.create());
      await sh(
        `ip link add port${net} mtu ${mtu} type veth peer name far mtu ${mtu} netns ${far.pid}
      ip addr add 10.${net}.0.1/24 dev port${net}; ip link set port${net} up`,
      );
      await far.shell(
        `ip addr add 10.${net}.0.2/24 dev far; ip link set far up; ip route add default dev far`,
      );
      const emulate = [
        CLI,
        "emulate",
        `10.${net}.0.2`,
        "--discoverable",
        "--width",
        "320",
        "--height",
        "240",
        "--fps",
        "5",
      ];
      await stack.use(far.spawn(Deno.execPath(), "run", "-A", ...emulate)).printed("listening");
    }
    const { cameras: found } = await json(run(WINE, ["deno", ...GIGERX, "discover", "--json"]));
    assert.deepEqual(found.map((camera) => [camera.ip, camera.interface]), [["10.1.0.2", "port1"], [
      "10.2.0.2",
      "port2",
    ]]);

    for (const transmissionType of ["Multicast", "SubnetDirectedBroadcast"]) {
      const { exact, info } = await countExactFrames("10.2.0.2", 3, {
        transmissionType,
        packetSize: "auto",
      });
      assert.deepEqual([exact, info.packetSize], [3, 9000]);
    }

    const { stdout } = await run(WINE, ["deno", ...GIGERX, "doctor", "10.1.0.2", "--json"]);
    const { interfaces: [port], findings } = JSON.parse(stdout);
    assert.deepEqual([port.name, port.mtu], ["port1", 1500]);
    // Wine makes up a speed for a virtual adapter.
    assert.ok(port.speedMbps > 0);
    const advice = JSON.stringify(findings);
    for (const words of [/advfirewall/, /Jumbo Packet/, /Receive Buffers/]) {
      assert.match(
        advice,
        words,
      );
    }
    assert.doesNotMatch(advice, /sysctl|sudo|ethtool|\bnft\b|\/proc/);
  },
);

windowsTest(import.meta, "Windows: paths, file names and binary standard output", async () => {
  const folder = await Deno.makeTempDir({ dir: "/tmp" });
  await using emulator = await Emulator.start({ camera: SMALL });
  const grab = (out) =>
    run(WINE, [
      "deno",
      ...GIGERX,
      "grab",
      emulator.address,
      "--frames",
      "2",
      "--format",
      "raw",
      "--out",
      out,
    ]);
  const { code, stderr } = await grab(`${windowsPath(folder)}\\Bilder für 相机 #1\\`);
  assert.equal(code, 0, stderr);
  const saved = [...Deno.readDirSync(`${folder}/Bilder für 相机 #1`)];
  assert.deepEqual(saved.map(({ name }) => name.slice(0, 12)).sort(), [
    "frame-000001",
    "frame-000002",
  ]);
  assert.match((await grab(`${windowsPath(folder)}\\run 12:30`)).stderr, /allows no : in a name/);

  // Text mode would change the bytes 10 and 26.
  const writer = new URL("../../tools/output/output_file.ts", import.meta.url).pathname;
  const script = `import { writeOutput } from "file:///Z:${writer}";
    writeOutput("NUL", "nothing");
    writeOutput("/dev/stdout", Uint8Array.from({ length: 200_000 }, (_, i) => i));`;
  const { stdout } = await new Deno.Command(WINE, { args: ["deno", "eval", script] }).output();
  assert.deepEqual(stdout, Uint8Array.from({ length: 200_000 }, (_, i) => i));
  await Deno.remove(folder, { recursive: true });
});
