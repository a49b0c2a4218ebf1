import { MAX_PFS_BYTES, parsePfs, pfsProblems } from "../../receiver/settings/pfs.ts";
import { note, print, printJson } from "../output/terminal.ts";
import { addCameraAndWords, cameraAndLast } from "./shared/camera_argument.ts";
import { addCameraFlags, type CameraFlags, openCamera } from "./shared/camera_flags.ts";
import { addCommand, type Command } from "./shared/command.ts";
import { commandTimeoutOption, jsonValue, readInput } from "./shared/feature_io.ts";

async function load(
  words: string[],
  flags: CameraFlags & { commandTimeout: number; json?: boolean },
): Promise<void> {
  const [address, file] = cameraAndLast(words, "file");
  const bytes = readInput(file, MAX_PFS_BYTES);
  // A bad file is refused before the camera is taken.
  const total = parsePfs(bytes).length;
  await using camera = await openCamera(address, flags);
  const report = await camera.loadFeatures(bytes, { commandTimeout: flags.commandTimeout });
  if (report.failed.length > 0) Deno.exitCode = 1;
  if (flags.json) {
    const failed = report.failed.map((item) => ({ ...item, actual: jsonValue(item.actual) }));
    return printJson({ ...report, failed });
  }
  for (const { line, reason } of pfsProblems(report)) {
    note(`${file}${line > 0 ? `:${line}` : ""}: ${reason}`);
  }
  print(`Applied ${report.applied} of ${total} settings.`);
}

export function registerLoad(program: Command): void {
  const command = addCommand(
    program,
    "load",
    "Apply a pylon .pfs file and read it back. Lines that fail or differ are listed.",
    "load 192.0.2.10 camera.pfs",
  );
  addCameraFlags(addCameraAndWords(command, "<file>")).addOption(commandTimeoutOption()).action(
    load,
  );
}
