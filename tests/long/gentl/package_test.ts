// The producer as users get it: from the packed tarball.

import assert from "node:assert/strict";
import { dirname } from "node:path";
import { isThisSystem, TARGETS } from "../../../tools/gentl/installation/targets.ts";
import { hasProgram, run } from "../../support/cli.ts";
import { hasNamespaces } from "../../support/namespace.ts";
import { hasWine, onWindows, windowsPath } from "../../support/systems.ts";
import { tarball } from "../../support/tarball.ts";
import { temporaryFolder, TIME_LIMIT } from "./support.ts";

const programs = ["npm", ...TARGETS.map(({ crossCompiler }) => crossCompiler)];
const ignore = !hasNamespaces || !hasWine || !programs.every(hasProgram);

async function succeed(running) {
  const { code, stdout, stderr } = await running;
  assert.equal(code, 0, stdout + stderr);
  return stdout;
}

/** Starts the library in a program that has no Deno on its PATH, and gives its last error. */
async function lastErrorOf(library, env = {}) {
  const program = `
    const library = Deno.dlopen(Deno.args[0], {
      GCInitLib: { parameters: [], result: "i32" },
      GCGetLastError: { parameters: ["buffer", "buffer", "buffer"], result: "i32" },
    }).symbols;
    const text = new Uint8Array(1024);
    library.GCInitLib();
    library.GCGetLastError(new Int32Array(1), text, BigUint64Array.of(1024n));
    console.log(new TextDecoder().decode(text).split("\\0")[0]);`;
  const command = ["eval", program, library];
  return await succeed(run(Deno.execPath(), command, { env: { PATH: "/nowhere", ...env } }));
}

Deno.test("the GenTL producer from the packed tarball", { ignore }, async (t) => {
  using folder = temporaryFolder();
  const work = Deno.realPathSync(folder.path);
  const installed = `${work}/node_modules/gigerx`;
  const packaged = `${installed}/dist/gentl/${TARGETS.find(isThisSystem).name}/gigerx.cti`;
  const gentl = (env, ...args) =>
    run("node", [`${installed}/tools/launcher.js`, "gentl", "--json", ...args], {
      env: { XDG_DATA_HOME: `${work}/data`, ...env },
    });
  const noCompiler = { CC: "no-such-compiler" };
  const install = ["install", "--no-audit", "--prefix", work, await tarball()];
  await succeed(run("npm", install, { signal: AbortSignal.timeout(TIME_LIMIT * 1000) }));

  await t.step("it has a library for each system, and needs no compiler", async () => {
    const machines = { "linux-x64": 62, "linux-arm64": 183 };
    for (const [name, machine] of Object.entries(machines)) {
      assert.equal(Deno.readFileSync(`${installed}/dist/gentl/${name}/gigerx.cti`)[18], machine);
    }
    assert.deepEqual(JSON.parse(await succeed(gentl(noCompiler))), {
      path: packaged,
      compiled: false,
    });
    const symbols = await succeed(run("nm", ["-D", "--defined-only", packaged]));
    assert.equal(symbols.trim().split("\n").length, 57);
    assert.match(await lastErrorOf(packaged), /^No error/);
  });

  await t.step("on Windows, the packaged library and the command's copy both start", async () => {
    const deno = ["run", "-A", "--no-config", "--node-modules-dir=manual"];
    const args = [`${installed}/dist/tools/cli.js`, `${work}/windows`].map(windowsPath);
    const copy = await succeed(onWindows("deno", [...deno, args[0], "gentl", "--dir", args[1]]));
    const libraries = [windowsPath(`${installed}/dist/gentl/win32-x64/gigerx.cti`), copy.trim()];
    const program = `const calls = { GCInitLib: { parameters: [], result: "i32" } };
      console.log(Deno.args.map((path) => Deno.dlopen(path, calls).symbols.GCInitLib()).join());`;
    assert.equal((await succeed(onWindows("deno", ["eval", program, ...libraries]))).trim(), "0,0");
  });

  await t.step("a link works, and a copy says what is missing", async () => {
    Deno.symlinkSync(packaged, `${work}/link.cti`);
    assert.match(await lastErrorOf(`${work}/link.cti`), /^No error/);
    Deno.copyFileSync(packaged, `${work}/copy.cti`);
    assert.match(await lastErrorOf(`${work}/copy.cti`), /gigerx\.launch is missing.*gigerx gentl/);
    Deno.copyFileSync(`${dirname(packaged)}/gigerx.launch`, `${work}/gigerx.launch`);
    assert.match(await lastErrorOf(`${work}/copy.cti`), /main\.js is missing/);
    const noDeno = await lastErrorOf(packaged, { GIGERX_DENO: "/no/deno" });
    assert.match(noDeno, /"\/no\/deno": No such file.*GIGERX_DENO/);
    const { path } = JSON.parse(await succeed(gentl(noCompiler, "--dir", `${work}/elsewhere`)));
    assert.equal(path, `${work}/elsewhere/gigerx.cti`);
    assert.match(await lastErrorOf(path), /^No error/);
  });

  await t.step(
    "without a library that loads, it compiles one once, or names the compiler",
    async () => {
      Deno.writeTextFileSync(packaged, "not a library");
      const refused = await gentl(noCompiler);
      assert.equal(refused.code, 1);
      assert.match(refused.stderr, /^gigerx: .*does not load.*Install gcc.*\n$/);
      const first = JSON.parse(await succeed(gentl({})));
      assert.ok(first.compiled && first.path.startsWith(`${work}/data/`));
      assert.deepEqual(JSON.parse(await succeed(gentl(noCompiler))), { ...first, compiled: false });
      assert.match(await lastErrorOf(first.path), /^No error/);
    },
  );
});
