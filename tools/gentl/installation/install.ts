// Provides a library that works on this machine: the packaged one, a copy of it, or a fresh build.

import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { GigeError, toGigeError } from "../../../transport/common/errors.ts";
import { formatLaunchFile, LAUNCH_FILE, packagedLaunch, sourcesLine } from "./launch_file.ts";
import {
  compileLibrary,
  compilersFor,
  isThisSystem,
  LIBRARY_FILE,
  type Target,
  TARGETS,
} from "./targets.ts";

export interface Installation {
  path: string;
  /** Whether it was compiled just now. */
  compiled: boolean;
}

function localPath(relative: string): string {
  if (import.meta.url.startsWith("file:")) return fileURLToPath(new URL(relative, import.meta.url));
  throw new GigeError(
    "unsupported",
    "The GenTL producer needs gigerx's files on disk. Install it with npm, or use a checkout.",
  );
}

/** One folder for each installed gigerx, so that the path survives an upgrade. */
function usualFolder(script: string): string {
  const home = Deno.env.get("HOME");
  const data = Deno.env.get(Deno.build.os === "windows" ? "LOCALAPPDATA" : "XDG_DATA_HOME") ||
    home && join(home, ".local", "share");
  if (!data) throw new GigeError("system", "There is no home folder. Name a folder with --dir.");
  const id = createHash("sha256").update(script).digest("hex").slice(0, 8);
  return resolve(data, "gigerx", `gentl-${id}`);
}

/** A library built against a newer C library than this system's is there, and does not load. */
function loads(path: string): boolean {
  try {
    Deno.dlopen(path, { GCInitLib: { parameters: [], result: "i32" } }).close();
    return true;
  } catch {
    return false;
  }
}

function noCompilerError(target: Target, packagedDoesNotLoad: boolean): GigeError {
  const why = packagedDoesNotLoad
    ? "The packaged GenTL producer does not load on this system"
    : "This gigerx has no ready GenTL producer for this system";
  const next = target.os === "windows"
    ? "Install mingw-w64's gcc and put it on the PATH"
    : "Install gcc (on Debian or Ubuntu: sudo apt install gcc libc6-dev)";
  const tried = compilersFor(target).join(", ");
  return new GigeError("system", `${why}, and no C compiler was found (${tried}). ${next}.`);
}

/** A running program may have the old file loaded, so it is replaced and never written over. */
async function replaceFile(path: string, write: (draft: string) => Promise<void>): Promise<void> {
  const draft = `${path}.${Deno.pid}.new`;
  try {
    await write(draft);
    await Deno.rename(draft, path);
  } finally {
    await Deno.remove(draft).catch(() => {});
  }
}

async function installIn(folder: string, target: Target, script: string): Promise<Installation> {
  const [path, launchPath] = [LIBRARY_FILE, LAUNCH_FILE].map((name) => join(folder, name));
  const packaged = join(packagedFolder(target), LIBRARY_FILE);
  const oldLaunch = await Deno.readTextFile(launchPath).catch(() => "");
  let compiled = false;
  await Deno.mkdir(folder, { recursive: true });
  if (!oldLaunch.includes(sourcesLine(target)) || !loads(path)) {
    await replaceFile(path, async (draft) => {
      if (loads(packaged)) return await Deno.copyFile(packaged, draft);
      compiled = await compileLibrary(target, draft);
      if (!compiled) throw noCompilerError(target, existsSync(packaged));
    });
  }
  const launch = formatLaunchFile(target, { denos: [Deno.execPath()], script });
  if (launch !== oldLaunch) await replaceFile(launchPath, (to) => Deno.writeTextFile(to, launch));
  return { path, compiled };
}

/** This is dist/gentl/TARGET in the npm package. A checkout has no such folder. */
function packagedFolder(target: Target): string {
  return localPath(`../../../gentl/${target.name}`);
}

/** Without a folder, the packaged library serves where it is, if it can find Deno from there. */
export async function installProducer(folder?: string): Promise<Installation> {
  const target = TARGETS.find(isThisSystem);
  if (!target) {
    const systems = TARGETS.map(({ name }) => name).join(", ");
    throw new GigeError("unsupported", `The GenTL producer runs only on ${systems}.`);
  }
  const packaged = join(packagedFolder(target), LIBRARY_FILE);
  const findsDeno = packagedLaunch(target).denos
    .some((deno) => existsSync(join(packagedFolder(target), deno)));
  if (folder === undefined && findsDeno && loads(packaged)) {
    return { path: packaged, compiled: false };
  }
  const script = localPath("../main.ts");
  const destination = folder === undefined ? usualFolder(script) : resolve(folder);
  try {
    return await installIn(destination, target, script);
  } catch (error) {
    if (error instanceof GigeError) throw error;
    throw new GigeError(
      "system",
      `The GenTL producer cannot be put in ${destination}: ${toGigeError(error).message}. ` +
        "Name another folder with --dir.",
    );
  }
}
