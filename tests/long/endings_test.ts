// Further ways in which a program ends, or only seems to, and what it must leave behind.

import assert from "node:assert/strict";
import { CLI, hasProgram } from "../support/cli.ts";
import { Emulator, until } from "../support/emulator.ts";
import { testEnding } from "../support/endings.ts";
import { inWorker, MOD, program, streaming } from "../support/program.ts";

const SMALL = { camera: { width: 64, height: 64, fps: 100 } };
const FRAMES = `for await (using frame of stream) console.log("frame");`;
const ON_LINUX = { ignore: Deno.build.os !== "linux" };

for (const signal of ["SIGTERM", "SIGHUP", "SIGUSR2"]) {
  const source = (up) => `${up} for (;;) await camera.set("GainRaw", 1);`;
  testEnding(`${signal} between two writes`, { source, signal });
}
testEnding("an exception in a timer", {
  source: (up) => `${up} setTimeout(() => { throw new Error("bug"); });`,
  status: 1,
});
testEnding("process.exit", { source: (up) => `${up} process.exit(4);`, status: 4 });
testEnding("Deno.exit in its Worker", {
  source: (up) => inWorker(`${up} Deno.exit();`),
  status: 0,
});
testEnding("close() in its Worker", { source: (up) => inWorker(`${up} close();`), status: 0 });
testEnding("an exception in its Worker", { source: (up) => inWorker(`${up} throw 1;`), status: 1 });
testEnding("SIGINT while a Worker has the camera", { source: inWorker, signal: "SIGINT" });
testEnding("Deno.exit in its own signal listener", {
  source: (up) => `process.on("SIGTERM", () => Deno.exit(7)); ${up}`,
  signal: "SIGTERM",
  status: 7,
});
testEnding("a slow shutdown in a listener that runs once", {
  source: (up) =>
    `process.once("SIGINT", () => setTimeout(async () => {
      await camera.get("Width"); await camera.close(); Deno.exitCode = 5; }, 600)); ${up}`,
  signal: "SIGINT",
  status: 5,
});
testEnding("a listener that removes itself and raises the signal again", {
  source: (up) => `process.once("SIGTERM", () => process.kill(process.pid, "SIGTERM")); ${up}`,
  signal: "SIGTERM",
});

Deno.test("one signal releases every camera of the process", async () => {
  await using first = await Emulator.start(SMALL);
  await using second = await Emulator.start(SMALL);
  await using run = program(`{ ${streaming(first.address)} } { ${streaming(second.address)} }`);
  await run.prints("streaming", 2);
  run.kill("SIGINT");
  assert.equal((await run.ended).signal, "SIGINT");
  for (const emulator of [first, second]) assert.equal((await emulator.status()).controlled, false);
});

Deno.test("a Worker's stream goes on after a signal that the main thread handles", async () => {
  await using emulator = await Emulator.start(SMALL);
  await using run = program(`Deno.addSignalListener("SIGINT", () => console.log("listener"));
    ${inWorker(streaming(emulator.address) + FRAMES)}`);
  await run.prints("frame");
  run.kill("SIGINT");
  await run.prints("listener");
  await run.prints("frame", run.count("frame") + 100);
  assert.equal((await emulator.status()).controlled, true);
});

Deno.test("errors that the program handles do not cost it the camera", async () => {
  await using emulator = await Emulator.start(SMALL);
  await using run = program(`process.on("unhandledRejection", () => console.log("handled"));
    ${streaming(emulator.address)}
    addEventListener("error", (event) => { event.preventDefault(); console.log("handled"); });
    Promise.reject(1);
    setTimeout(() => { throw 2; });
    ${FRAMES}`);
  await run.prints("handled", 2);
  await run.prints("frame", run.count("frame") + 50);
  assert.equal((await emulator.status()).controlled, true);
});

Deno.test("under nohup, SIGHUP is still ignored", { ignore: !hasProgram("nohup") }, async () => {
  await using emulator = await Emulator.start(SMALL);
  await using run = program(streaming(emulator.address) + FRAMES, { wrapper: ["nohup"] });
  await run.prints("frame");
  run.kill("SIGHUP");
  await run.prints("frame", run.count("frame") + 80);
  assert.equal((await emulator.status()).controlled, true);
});

Deno.test("a narrow permission is named in full, and granting just that is enough", async () => {
  await using emulator = await Emulator.start(SMALL);
  const source = `try { ${streaming(emulator.address)} } catch (e) { console.log(e.message); }
    Deno.exit();`;
  async function output(...flags) {
    await using run = program(source, { flags });
    await run.ended;
    return run.output;
  }
  const entry = `--allow-read=${new URL(MOD).pathname}`;
  const [folder] = /--allow-read=[^,]+/.exec(await output(entry, "--allow-net"));
  assert.match(await output(folder, `--allow-net=${emulator.address}`), /add 127\.0\.0\.1 to/);
  assert.match(await output(folder, "--allow-net=127.0.0.1"), /^streaming$/m);
});

for (const flags of [[], ["--frames", "1000000", "--json"]]) {
  Deno.test(`${["grab", ...flags].join(" ")} ends when nobody reads it`, async () => {
    await using emulator = await Emulator.start(SMALL);
    const args = ["run", "-A", CLI, "grab", emulator.address, "--chunks", ...flags];
    const pipes = { stdout: "piped", stderr: "piped", signal: AbortSignal.timeout(30_000) };
    const child = new Deno.Command(Deno.execPath(), { args, ...pipes }).spawn();
    await until(async () => (await emulator.status()).acquiring);
    await Promise.all([child.stdout.cancel(), child.stderr.cancel()]);
    assert.deepEqual([(await child.status).code, (await emulator.status()).controlled], [0, false]);
  });
}

const USED = `const used = async () => {
  await new Promise((resolve) => setTimeout(resolve, 700));
  const [descriptors, threads] = ["fd", "task"].map((kind) => [...Deno.readDirSync("/proc/self/" + kind)].length);
  return { descriptors, threads, mib: Deno.memoryUsage().rss >> 20 };
};`;

/** Runs `round` twice, and then `times` more. Returns by how much the process grew in those. */
async function growth(setUp, round, times) {
  await using run = program(`${USED} ${setUp}
    const rounds = async (times) => { for (let i = 0; i < times; i++) { ${round} } return await used(); };
    console.log("RESULT", JSON.stringify([await rounds(2), await rounds(${times})]));
    Deno.exit();`);
  await run.ended;
  assert.match(run.output, /RESULT/);
  const [before, after] = JSON.parse(run.output.split("RESULT")[1]);
  return Object.fromEntries(Object.keys(after).map((key) => [key, after[key] - before[key]]));
}

Deno.test("opening and closing leaks no descriptor, thread or pool", ON_LINUX, async () => {
  await using emulator = await Emulator.start(SMALL);
  const round = `${streaming(emulator.address)} await camera.close();`;
  const grown = await growth("", round, 10);
  // Each round has a pool of 2 MiB, and two workers of about 15 MiB.
  assert.ok(grown.descriptors <= 0 && grown.threads <= 2 && grown.mib < 60, JSON.stringify(grown));
});

Deno.test(
  "closed streams give their pools back, while held frames stay valid",
  ON_LINUX,
  async () => {
    await using emulator = await Emulator.start({ camera: { width: 2048, height: 2048 } });
    const setUp = `const { Camera } = await import("${MOD}");
    const camera = await Camera.open("${emulator.address}");
    await camera.set("TriggerMode", "On");
    const held = [];`;
    const round = `await camera.set("Width", 2048 + 16 * held.length);
    const stream = await camera.stream({ maxNumBuffer: 24 });
    await camera.execute("TriggerSoftware");
    const frame = await stream.retrieve();
    held.push([frame, frame.data.at(-1), frame.data[99]]);
    await stream.close();
    for (const [{ data }, last, early] of held) {
      if (data.at(-1) !== last || data[99] !== early) throw new Error("a held frame changed");
    }`;
    const grown = await growth(setUp, round, 8);
    // Eight pools are 800 MiB, and the eight frames held 34 MiB.
    assert.ok(grown.mib < 200, JSON.stringify(grown));
  },
);

Deno.test(
  "terminating a Worker that streams ends its threads and closes its socket",
  ON_LINUX,
  async () => {
    await using emulator = await Emulator.start(SMALL);
    const options = { heartbeatTimeout: 500, waitForControl: 10_000 };
    const round = `${inWorker(`${streaming(emulator.address, options)} postMessage(0);`)}
    await new Promise((resolve) => worker.onmessage = resolve);
    worker.terminate();`;
    const grown = await growth("", round, 3);
    assert.ok(grown.threads <= 2 && grown.descriptors < 3, JSON.stringify(grown));
  },
);
