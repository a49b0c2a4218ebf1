import { GigeError } from "../../transport/common/errors.ts";
import type { ExtractedFrame } from "../diagnosis/extract.ts";
import { makeFolder, writeOutput } from "../output/output_file.ts";
import { many, note, print, printJson } from "../output/terminal.ts";
import { ringInput } from "./shared/capture_input.ts";
import { addCommand, type Command, integerIn } from "./shared/command.ts";

interface Flags {
  json?: boolean;
  out: string;
  frames: number;
  stream?: number;
  incomplete?: boolean;
  raw?: boolean;
  force?: boolean;
}

interface Written extends Pick<ExtractedFrame, "state" | "holes"> {
  path: string;
  stream: number;
  blockId: bigint;
}

export function registerExtract(program: Command): void {
  addCommand(
    program,
    "extract <file...>",
    "Write a capture's frames as images, with holes in magenta. Several files are one ring.",
    "extract capture.pcapng --out frames --incomplete",
  )
    .option("--out <folder>", "where to write", "frames")
    .option("--frames <n>", "stop after this many", integerIn(1, 1_000_000), 1000)
    .option("--stream <n>", "only this stream, as diagnose numbers them", integerIn(1, 1024))
    .option("--incomplete", "only the frames that lost packets")
    .option("--raw", "write payloads as sent, with zeros in the holes")
    .option("--force", "overwrite files")
    .action(run);
}

async function run(paths: string[], flags: Flags): Promise<void> {
  const { extractFrames } = await import("../diagnosis/extract.ts");
  const { name, source, onProgress } = ringInput(paths);
  const files: Written[] = [];
  let unreadable = 0;
  let limited = false;
  let snapped = false;
  const report = await extractFrames(source, {
    raw: flags.raw,
    wants({ stream, status }): boolean {
      if ((flags.stream ?? stream + 1) !== stream + 1) return false;
      if (flags.incomplete && status !== "incomplete") return false;
      limited ||= files.length >= flags.frames;
      return !limited;
    },
    onFrame(frame): void {
      if (!frame) return void unreadable++;
      const { report: { stream, blockId }, state, holes, extension } = frame;
      snapped ||= frame.report.status === "complete" && holes.length > 0;
      // Block ids wrap and restart, so a running number keeps the names apart and in order.
      const path = `${flags.out}/${String(files.length + 1).padStart(6, "0")}-stream${stream + 1}` +
        `-block${blockId}${state === "whole" ? "" : `-${state}`}.${extension}`;
      if (files.length === 0) makeFolder(flags.out);
      writeOutput(path, frame.bytes, flags.force);
      files.push({ path, stream: stream + 1, blockId, state, holes });
    },
    onProgress: (bytesRead) => (onProgress(bytesRead), limited),
  });
  const { streams } = report;
  if (streams.length < (flags.stream ?? 1)) {
    throw new GigeError(
      "bad-input",
      `${name} holds ${many(streams.length, "stream")}. \`gigerx diagnose\` tells what it holds.`,
    );
  }
  for (const line of report.notes) note(`note: ${line}`);
  if (unreadable > 0) {
    note(`note: Left out ${many(unreadable, "frame")} with no plain payload packets to place.`);
  }
  if (snapped) note("note: Some holes are the capture's own. Images need `tcpdump -s 0`.");
  if (limited) note(`note: Stopped after ${many(flags.frames, "frame")}. --frames gives more.`);
  const whole = files.filter(({ state }) => state === "whole").length;
  const frames = { total: files.length, complete: whole, incomplete: files.length - whole };
  if (flags.json) printJson({ version: 1, frames, files });
  else {
    print(
      `Wrote ${many(frames.total, "frame")} to ${flags.out}: ${whole} whole, ` +
        `${frames.incomplete} incomplete.`,
    );
  }
}
