// A stream's own capture, over real sockets.

import assert from "node:assert/strict";
import { diagnose } from "../../../tools/diagnosis/mod.ts";
import { CLI, gigerx, hasProgram, run } from "../../support/cli.ts";
import { BACKENDS, Emulator, rig, take, until } from "../../support/emulator.ts";

const CAMERA = { width: 160, height: 120, fps: 200, memoryFrames: 64 };
const MOD = new URL("../../../mod.ts", import.meta.url).href;

function tempFile() {
  const folder = Deno.makeTempDirSync();
  return {
    path: `${folder}/run.pcapng`,
    [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }),
  };
}

/** Starts a program, and sends it Ctrl-C once it has printed `text`. */
async function interrupted(args, text) {
  const options = { args: ["run", "-A", ...args], stdout: "null", stderr: "piped" };
  const child = new Deno.Command(Deno.execPath(), options).spawn();
  let printed = "";
  for await (const piece of child.stderr.pipeThrough(new TextDecoderStream())) {
    if (!printed.includes(text) && (printed + piece).includes(text)) child.kill("SIGINT");
    printed += piece;
  }
  await child.status;
  return printed;
}

Deno.test("on every back end, the capture shows what the receiver counted", async () => {
  await using r = await rig({
    camera: { ...CAMERA, frames: 12, fps: 25 },
    link: { drops: [[3, 2, 4], [9, 7, 7]] },
  });
  for (const backend of BACKENDS) {
    using file = tempFile();
    const stream = await r.camera.stream({ backend, capture: file.path });
    const frames = await take(stream, 12);
    await stream.close();
    const { streams: [seen], capture, findings } = await diagnose(file.path);
    assert.deepEqual(
      [seen.frames.complete, seen.resendRequests, seen.destination, seen.camera.supportsResend],
      [
        frames.filter(({ ok }) => ok).length,
        stream.statistics.resendRequests,
        stream.info.destination,
        true,
      ],
      backend,
    );
    assert.equal(capture.origin.socketDrops === null, backend === "portable");
    assert.ok(!findings.some(({ code }) => code === "capture-drop"));
  }
});

Deno.test("a bad capture option is refused, and the camera can still stream", async () => {
  await using r = await rig({ camera: CAMERA });
  using file = tempFile();
  Deno.writeTextFileSync(file.path, "kept");
  for (
    const [capture, message] of [
      [file.path, /already exists/],
      [true, /needs a file/],
      [{ path: file.path, maxMegabytes: 0 }, /1 to 1000/],
      [{ path: file.path, size: 3 }, /no option "size"/],
    ]
  ) await assert.rejects(r.camera.stream({ capture }), { message });
  assert.equal(Deno.readTextFileSync(file.path), "kept");
  await take(await r.camera.stream({ capture: { path: file.path, overwrite: true } }), 3);
  await r.camera.close();
  assert.ok((await diagnose(file.path)).streams[0].frames.complete >= 3);
});

Deno.test("the capture is written when the camera is lost, without any close", async () => {
  await using r = await rig({ camera: CAMERA }, { heartbeatTimeout: 500 });
  using file = tempFile();
  await take(await r.camera.stream({ capture: file.path }), 3);
  await r.emulator.close();
  await until(async () => (await diagnose(file.path).catch(() => {}))?.streams.length === 1);
});

Deno.test("Ctrl-C writes the capture of a program whose own thread is blocked", async () => {
  await using emulator = await Emulator.start({ camera: CAMERA });
  using file = tempFile();
  Deno.writeTextFileSync(
    `${file.path}.js`,
    `import { Camera } from "${MOD}";
    const camera = await Camera.open("${emulator.address}");
    const stream = await camera.stream({ capture: ${JSON.stringify(file.path)} });
    for (let i = 0; i < 3; i++) (await stream.retrieve()).release();
    console.error("blocked");
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);`,
  );
  await interrupted(["--unstable-net", `${file.path}.js`], "blocked");
  assert.ok((await diagnose(file.path)).streams[0].frames.complete >= 3);
});

Deno.test("grab points to --capture, and writes it on Ctrl-C and on a timeout", async () => {
  const link = { drops: [[1, 2, 2]] };
  await using emulator = await Emulator.start({ camera: { ...CAMERA, frames: 5 }, link });
  using file = tempFile();
  const grab = ["grab", emulator.address];
  const failed = await gigerx(...grab, "--frames", "5", "--enable-resend", "false");
  assert.match(failed.stderr, /--capture/);
  const printed = await interrupted([CLI, ...grab, "--capture", file.path], "back end");
  assert.match(printed, /gigerx diagnose .*run\.pcapng/);
  assert.equal((await diagnose(file.path)).cameras.length, 1);
  assert.match((await gigerx(...grab, "--capture", file.path)).stderr, /already exists.*--force/);
  const timedOut = await gigerx(...grab, "--timeout", "700", "--capture", file.path, "--force");
  assert.equal(timedOut.code, 1);
  assert.equal((await diagnose(file.path)).streams[0].frames.complete, 5);
});

Deno.test("tshark reads the capture's commands, leaders and requests", {
  ignore: !hasProgram("tshark"),
}, async () => {
  await using r = await rig({ camera: { ...CAMERA, frames: 5 }, link: { drops: [[1, 2, 2]] } });
  using file = tempFile();
  const stream = await r.camera.stream({ capture: file.path });
  await take(stream, 5);
  await stream.close();
  const port = (address) => address.split(":")[1];
  const { code, stdout } = await run("tshark", [
    ...["-r", file.path, "-o", "ip.check_checksum:TRUE", "-T", "fields"],
    ...["-d", `udp.port==${port(r.emulator.address)},gvcp`],
    ...["-d", `udp.port==${port(stream.info.destination)},gvsp`],
    ...["ip.checksum.status", "gvsp.sizex", "_ws.col.Info"].flatMap((field) => ["-e", field]),
  ]);
  const rows = stdout.trim().split("\n").map((line) => line.split("\t"));
  assert.ok(code === 0 && rows.every(([checksum]) => checksum === "1"));
  assert.ok(rows.filter(([, width]) => width === "160").length >= 5);
  assert.match(stdout, /DISCOVERY_ACK[^]*WRITEREG_CMD[^]*TRAILER[^]*PACKETRESEND_CMD/);
  assert.doesNotMatch(stdout, /Malformed/);
});
