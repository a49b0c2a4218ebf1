import { parsePfs } from "../../receiver/settings/pfs.ts";
import { checkWritable, writeOutput } from "../output/output_file.ts";
import { note, print, printJson } from "../output/terminal.ts";
import { addCameraAndWords, cameraAndLast } from "./shared/camera_argument.ts";
import { addCameraFlags, type CameraFlags, openCamera } from "./shared/camera_flags.ts";
import { addCommand, type Command } from "./shared/command.ts";

type Flags = CameraFlags & { inlineSelectors?: boolean; force?: boolean; json?: boolean };

async function save(words: string[], flags: Flags): Promise<void> {
  const [address, file] = cameraAndLast(words, "file");
  checkWritable(file, flags.force);
  await using camera = await openCamera(address, flags);
  const text = await camera.saveFeatures({ inlineSelectors: flags.inlineSelectors });
  const settings = parsePfs(text).length;
  const leftOut = text.match(/(?<=^# ).* is left out: .*/gm) ?? [];
  writeOutput(file, text, flags.force);
  if (flags.json) return printJson({ file, settings, leftOut });
  leftOut.forEach((line) => note(line));
  print(`Saved ${settings} settings to ${file}.`);
}

export function registerSave(program: Command): void {
  const command = addCommand(
    program,
    "save",
    "Save a camera's settings as a pylon .pfs file.",
    "save 192.0.2.10 camera.pfs",
  );
  addCameraFlags(addCameraAndWords(command, "<file>"))
    .option("--inline-selectors", "write version 3.5.0, with {Selector=Value} on each line")
    .option("--force", "overwrite the file if it exists")
    .action(save);
}
