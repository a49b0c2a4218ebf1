import assert from "node:assert/strict";
import { decode } from "npm:fast-png@8.0.0";
import { CLI, gigerx, run } from "../../support/cli.ts";
import { Emulator, isGradient, until } from "../../support/emulator.ts";

const CAMERA = { width: 160, height: 120, fps: 200, memoryFrames: 64 };

function assertOneLine({ code, stdout, stderr }, expectedCode, message) {
  assert.deepEqual([code, stdout, stderr.trim().split("\n").length], [expectedCode, "", 1], stderr);
  assert.match(stderr, message);
}

Deno.test("demo shows resend off beside resend on, with every pixel checked", async () => {
  const { code, stdout } = await gigerx("demo", "--frames", "20", "--json");
  const [off, on] = JSON.parse(stdout).runs;
  assert.deepEqual([code, on.exact, on.frames.incomplete], [0, 20, 0]);
  assert.ok(off.frames.complete < 10 && off.exact === off.frames.complete);
});

Deno.test("grab applies flags and files, saves exact frames, and overwrites only when asked", async () => {
  await using emulator = await Emulator.start({ camera: CAMERA, link: { loss: 0.03 } });
  const folder = await Deno.makeTempDir();
  await Deno.writeTextFile(`${folder}/a.pfs`, "Height\t50\nNoSuchThing\t1\n");
  await Deno.writeTextFile(
    `${folder}/s.txt`,
    "Driver performance\nResendTimeout 1\nMaxNumBuffer 33\n",
  );
  const args = [
    ...[
      "grab",
      emulator.address,
      "--frames",
      "5",
      "--out",
      `${folder}/out`,
      "--json",
      "--width",
      "90",
    ],
    ...["--pfs", `${folder}/a.pfs`, "--settings", `${folder}/s.txt`, "--driver", "filter"],
    ...["--PacketTimeout", "5", "--software-trigger", "--exposure", "500"],
  ];
  const { stdout, stderr } = await gigerx(...args);
  const { frames, stream } = JSON.parse(stdout);
  assert.deepEqual([frames, stream.maxNumBuffer], [{ total: 5, complete: 5, incomplete: 0 }, 33]);
  assert.match(stderr, /does not use ResendTimeout[^]*line 2/);
  const png = decode(await Deno.readFile(`${folder}/out/frame-000005-block-5.png`));
  assert.ok(png.width === 90 && png.height === 50 && isGradient({ ...png, blockId: 5n }));
  assert.match((await gigerx(...args)).stderr, /already holds frames/);
  assert.equal((await gigerx(...args, "--force")).code, 0);
  assert.equal((await emulator.status()).controlled, false);
  await Deno.remove(folder, { recursive: true });
});

Deno.test("grab explains failed frames, and a stream that never comes", async () => {
  await using emulator = await Emulator.start({ camera: CAMERA, link: { drops: [[1, 3, 4]] } });
  const { stdout } = await gigerx(
    "grab",
    emulator.address,
    "--frames",
    "3",
    "--EnableResend",
    "false",
  );
  assert.match(
    stdout,
    /2 whole, 1 failed[^]*packets-lost \(pylon 0xE1000014\).*\(3-4\)\. Resend is off/,
  );
  const silent = await gigerx(
    "grab",
    emulator.address,
    "--set",
    "TriggerMode=On",
    "--timeout",
    "50",
  );
  assert.deepEqual([silent.code, /TriggerMode is On/.test(silent.stderr)], [1, true]);
});

Deno.test("mistakes get one line and the right exit code", async () => {
  const nobody = "127.0.0.1:9";
  assertOneLine(
    await gigerx("grab", "--reconnect", nobody, "--read-timeout", "20"),
    1,
    /No camera answers/,
  );
  assertOneLine(
    await gigerx("grab", nobody, "--packet-timeout", "x"),
    2,
    /PacketTimeout cannot be/,
  );
  assertOneLine(await gigerx("grab", "300.1.1.1"), 2, /not an IPv4 address/);
  assertOneLine(await gigerx("grab", nobody, "--frame", "1"), 2, /Did you mean --frames/);
  assertOneLine(await gigerx("demo", "--loss", "1"), 2, /such as 1%/);
  const denied = await run(Deno.execPath(), ["run", "--allow-read", CLI, "grab", nobody]);
  assertOneLine(denied, 1, /--allow-net/);
});

Deno.test("without the FFI permission grab works, and says that it is slower", async () => {
  await using emulator = await Emulator.start({ camera: CAMERA });
  const flags = ["run", "--no-config", "--allow-read", "--allow-net", CLI];
  const { stdout, stderr } = await run(Deno.execPath(), [
    ...flags,
    "grab",
    emulator.address,
    "--frames",
    "5",
  ]);
  assert.match(stdout + stderr, /5 whole[^]*slower.*--allow-ffi/);
});

Deno.test("Ctrl-C ends a grab with its summary, and releases the camera", async () => {
  await using emulator = await Emulator.start({ camera: CAMERA });
  const args = ["run", "-A", CLI, "grab", emulator.address, "--json"];
  const child = new Deno.Command(Deno.execPath(), { args, stdout: "piped", stderr: "null" })
    .spawn();
  await until(async () => (await emulator.status()).frames > 40);
  child.kill("SIGINT");
  const { code, stdout } = await child.output();
  assert.ok(code === 0 && JSON.parse(new TextDecoder().decode(stdout)).frames.complete > 0);
  assert.equal((await emulator.status()).controlled, false);
});

Deno.test("a camera's text cannot steer the terminal", async () => {
  await using emulator = await Emulator.start({ camera: { serialNumber: "\x1b[2Jx\ny" } });
  assert.match((await gigerx("discover", emulator.address)).stdout, /\\u001b\[2Jx\\u000ay/);
});
