// The FILE arguments of the commands that read a capture.

import { GigeError } from "../../../transport/common/errors.ts";
import type { CaptureSource } from "../../capture/byte_source.ts";
import type { CaptureSources } from "../../capture/reader.ts";
import { sum } from "../../output/statistics.ts";
import { count, many, progress } from "../../output/terminal.ts";

interface CaptureInput<Source> {
  name: string;
  source: Source;
  onProgress(bytesRead: number): void;
}

function sizeOf(path: string): number {
  try {
    return Deno.statSync(path).size;
  } catch {
    return 0; // the reader reports what is wrong with it
  }
}

function isPipe(path: string): boolean {
  return path === "-" || path === "/dev/stdin";
}

function showProgress(totalBytes: number): (bytesRead: number) => void {
  const total = totalBytes > 0 ? ` of ${count(totalBytes / 1e6)}` : "";
  return (bytesRead) => progress(() => `Read ${count(bytesRead / 1e6)}${total} MB`);
}

/** A `path` of "-" is standard input. */
export function captureInput(path: string): CaptureInput<CaptureSource> {
  if (!isPipe(path)) return { name: path, source: path, onProgress: showProgress(sizeOf(path)) };
  if (Deno.stdin.isTerminal()) {
    throw new GigeError("bad-parameter", "Standard input is a terminal. Pipe a capture into it.");
  }
  return { name: "standard input", source: Deno.stdin.readable, onProgress: showProgress(0) };
}

/** One capture, or the files of a ring. */
export function ringInput(paths: string[]): CaptureInput<CaptureSources> {
  if (paths.length === 1) return captureInput(paths[0]);
  if (paths.some(isPipe)) {
    throw new GigeError("bad-parameter", "Give either - for standard input, or files, not both.");
  }
  return {
    name: `${paths[0]} and ${many(paths.length - 1, "other file")}`,
    source: paths,
    onProgress: showProgress(sum(paths.map(sizeOf))),
  };
}

/** Even `--force` must not replace the capture with its own report. */
export function checkNotInput(output: string, input: string): void {
  if (sizeOf(output) === 0 || sizeOf(input) === 0) return;
  if (Deno.realPathSync(output) !== Deno.realPathSync(input)) return;
  throw new GigeError("bad-parameter", `${output} is the capture itself. Choose another name.`);
}
