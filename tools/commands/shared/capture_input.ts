// The FILE argument of the commands that read a capture.

import { GigeError } from "../../../transport/common/errors.ts";
import type { CaptureSource } from "../../capture/byte_source.ts";
import { count, progress } from "../../output/terminal.ts";

interface CaptureInput {
  name: string;
  source: CaptureSource;
  onProgress(bytesRead: number): void;
}

function sizeOf(path: string): number {
  try {
    return Deno.statSync(path).size;
  } catch {
    return 0; // the reader reports what is wrong with it
  }
}

/** A `path` of "-" is standard input. */
export function captureInput(path: string): CaptureInput {
  const piped = path === "-" || path === "/dev/stdin";
  if (piped && Deno.stdin.isTerminal()) {
    throw new GigeError("bad-parameter", "Standard input is a terminal. Pipe a capture into it.");
  }
  const size = piped ? 0 : sizeOf(path);
  const total = size > 0 ? ` of ${count(size / 1e6)}` : "";
  return {
    name: piped ? "standard input" : path,
    source: piped ? Deno.stdin.readable : path,
    onProgress: (bytesRead) => progress(() => `Read ${count(bytesRead / 1e6)}${total} MB`),
  };
}

/** Even `--force` must not replace the capture with its own report. */
export function checkNotInput(output: string, input: string): void {
  if (sizeOf(output) === 0 || sizeOf(input) === 0) return;
  if (Deno.realPathSync(output) !== Deno.realPathSync(input)) return;
  throw new GigeError("bad-parameter", `${output} is the capture itself. Choose another name.`);
}
