import { GigeError } from "../../transport/common/errors.ts";
import { SYSTEMS } from "../diagnosis/diagnose.ts";
import { diagnose, type SystemName } from "../diagnosis/mod.ts";
import { summaryLines } from "../diagnosis/views/summary.ts";
import { checkWritable, writeOutput } from "../output/output_file.ts";
import { note, print, printJson } from "../output/terminal.ts";
import { checkNotInput, ringInput } from "./shared/capture_input.ts";
import { addCommand, type Command, Option } from "./shared/command.ts";

interface Flags {
  json?: boolean;
  all?: boolean;
  system?: SystemName;
  csv?: string;
  html?: string;
  force?: boolean;
}

export function registerDiagnose(program: Command): void {
  addCommand(
    program,
    "diagnose <file...>",
    "Tell from a capture what was lost, why, and what to change. Several files are read as " +
      "one ring, in any order. FILE may be - for a pipe.",
    "diagnose capture.pcapng --html report.html",
    "diagnose ring.pcap*",
  )
    .option("--all", "print every finding and stream in full, however long")
    .addOption(
      new Option("--system <name>", "whose commands to advise (default: as the capture says)")
        .choices(SYSTEMS),
    )
    .option("--csv <file>", "write one row per frame")
    .option("--html <file>", "write an offline page with a loss map")
    .option("--force", "overwrite those files")
    .action(run);
}

async function run(files: string[], flags: Flags): Promise<void> {
  const { name, source, onProgress } = ringInput(files);
  const outputs = [flags.csv, flags.html].filter((path) => path !== undefined);
  if (outputs.includes("") || outputs.length > new Set(outputs).size) {
    throw new GigeError("bad-parameter", "--csv and --html each need a file name of their own.");
  }
  for (const path of outputs) {
    for (const file of files) checkNotInput(path, file);
    checkWritable(path, flags.force);
  }
  // Loaded only when asked for, since start-up is much of a short run.
  using csv = flags.csv
    ? new (await import("../diagnosis/views/frame_csv.ts")).FrameCsv()
    : undefined;
  const plots = flags.html
    ? new (await import("../diagnosis/views/plot_data.ts")).Plots()
    : undefined;
  const report = await diagnose(source, {
    onProgress,
    system: flags.system,
    onFrame(frame): void {
      csv?.add(frame);
      plots?.add(frame);
    },
  });
  if (flags.json) printJson(report);
  else print(...summaryLines(name, report, flags.all));
  if (csv) writeOutput(flags.csv!, csv.content(), flags.force);
  // A page gets passed around, so it names the file without its folder.
  const title = name.replace(/.*[/\\]/, "");
  if (plots) {
    const { reportPage } = await import("../diagnosis/views/page.ts");
    writeOutput(flags.html!, reportPage(title, report, plots), flags.force);
  }
  if (outputs.length > 0) note(`Wrote ${outputs.join(" and ")}.`);
}
