// The systems that the C library is built for, and how it is compiled.

import { fileURLToPath } from "node:url";
import { GigeError } from "../../../transport/common/errors.ts";

export const LIBRARY_FILE = "gigerx.cti";

export interface Target {
  /** As npm names systems. It is also the name of the library's folder in the package. */
  name: string;
  os: typeof Deno.build.os;
  arch: typeof Deno.build.arch;
  /** The compiler that builds for it on any Debian. */
  crossCompiler: string;
  /** The Deno program, below node_modules. */
  denoProgram: string;
}

export const TARGETS: readonly Target[] = [
  {
    name: "linux-x64",
    os: "linux",
    arch: "x86_64",
    crossCompiler: "x86_64-linux-gnu-gcc",
    denoProgram: "@deno/linux-x64-glibc/deno",
  },
  {
    name: "linux-arm64",
    os: "linux",
    arch: "aarch64",
    crossCompiler: "aarch64-linux-gnu-gcc",
    denoProgram: "@deno/linux-arm64-glibc/deno",
  },
  {
    name: "win32-x64",
    os: "windows",
    arch: "x86_64",
    crossCompiler: "x86_64-w64-mingw32-gcc",
    denoProgram: "@deno/win32-x64/deno.exe",
  },
];

export function isThisSystem({ os, arch }: Target): boolean {
  return os === Deno.build.os && arch === Deno.build.arch;
}

/** The C files and headers that a target needs. */
export function sourceFiles({ os }: Target): string[] {
  const folder = new URL("../library/", import.meta.url);
  const otherSystem = os === "windows" ? "os_posix.c" : "os_windows.c";
  return Array.from(Deno.readDirSync(folder), ({ name }) => name)
    .filter((name) => /\.[ch]$/.test(name) && name !== otherSystem).sort()
    .map((name) => fileURLToPath(new URL(name, folder)));
}

/** The compilers to try, in order. */
export function compilersFor(target: Target): string[] {
  if (!isThisSystem(target)) return [target.crossCompiler];
  const chosen = Deno.env.get("CC");
  return chosen ? [chosen] : ["cc", "gcc", "clang", target.crossCompiler];
}

function linkFlags({ os }: Target): string[] {
  if (os === "windows") return ["-static", "-D__USE_MINGW_ANSI_STDIO=1"];
  // A host may unload the library while its thread runs, so it is never really unloaded.
  return ["-fPIC", "-pthread", "-fvisibility=hidden", "-Wl,-z,nodelete", "-ldl"];
}

/** Gives false if there is no compiler for the target. */
export async function compileLibrary(
  target: Target,
  output: string,
  flags: string[] = ["-O2", "-s"],
): Promise<boolean> {
  const sources = sourceFiles(target).filter((path) => path.endsWith(".c"));
  const strict = ["-std=gnu11", "-Wall", "-Wextra", "-Werror"];
  const args = [...strict, ...flags, "-shared", "-o", output, ...sources, ...linkFlags(target)];
  for (const compiler of compilersFor(target)) {
    const result = await run(compiler, args);
    if (!result) continue;
    if (result.success) return true;
    const lines = new TextDecoder().decode(result.stderr).trim().split("\n");
    const cause = lines.find((line) => /error|cannot/i.test(line)) ?? lines[0];
    throw new GigeError(
      "system",
      `${compiler} could not build the GenTL producer (${cause}). Check that the C library's ` +
        "headers are installed (libc6-dev on Debian), or name another compiler in CC.",
    );
  }
  return false;
}

async function run(program: string, args: string[]): Promise<Deno.CommandOutput | undefined> {
  try {
    return await new Deno.Command(program, { args }).output();
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}
