#!/usr/bin/env node
// npm's entry point: runs the built command line under the Deno that npm installed beside it.

import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { constants } from "node:os";
import { dirname, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

function fail(message) {
  console.error(`gigerx: ${message}`);
  process.exit(1);
}

/** The binary itself. Deno's own wrapper would not pass signals on. */
function findDeno() {
  const windows = process.platform === "win32";
  const target = `${process.platform}-${process.arch}${
    process.platform === "linux" ? "-glibc" : ""
  }`;
  try {
    const wrapper = createRequire(import.meta.url).resolve("deno/package.json");
    const binary = createRequire(wrapper).resolve(`@deno/${target}/package.json`);
    return join(dirname(binary), windows ? "deno.exe" : "deno");
  } catch {
    return "deno";
  }
}

const built = (file) => new URL(`../dist/tools/${file}`, import.meta.url);
if (!existsSync(built("cli.js"))) {
  fail("It was installed unbuilt. Install it without --ignore-scripts.");
}

const { permissionsFor } = await import(built("permissions.js"));
const args = process.argv.slice(2);
const deno = spawn(findDeno(), [
  ...[
    "run",
    "--no-config",
    "--no-lock",
    "--no-prompt",
    "--node-modules-dir=manual",
    "--unstable-net",
  ],
  ...permissionsFor(args[0]).map((name) => `--allow-${name}`),
  fileURLToPath(built("cli.js")),
  ...args,
], { stdio: "inherit", env: { DENO_NO_UPDATE_CHECK: "1", ...process.env } });

for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => deno.kill(signal));
deno.on("error", () => fail("Deno was not found. Install again without --omit=optional."));
deno.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
