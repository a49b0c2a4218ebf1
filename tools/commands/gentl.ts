import { dirname } from "node:path";
import { installProducer } from "../gentl/installation/install.ts";
import { note, print, printJson } from "../output/terminal.ts";
import { addCommand, type Command } from "./shared/command.ts";

interface Flags {
  json?: boolean;
  dir?: string;
}

function usage(path: string): string[] {
  const [variable, folder] = ["GENICAM_GENTL64_PATH", dirname(path)];
  const setting = Deno.build.os === "windows"
    ? `set "${variable}=%${variable}%;${folder}"`
    : `export ${variable}="\${${variable}:+$${variable}:}"'${folder.replaceAll("'", "'\\''")}'`;
  return [
    "This is gigerx's GenTL producer. Load it from there: a copy of the file does not work alone.",
    "In Python, with harvesters:",
    `  harvester.add_file(${JSON.stringify(path)})`,
    "For programs that search for producers:",
    `  ${setting}`,
    "It finds cameras by broadcast, and at the addresses in GIGERX_CAMERAS. See docs/python.md.",
  ];
}

export function registerGentl(program: Command): void {
  addCommand(
    program,
    "gentl",
    "Print the path of the GenTL producer, through which Python and vision programs receive.",
    "gentl",
    "gentl --dir /opt/gigerx-gentl",
  )
    .option("--dir <folder>", "put the producer in this folder")
    .action(async ({ json, dir }: Flags) => {
      const installation = await installProducer(dir);
      if (json) printJson(installation);
      else print(installation.path);
      for (const line of usage(installation.path)) note(line);
    });
}
