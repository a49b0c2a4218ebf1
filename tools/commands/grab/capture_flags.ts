// `grab --capture`: its flags, and what grab says of the file.

import type { Camera, CaptureOptions } from "../../../mod.ts";
import { CAPTURE_MEGABYTES } from "../../../receiver/settings/capture_options.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { checkWritable } from "../../output/output_file.ts";
import { note } from "../../output/terminal.ts";
import { type Command, numberIn } from "../shared/command.ts";

export interface CaptureFlags {
  capture?: string;
  captureLimit?: number;
  force?: boolean;
}

export function addCaptureFlags(command: Command): Command {
  const { least, usual, most } = CAPTURE_MEGABYTES;
  return command
    .option(
      "--capture <file>",
      "write a pcapng of what was received and asked, for diagnose and tune",
    )
    .option(
      "--capture-limit <MB>",
      `the capture's largest size; the newest packets are kept (default: ${usual})`,
      numberIn(least, most),
    );
}

/** Checks the flags before the camera is touched. */
export function captureOption(
  { capture, captureLimit, force }: CaptureFlags,
): CaptureOptions | undefined {
  if (capture === undefined) {
    if (captureLimit === undefined) return undefined;
    throw new GigeError("bad-parameter", "--capture-limit needs --capture FILE.");
  }
  if (capture === "-" || capture === "/dev/stdout") {
    throw new GigeError("bad-parameter", "--capture cannot use standard output. Name a file.");
  }
  checkWritable(capture, force);
  return { path: capture, maxMegabytes: captureLimit, overwrite: force };
}

/** Returns a function to call once the stream is closed. It names the file, or suggests making one. */
export function reportCapture(
  camera: Camera,
  { capture }: CaptureFlags,
): (failedFrames: number) => void {
  let written = true;
  camera.on("warning", (warning) => {
    if (!warning.startsWith("Cannot write the capture")) return;
    written = false;
    Deno.exitCode ||= 1;
  });
  return (failedFrames): void => {
    if (capture !== undefined && written) {
      note(`Wrote ${capture}. Read it with: gigerx diagnose ${capture}`);
    } else if (capture === undefined && failedFrames > 0) {
      note(
        'To find the cause, grab again with --capture run.pcapng, then run "gigerx diagnose run.pcapng".',
      );
    }
  };
}
