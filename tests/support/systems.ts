// Other systems and runtimes, as .ci/install-systems sets them up.

import { run } from "./cli.ts";
import { hasNamespaces, inNamespace, namespaceTest } from "./namespace.ts";

const script = (name) => new URL(`../../tools/dev/systems/${name}`, import.meta.url).pathname;

/** `WINE PROGRAM ARGS...` runs `deno`, `node` or an .exe for Windows, in the caller's network. */
export const WINE = script("wine");
export const DENO_ARM64 = script("deno-arm64");

export const RUNTIMES = Deno.env.get("GIGERX_RUNTIMES") ?? "/tmp/gigerx-runtimes";
export const BUN = `${RUNTIMES}/bun/bin/bun`;

const isInstalled = async (path) =>
  hasNamespaces && (await run(path, ["--is-installed"])).code === 0;

export const hasWine = await isInstalled(WINE);
export const hasArm64 = await isInstalled(DENO_ARM64);

/** A path of this machine as a program under Wine sees it. It must be in /tmp or the repository. */
export const windowsPath = (path) => `Z:${path.replaceAll("/", "\\")}`;

/** Runs a Windows program to its end, in a fresh network namespace that has only loopback. */
export function onWindows(program, args, options) {
  return inNamespace([WINE, program, ...args], options);
}

/** A test that runs in a fresh network namespace, where `run(WINE, ...)` can reach an emulator. */
export function windowsTest(meta, name, body) {
  if (hasWine) namespaceTest(meta, name, [], body);
  else Deno.test(name, { ignore: true }, body);
}
