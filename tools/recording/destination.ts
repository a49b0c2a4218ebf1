// Works out what a name and a format ask for, and refuses what could not be written.

import { fstatSync } from "node:fs";
import { GigeError } from "../../transport/common/errors.ts";
import { checkWritable, explainWriteError } from "../output/output_file.ts";

export const OUTPUT_FORMATS = ["png", "raw", "npy", "y4m", "payload"] as const;

export type OutputFormat = typeof OUTPUT_FORMATS[number];

export interface OutputOptions {
  /** A folder, a file, a named pipe, or "-" for standard output. */
  out: string;
  /** By default it follows from `out`. */
  format?: OutputFormat;
  /** Where the table of frames goes. By default a .npy file and a raw folder have it beside them. */
  table?: string;
  force?: boolean;
}

export interface Destination {
  /** A folder has a file for each frame. A picture is one PNG. A file or a pipe has all frames. */
  kind: "folder" | "picture" | "file" | "pipe";
  path: string;
  format: OutputFormat;
  /** The path of the table of frames, if there is one. */
  table: string | undefined;
  force: boolean;
}

export const STANDARD_OUTPUT = "-";

const SEPARATORS_AT_END = Deno.build.os === "windows" ? /[/\\]+$/ : /\/+$/;
const KNOWN_EXTENSION = /\.(png|npy|y4m)$/i;

function refuse(message: string): never {
  throw new GigeError("bad-parameter", message);
}

export function isStandardOutput(out: string | undefined): boolean {
  return out === STANDARD_OUTPUT || out === "/dev/stdout";
}

/** Whether another program takes the frames. Standard output may be redirected to a file instead. */
export function hasReader({ kind, path }: Destination): boolean {
  try {
    return kind === "pipe" && !(path === STANDARD_OUTPUT && fstatSync(1).isFile());
  } catch {
    // Not every system can describe a pipe.
    return true;
  }
}

function whatExists(path: string): "nothing" | "folder" | "file" | "pipe" {
  try {
    const { isDirectory, isFile } = Deno.statSync(path);
    return isDirectory ? "folder" : isFile ? "file" : "pipe";
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw explainWriteError(error, path);
    // Writing will name any other obstacle.
    return "nothing";
  }
}

function folderFormat({ out, format = "png" }: OutputOptions): OutputFormat {
  if (format === "npy" || format === "y4m") {
    refuse(`${out} is a folder, and --format ${format} makes one file. Name it, as run.${format}.`);
  }
  return format === "payload" ? "raw" : format;
}

function kindAndFormat(options: OutputOptions): [Destination["kind"], OutputFormat] {
  const { out, format } = options;
  if (out === "") refuse("--out is empty. Name a folder or a file, or - for standard output.");
  if (isStandardOutput(out)) return ["pipe", format ?? "raw"];
  const existing = SEPARATORS_AT_END.test(out) ? "folder" : whatExists(out);
  if (existing === "folder") return ["folder", folderFormat(options)];
  const named = KNOWN_EXTENSION.exec(out)?.[1].toLowerCase() as OutputFormat | undefined;
  if (named && format && format !== named && !(named === "npy" && format === "raw")) {
    refuse(
      `${out} names a .${named} file, but --format is ${format}. Leave --format out, or end the ` +
        "name with / to make a folder.",
    );
  }
  if (named === "png") return ["picture", named];
  if (existing === "pipe") return ["pipe", named ?? format ?? "raw"];
  if (named) return ["file", named];
  if (format === "npy" || format === "y4m") return ["file", format];
  return ["folder", folderFormat(options)];
}

/** Beside a .npy file or a raw folder. A folder without a name of its own has it inside. */
function usualTable(kind: Destination["kind"], path: string, format: string): string | undefined {
  if (format === "npy") return `${path.replace(KNOWN_EXTENSION, "")}.table.csv`;
  if (kind !== "folder" || format !== "raw") return undefined;
  const name = path.replace(SEPARATORS_AT_END, "");
  return /(^|[/\\:])\.{0,2}$/.test(name) ? tableInside(name) : `${name}.table.csv`;
}

export function tableInside(folder: string): string {
  return `${folder.replace(SEPARATORS_AT_END, "")}/table.csv`;
}

/** Changes nothing on the disk. */
export function chooseDestination(options: OutputOptions): Destination {
  const { out, table, force = false } = options;
  const [kind, format] = kindAndFormat(options);
  const path = isStandardOutput(out) ? STANDARD_OUTPUT : out;
  if (kind === "pipe" && format === "npy") {
    refuse("A .npy file cannot go into a pipe, because its header counts the frames. Name a file.");
  }
  if (path === STANDARD_OUTPUT && Deno.stdout.isTerminal()) {
    refuse(
      "--out - would write frames to this terminal. Pipe them into a program, as in " +
        '"--out - --format y4m | ffplay -", or name a file.',
    );
  }
  if (kind === "file" || kind === "picture") checkWritable(path, force);
  if (table !== undefined) {
    const unfit = table === "" || table === out || isStandardOutput(table) ||
      ["folder", "pipe"].includes(whatExists(table));
    if (unfit) refuse("--table needs an ordinary file of its own. Name one, as frames.csv.");
    // A folder is made before the table, which may lie in it.
    if (kind !== "folder" || whatExists(table) === "file") checkWritable(table, force);
  }
  return { kind, path, format, table: table ?? usualTable(kind, path, format), force };
}
