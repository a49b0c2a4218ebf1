// gigerx.launch stands beside the library and tells it how to start gigerx. library/launch.c reads
// it. Each line is NAME=VALUE, in UTF-8, and a relative path starts at the file's folder:
//
//   version=1      always the first line
//   deno=PATH      the first that exists is used; GIGERX_DENO comes before, and the PATH after
//   argument=TEXT  for Deno, in order
//   script=PATH    the last argument
//   sources=HASH   of the C files that the library was built from; the library ignores it

import { createHash } from "node:crypto";
import { sourceFiles, type Target } from "./targets.ts";

export const LAUNCH_FILE = "gigerx.launch";

export interface Launch {
  denos: string[];
  script: string;
}

export function sourcesLine(target: Target): string {
  const hash = createHash("sha256");
  for (const path of sourceFiles(target)) hash.update(Deno.readFileSync(path));
  return `sources=${hash.digest("hex").slice(0, 16)}`;
}

/** The host program's folder may hold a Deno or npm project of its own, which must not count. */
export function formatLaunchFile(target: Target, { denos, script }: Launch): string {
  const args = [
    ...["run", "--quiet", "--no-config", "--no-lock", "--no-prompt", "--unstable-net"],
    `--node-modules-dir=${script.endsWith(".ts") ? "none" : "manual"}`,
    ...["read", "net", "env", "ffi", "sys"].map((permission) => `--allow-${permission}`),
  ];
  return [
    "version=1",
    ...denos.map((path) => `deno=${path}`),
    ...args.map((argument) => `argument=${argument}`),
    `script=${script}`,
    sourcesLine(target),
    "",
  ].join("\n");
}

/** For a library in dist/gentl/TARGET/ of the npm package. npm puts Deno in it or beside it. */
export function packagedLaunch({ denoProgram }: Target): Launch {
  return {
    denos: [`../../../node_modules/${denoProgram}`, `../../../../${denoProgram}`],
    script: "../../tools/gentl/main.js",
  };
}
