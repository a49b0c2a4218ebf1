// What `grab --out` leaves behind and says, when it is cut short or its output cannot keep up.

import assert from "node:assert/strict";
import { CLI, gigerx, hasProgram, run } from "../../support/cli.ts";
import { Emulator, isGradient, until } from "../../support/emulator.ts";
import { hasNamespaces, sh } from "../../support/namespace.ts";
import { hasPython, PYTHON } from "../../support/python.ts";
import { readNpy, readTable, tempFolder } from "../../support/recording.ts";
import { windowsPath, windowsTest, WINE } from "../../support/systems.ts";

const CAMERA = { width: 160, height: 120, fps: 200, memoryFrames: 64 };
const FRAME_BYTES = 160 * 120;
const NUMPY = hasPython("numpy");
const GRAB = [Deno.execPath(), "run", "-A", CLI, "grab"];
const SHELL_GRAB = GRAB.map((word) => `'${word}'`).join(" ");

/** A running grab, whose standard output nobody reads yet. `log` is its standard error so far. */
function startGrab(...args) {
  const [program, ...rest] = [...GRAB, ...args];
  const child = new Deno.Command(program, { args: rest, stdout: "piped", stderr: "piped" }).spawn();
  const grab = { child, log: "" };
  const logged = child.stderr.pipeThrough(new TextDecoderStream())
    .pipeTo(new WritableStream({ write: (text) => void (grab.log += text) }));
  return Object.assign(grab, { code: logged.then(() => child.status).then(({ code }) => code) });
}

/** Checks every pixel against the table's block ids. Returns the frames, and the rows too many. */
async function judgeRecording(stem) {
  const script = `import csv, json, numpy, sys
frames = numpy.load(sys.argv[1] + ".npy", mmap_mode="r")
rows = [row for row in csv.DictReader(open(sys.argv[1] + ".table.csv")) if row["index"]]
y, x = numpy.indices(frames.shape[1:])
for index, frame in enumerate(frames):
    assert int(rows[index]["index"]) == index
    assert (frame == (x + y + int(rows[index]["block_id"])) % 256).all()
print(json.dumps([len(frames), len(rows) - len(frames)]))`;
  const { stdout, stderr } = await run(PYTHON, ["-c", script, stem]);
  assert.equal(stderr, "");
  return JSON.parse(stdout);
}

Deno.test(
  "Ctrl-C or a kill leaves a .npy file that agrees with its table",
  { ignore: !NUMPY },
  async () => {
    using folder = tempFolder();
    for (const [signal, frames] of [["SIGINT", 30], ["SIGKILL", 0], ["SIGKILL", 30]]) {
      await using emulator = await Emulator.start({ camera: CAMERA });
      const stem = `${folder.path}/${signal}-${frames}`;
      const grab = startGrab(emulator.address, "--out", `${stem}.npy`);
      const rows = () =>
        Deno.readTextFile(`${stem}.table.csv`).then(
          (text) => text.split("\n").length - 2,
          () => -1,
        );
      await until(async () => await rows() >= frames);
      grab.child.kill(signal);
      await Promise.all([grab.code, grab.child.stdout.pipeTo(new WritableStream())]);
      const [found, spareRows] = await judgeRecording(stem);
      assert.ok(found + spareRows >= frames && spareRows <= (signal === "SIGKILL" ? 1 : 0));
    }
  },
);

Deno.test("a full disk is named, and leaves the frames that fitted", {
  ignore: !NUMPY || !hasNamespaces,
}, async () => {
  await using emulator = await Emulator.start({ camera: CAMERA });
  using folder = tempFolder();
  // With small frames it is the table that finds the disk full.
  for (const [size, side, least] of [["300k", 120, 15], ["16k", 2, 20]]) {
    const script = `mkdir -p disk && mount -t tmpfs -o size=${size} none disk
      ${SHELL_GRAB} ${emulator.address} --width ${side + 14} --height ${side} --out disk/run.npy
      code=$?; cp disk/* .; exit $code`;
    const { code, stdout, stderr } = await run("unshare", ["-rm", "sh", "-c", script], {
      cwd: folder.path,
    });
    assert.equal(code, 1, stderr);
    assert.match(stderr, /Cannot write disk\/run\.\S+: the disk is full/);
    const [frames, spareRows] = await judgeRecording(`${folder.path}/run`);
    assert.ok(
      frames >= least && spareRows === 0 && stdout.includes(`Saved ${frames} frames`),
      stdout,
    );
    assert.equal(readNpy(`${folder.path}/run.npy`).data.length, frames * (side + 14) * side);
  }
});

Deno.test("a slow reader is blamed, not the network, and its frames stay aligned", async () => {
  await using emulator = await Emulator.start({ camera: CAMERA });
  using folder = tempFolder();
  const table = `${folder.path}/t.csv`;
  const grab = startGrab(
    emulator.address,
    ...`--frames 80 --max-num-buffer 30 --out - --table ${table}`.split(" "),
  );
  await until(async () => (await emulator.status()).frames > 150);
  const bytes = await new Response(grab.child.stdout).bytes();
  assert.equal(await grab.code, 0);
  assert.match(grab.log, /x no-buffer.*The program that reads the frames is too slow/);
  assert.doesNotMatch(grab.log, /diagnose|Release frames/);
  const rows = readTable(table), written = rows.filter(({ index }) => index);
  assert.deepEqual([rows.length, bytes.length], [80, written.length * FRAME_BYTES]);
  for (const { index, block_id } of written) {
    const data = bytes.subarray(index * FRAME_BYTES).subarray(0, FRAME_BYTES);
    assert.ok(isGradient({ ...CAMERA, data, blockId: BigInt(block_id) }));
  }
});

Deno.test("a closed pipe ends the grab, and so does Ctrl-C while the reader is stuck", async () => {
  await using emulator = await Emulator.start({ camera: CAMERA });
  for (const closes of [true, false]) {
    const before = (await emulator.status()).frames;
    const grab = startGrab(emulator.address, "--out", "-");
    await until(async () =>
      grab.log.includes("ffmpeg") && (await emulator.status()).frames > before + 100
    );
    if (closes) await grab.child.stdout.cancel();
    else {
      await until(() => /reader of the pipe is too slow, or stuck/.test(grab.log));
      grab.child.kill("SIGINT");
    }
    assert.equal(await grab.code, 0, grab.log);
    assert.match(grab.log, closes ? /The reader closed the pipe/ : /The reader stopped reading/);
    assert.equal((await emulator.status()).controlled, false);
    if (!closes) await grab.child.stdout.cancel();
  }
});

Deno.test("ffmpeg reads Y4M from a named pipe", { ignore: !hasProgram("ffmpeg") }, async () => {
  await using emulator = await Emulator.start({ camera: CAMERA });
  using folder = tempFolder();
  const [pipe, shown] = [`${folder.path}/live.y4m`, `${folder.path}/shown`];
  await sh(`mkfifo ${pipe}`);
  const [{ code, stderr }] = await Promise.all([
    gigerx("grab", emulator.address, "--frames", "5", "--out", pipe),
    run("ffmpeg", ["-nostdin", "-i", pipe, "-f", "rawvideo", shown]),
  ]);
  assert.equal(code, 0, stderr);
  assert.ok(
    isGradient({
      ...CAMERA,
      data: Deno.readFileSync(shown).subarray(4 * FRAME_BYTES),
      blockId: 5n,
    }),
  );
});

Deno.test("frames are not written to a terminal", { ignore: !hasProgram("script") }, async () => {
  const command = `${SHELL_GRAB} 127.0.0.1:9 --out -`;
  const { code, stdout } = await run("script", ["-qec", command, "/dev/null"]);
  assert.deepEqual([code, /to this terminal/.test(stdout)], [2, true]);
});

windowsTest(import.meta, "on Windows, a pipe and a .npy file get every byte as it is", async () => {
  await using emulator = await Emulator.start({
    camera: { ...CAMERA, quirks: { restartsIds: true } },
  });
  using folder = tempFolder();
  const args = ["deno", "run", "-A", windowsPath(CLI), "grab", emulator.address, "--frames", "3"];
  const grab = (out) => new Deno.Command(WINE, { args: [...args, "--out", out] }).output();
  const piped = await grab("-");
  assert.equal(piped.code, 0, new TextDecoder().decode(piped.stderr));
  assert.ok(isGradient({ ...CAMERA, data: piped.stdout.subarray(2 * FRAME_BYTES), blockId: 3n }));
  await grab(windowsPath(`${folder.path}/run.npy`));
  assert.deepEqual(readNpy(`${folder.path}/run.npy`), {
    type: "|u1",
    shape: [3, 120, 160],
    data: piped.stdout,
  });
});
