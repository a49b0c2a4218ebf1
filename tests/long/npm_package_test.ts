// The packed and installed npm package: its launcher, and what it tells Node and Bun.

import assert from "node:assert/strict";
import { hasProgram, run } from "../support/cli.ts";
import { Emulator, sleep, until } from "../support/emulator.ts";
import { sh } from "../support/namespace.ts";
import { BUN, hasWine, onWindows, RUNTIMES, windowsPath } from "../support/systems.ts";
import { tarball } from "../support/tarball.ts";
import { ROOT } from "../support/tree.ts";

const CAMERA = { width: 64, height: 48, fps: 20 };
const LAUNCHER = "node_modules/gigerx/tools/launcher.js";
/** So long that only a release can free the camera. */
const LONG_HEARTBEAT = { PYLON_GIGE_HEARTBEAT: "600000" };

async function install() {
  const cwd = await Deno.makeTempDir({ dir: "/tmp", prefix: "my project " });
  await sh(`cd "${cwd}"; echo '{}' > package.json
    npm install --silent --no-audit --no-fund "${await tarball()}"`);
  return { cwd, [Symbol.asyncDispose]: () => Deno.remove(cwd, { recursive: true }) };
}

async function assertKillReleases([program, ...args], signal, cwd) {
  await using emulator = await Emulator.start({ camera: CAMERA });
  const options = { cwd, env: LONG_HEARTBEAT, stdout: "piped", stderr: "null" };
  const command = new Deno.Command(program, {
    args: [...args, "grab", emulator.address],
    ...options,
  });
  const child = command.spawn();
  // The pipe closes once every process that has it has ended.
  let ended = false;
  new Response(child.stdout).text().then(() => ended = true);
  for (let tries = 0; tries < 1200 && !(await emulator.status()).acquiring; tries++) {
    await sleep(50);
  }
  assert.ok((await emulator.status()).acquiring);
  child.kill(signal);
  await child.status;
  await until(() => ended, "Deno ends");
  assert.equal((await emulator.status()).controlled, false);
}

async function assertAdviceWorks(runtime, cwd) {
  await using emulator = await Emulator.start({ camera: CAMERA });
  await Deno.writeTextFile(
    `${cwd}/my program.mjs`,
    `import process from "node:process";
    import { Camera, discover } from "gigerx";
    import { Emulator } from "gigerx/simulator";
    const address = process.argv[2];
    const attempts = [
      async () => (await Camera.open(address)).close(),
      () => discover({ address }),
      async () => (await Emulator.start()).close(),
    ];
    for (const attempt of attempts) {
      console.log(await attempt().then(() => "works", (error) => error.code + ": " + error.message));
    }`,
  );
  const { stdout, stderr } = await run(runtime, ["my program.mjs", emulator.address], { cwd });
  const [message, ...others] = stdout.trim().split("\n");
  assert.match(message, /^unsupported: gigerx needs Deno.*deno run/, stderr);
  assert.deepEqual(others, [message, message]);
  const advised = await run("sh", ["-c", message.split("Run it with: ")[1]], { cwd });
  assert.equal(advised.stdout, "works\n".repeat(3), advised.stderr);
}

/**
 * Runs under Node for Windows, which cannot open Linux's pipes as its own streams. The launcher's
 * own pipes close only once its Deno has ended too.
 */
const ON_WINDOWS = `
  Object.defineProperty(process, "stderr", { value: {} });
  const { spawn, spawnSync } = require("child_process");
  const say = (text) => require("fs").writeSync(1, text);
  const { stdout, stderr } = spawnSync(process.execPath, ["${LAUNCHER}", "diagnose", process.argv[1], "--json"]);
  say(stdout.length ? "streams: " + JSON.parse(stdout).streams.length : stderr);
  const launcher = spawn(process.execPath, ["${LAUNCHER}", "emulate", "127.0.0.1"]);
  launcher.stderr.once("data", (text) => { say(text); launcher.kill(); });
  launcher.on("close", () => say("all ended"));`;

Deno.test("the npm package", { ignore: !hasProgram("npm") }, async (t) => {
  await using project = await install();
  const { cwd } = project;
  const step = (name, fn, ignore = false) => t.step({ name, fn, ignore });

  await step(
    "a killed launcher ends Deno, which releases the camera",
    () => assertKillReleases(["node", LAUNCHER], "SIGKILL", cwd),
  );
  await step(
    "so does a launcher whose terminal hangs up",
    () => assertKillReleases(["node", LAUNCHER], "SIGHUP", cwd),
  );
  for (const signal of ["SIGTERM", "SIGKILL"]) {
    await step(
      `so does npx, on ${signal}`,
      () => assertKillReleases(["npx", "gigerx"], signal, cwd),
    );
  }
  await step("Node is given a command that works", () => assertAdviceWorks("node", cwd));
  await step("so is Bun", () => assertAdviceWorks(BUN, cwd), !hasProgram(BUN));

  await step("on Windows the launcher runs Deno, and takes it along when killed", async () => {
    await sh(`ln -s "${RUNTIMES}/deno-windows" "${cwd}/node_modules/@deno/win32-x64"`);
    const capture = windowsPath(new URL("fixtures/clean.pcap", ROOT).pathname);
    const { stdout, stderr } = await onWindows("node", ["-e", ON_WINDOWS, capture], { cwd });
    assert.match(stdout, /streams: 1.*listening[^]*all ended/, stderr);
  }, !hasWine);

  await step("if npm's Deno cannot start, as on musl, the one on the PATH runs", async () => {
    // To the kernel, a missing interpreter is what glibc's missing loader is on musl.
    const binary = `${cwd}/node_modules/@deno/linux-x64-glibc/deno`;
    await Deno.remove(binary);
    await Deno.writeTextFile(binary, "#!/no/such/loader\n", { mode: 0o755 });
    const PATH = `${Deno.execPath().replace(/\/[^/]*$/, "")}:${Deno.env.get("PATH")}`;
    const { stdout } = await run("node", [LAUNCHER, "--version"], { cwd, env: { PATH } });
    assert.match(stdout, /^\d+\.\d+/);
  });
});
