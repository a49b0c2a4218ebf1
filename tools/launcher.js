#!/usr/bin/env node
// npm's entry point: runs the built command line under the Deno that npm installed beside it.
// Deno may be holding a camera, so it must end whenever this process does.

import { createRequire } from "node:module";

// `import` would also load every lazy part of these modules, which slows the start of each command.
const require = createRequire(import.meta.url);
const { spawn, spawnSync } = require("node:child_process");
const { once } = require("node:events");
const { existsSync, readFileSync } = require("node:fs");
const { constants } = require("node:os");
const { dirname, join } = require("node:path");
const process = require("node:process");
const { fileURLToPath } = require("node:url");

const WINDOWS = process.platform === "win32";
const DENO_FLAGS = [
  "--no-config",
  "--no-lock",
  "--no-prompt",
  "--node-modules-dir=manual",
  "--unstable-net",
];
/** Left alone, V8 enlarges each thread's young generation in steps for as long as a stream runs. */
const FLAT_MEMORY = "--v8-flags=--max-semi-space-size=2";
/** A grab of fewer frames ends before the first step. */
const MANY_FRAMES = 100_000;

function fail(message) {
  console.error(`gigerx: ${message}`);
  process.exit(1);
}

/** Any V8 flag slows Deno's start by about 0.1 s, so only a long stream is given one. */
function streamsForLong(args) {
  const [, frames = Infinity] = args.join(" ").match(/ --frames[ =](\S+)/) ?? [];
  return args[0] === "view" || args[0] === "grab" && Number(frames) >= MANY_FRAMES;
}

/** The binary that npm installed, if any. The `deno` package's own wrapper drops signals. */
function installedDeno() {
  const libc = process.platform === "linux" ? "-glibc" : "";
  try {
    const wrapper = require.resolve("deno/package.json");
    const target = `@deno/${process.platform}-${process.arch}${libc}/package.json`;
    return join(dirname(createRequire(wrapper).resolve(target)), WINDOWS ? "deno.exe" : "deno");
  } catch {
    return undefined;
  }
}

/** npm has no Deno for musl, and its glibc one cannot start there. So the PATH is tried too. */
async function startDeno(args) {
  const options = { stdio: "inherit", env: { DENO_NO_UPDATE_CHECK: "1", ...process.env } };
  for (const program of [installedDeno(), "deno"].filter(Boolean)) {
    const deno = spawn(program, args, options);
    if (deno.pid !== undefined) return deno;
    await once(deno, "error");
  }
  fail(
    "Deno was not found. Install again without --omit=optional, or put your system's Deno on " +
      'the PATH (on Alpine: "apk add deno").',
  );
}

/**
 * Ends Deno even if this process is killed by a signal that it cannot catch. A small shell waits
 * on a pipe from us, which the system closes however we end. Windows needs none of this: there,
 * Node puts its children in a job that ends with it.
 */
function endWithThisProcess(deno) {
  const script = `trap "" INT TERM HUP QUIT; read finished || kill -TERM ${deno.pid}`;
  const guard = spawn("/bin/sh", ["-c", script], { stdio: ["pipe", "ignore", "ignore"] });
  guard.on("error", () => {});
  guard.stdin.on("error", () => {});
  deno.on("exit", () => guard.stdin.write("\n"));
}

/** A process's name and its parent's id. Both are undefined if it has ended. */
function describeProcess(pid) {
  try {
    if (process.platform === "linux") {
      const [, name, parent] = readFileSync(`/proc/${pid}/stat`, "utf8").match(/\((.*)\) . (\d+)/s);
      return { name, parent };
    }
    const { stdout } = spawnSync("ps", ["-o", "ppid=", "-o", "ucomm=", "-p", `${pid}`]);
    const [parent, name] = String(stdout).trim().split(/\s+/);
    return { name, parent };
  } catch {
    return {};
  }
}

/** To its user, `npx gigerx` is one process. It is npm, which starts a shell, which starts us. */
function endWithNpx(deno) {
  const { npm_command: command, npm_lifecycle_script: script = "" } = process.env;
  if (command !== "exec" || !/^['"]?gigerx['"]?( |$)/.test(script)) return;
  const parent = process.ppid;
  // Some shells replace themselves with the command, and then our parent is npm itself.
  const { name = "", parent: npm } = describeProcess(parent);
  const hasShell = name.endsWith("sh");
  const timer = setInterval(() => {
    if (process.ppid === parent && (!hasShell || describeProcess(parent).parent === npm)) return;
    clearInterval(timer);
    deno.kill("SIGTERM");
  }, 250);
}

const built = (file) => new URL(`../dist/${file}`, import.meta.url);
const cli = fileURLToPath(built("bundles/cli.js"));
if (!existsSync(cli)) {
  fail("It was installed unbuilt. Install it without --ignore-scripts.");
}

const { permissionsFor } = await import(built("tools/permissions.js"));
const args = process.argv.slice(2);
const permissions = permissionsFor(args[0]).map((name) => `--allow-${name}`);
const memory = streamsForLong(args) ? [FLAT_MEMORY] : [];
const deno = await startDeno(["run", ...DENO_FLAGS, ...memory, ...permissions, cli, ...args]);

if (WINDOWS) {
  // The console sends these to Deno as well, and passing one on would kill Deno at once. Listening
  // keeps this process, and so Deno, alive until the camera is released.
  for (const signal of ["SIGINT", "SIGBREAK", "SIGHUP"]) process.on(signal, () => {});
} else {
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => deno.kill(signal));
  endWithThisProcess(deno);
  endWithNpx(deno);
}
deno.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
