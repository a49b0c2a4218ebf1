import { MAX_PFS_BYTES, parsePfs } from "../../receiver/settings/pfs.ts";
import { note, print, printJson } from "../output/terminal.ts";
import { addCameraFlags, type CameraFlags, openCamera } from "./shared/camera_flags.ts";
import { addCommand, type Command } from "./shared/command.ts";
import { readInput } from "./shared/feature_io.ts";

async function load(
  address: string,
  file: string,
  flags: CameraFlags & { json?: boolean },
): Promise<void> {
  const bytes = readInput(file, MAX_PFS_BYTES);
  // A bad file is refused before the camera is taken.
  const total = parsePfs(bytes).length;
  await using camera = await openCamera(address, flags);
  const report = await camera.loadFeatures(bytes);
  if (report.failed.length > 0) Deno.exitCode = 1;
  if (flags.json) return printJson(report);
  for (const { line, reason } of report.failed) note(`${file}:${line}: ${reason}`);
  print(`Applied ${report.applied} of ${total} settings.`);
}

export function registerLoad(program: Command): void {
  addCameraFlags(addCommand(
    program,
    "load <address> <file>",
    "Apply a pylon .pfs file. Lines that fail are listed, and the rest are applied.",
    "load 192.0.2.10 camera.pfs",
  )).action(load);
}
