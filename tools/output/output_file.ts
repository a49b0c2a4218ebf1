import { GigeError } from "../../transport/common/errors.ts";
import { hostSystem } from "../../transport/common/system_advice.ts";
import { writeAll } from "./terminal.ts";
import { windowsNameProblem } from "./windows_names.ts";

const WINDOWS = hostSystem() === "windows";
/** Deno lets no program short of every permission open these, so they are served by name. */
const DEVICES = ["/dev/stdout", "/dev/null", ...WINDOWS ? ["NUL", "nul"] : []];
const DISK_FULL = WINDOWS ? /os error (39|112|1295)\b/ : /os error (28|122)\b/;
/** Windows does not let a file be replaced while a program such as Excel has it open. */
const OPEN_ELSEWHERE = /os error (5|32)\b/;

function causeAndNextStep(error: Error): [string, string] {
  if (error instanceof Deno.errors.AlreadyExists) {
    return ["it already exists", "Choose another name, or pass --force to overwrite it."];
  }
  if (error instanceof Deno.errors.NotFound) {
    return ["its folder does not exist", "Create the folder, or choose another."];
  }
  if (DISK_FULL.test(error.message)) {
    return ["the disk is full", "Free some space, or write elsewhere."];
  }
  const cause = error.message.replace(/\.? \(os error.*/s, "");
  return WINDOWS && OPEN_ELSEWHERE.test(error.message)
    ? [cause, "Close any program that has it open, or choose another place."]
    : [cause, "Choose another place."];
}

/** Turns an error from writing `path` into one that names the cause and the next step. */
export function explainWriteError(error: unknown, path: string): unknown {
  if (!(error instanceof Error) || error.name === "NotCapable") return error;
  const [cause, next] = causeAndNextStep(error);
  return new GigeError("system", `Cannot write ${path}: ${cause}. ${next}`);
}

function checkName(path: string): void {
  const problem = WINDOWS && windowsNameProblem(path);
  if (!problem) return;
  throw new GigeError("bad-parameter", `Cannot write ${path}: ${problem}. Choose another name.`);
}

/** Fails before long work starts if `path` could not be written at its end. */
export function checkWritable(path: string, force = false): void {
  if (DEVICES.includes(path)) return;
  checkName(path);
  try {
    Deno.statSync(path.replace(/[^/\\]*$/, "") || ".");
    if (!force && exists(path)) throw new Deno.errors.AlreadyExists();
  } catch (error) {
    throw explainWriteError(error, path);
  }
}

export function exists(path: string): boolean {
  try {
    Deno.lstatSync(path);
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return false;
    throw error;
  }
}

export function makeFolder(path: string): void {
  checkName(path);
  try {
    Deno.mkdirSync(path, { recursive: true });
  } catch (error) {
    const taken = error instanceof Deno.errors.AlreadyExists;
    throw explainWriteError(taken ? new Error("it is a file, not a folder") : error, path);
  }
}

/**
 * Writes a whole file or nothing: a full disk or Ctrl-C leaves no half file under `path`, and
 * does no harm to an older one. Overwrites only with `force`.
 */
export function writeOutput(
  path: string,
  content: string | Uint8Array | Iterable<string | Uint8Array>,
  force = false,
): void {
  checkWritable(path, force);
  const pieces = typeof content === "string" || content instanceof Uint8Array ? [content] : content;
  if (DEVICES.includes(path)) {
    for (const piece of pieces) if (path === "/dev/stdout") writeAll(Deno.stdout, piece);
    return;
  }
  // A named pipe or a link must be written to, not replaced.
  const inPlace = exists(path) && !Deno.lstatSync(path).isFile;
  const target = inPlace ? path : `${path}.${Deno.pid}.part`;
  try {
    {
      using file = Deno.openSync(target, { write: true, create: true, truncate: true });
      for (const piece of pieces) writeAll(file, piece);
    }
    if (!inPlace) Deno.renameSync(target, path);
  } catch (error) {
    if (!inPlace && exists(target)) Deno.removeSync(target);
    throw error instanceof GigeError ? error : explainWriteError(error, path);
  }
}
