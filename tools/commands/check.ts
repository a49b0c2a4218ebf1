import { GigeError } from "../../mod.ts";
import { cameraSettings, streamSettings } from "../../receiver/settings/options.ts";
import { checkCamera } from "../check/check.ts";
import type { CheckReport, Step } from "../check/report.ts";
import { checkWritable, exists, writeOutput } from "../output/output_file.ts";
import { note, print, printJson } from "../output/terminal.ts";
import { CAMERA_HELP } from "./shared/camera_argument.ts";
import {
  addCameraFlags,
  addStreamFlags,
  type CameraFlags,
  cameraParameters,
  openCamera,
  streamOptions,
} from "./shared/camera_flags.ts";
import { addCommand, type Command, integerIn } from "./shared/command.ts";
import { INTERRUPTED, onInterrupt } from "./shared/interrupt.ts";

interface Flags extends CameraFlags {
  json?: boolean;
  out?: string;
  force?: boolean;
  timeout: number;
}

const CONCLUSIONS = {
  passed: "Every step passed.",
  failed: "A step failed.",
  incomplete: "Nothing failed, but not everything could be checked.",
};

function freeReportName(): string {
  for (let number = 1;; number++) {
    const name = `gigerx-check${number === 1 ? "" : `-${number}`}.json`;
    if (!exists(name)) return name;
  }
}

function stepLine({ name, outcome, message }: Step): string {
  return `${name.padEnd(9)} ${outcome.replace("-", " ").padEnd(12)} ${message}`;
}

function publish(report: CheckReport, file: string, flags: Flags): void {
  Deno.exitCode = report.interrupted ? INTERRUPTED : Number(report.result === "failed");
  if (flags.json) printJson(report);
  else print("", CONCLUSIONS[report.result]);
  writeOutput(file, JSON.stringify(report, null, 2) + "\n", flags.force);
  note(`Wrote ${file}, to attach to a bug. It has no pixels, serial numbers, names or addresses.`);
}

async function check(camera: string | undefined, flags: Flags): Promise<void> {
  const stream = streamOptions(flags);
  streamSettings(stream);
  const parameters = cameraParameters(flags);
  if (cameraSettings(parameters).accessMode === "Monitor") {
    const message = "The check needs control of the camera. Leave the access mode Monitor out.";
    throw new GigeError("bad-parameter", message);
  }
  const file = flags.out ?? freeReportName();
  checkWritable(file, flags.force);
  const cancel = new AbortController();
  using _interrupt = onInterrupt(() => cancel.abort());
  try {
    const report = await checkCamera(camera, {
      stream,
      parameters,
      timeout: flags.timeout,
      signal: cancel.signal,
      open: (address) => openCamera(address, flags),
      onStep: (step) => (flags.json ? note : print)(stepLine(step)),
    });
    publish(report, file, flags);
  } catch (error) {
    if (error !== cancel.signal.reason) throw error;
    Deno.exitCode = INTERRUPTED;
  }
}

export function registerCheck(program: Command): void {
  const command = addCommand(
    program,
    "check",
    "Try a camera end to end, prove its resends exact, and write a report for a bug. Its " +
      "settings are left as they were.",
    "check",
    "check 192.0.2.10 --out report.json",
  )
    .argument("[camera]", CAMERA_HELP)
    .option("--out <file>", "the report (default: gigerx-check.json, numbered if that exists)")
    .option("--force", "overwrite the file if it exists")
    .option("--timeout <ms>", "how long to wait for a frame", integerIn(1, 2 ** 31), 5000);
  addStreamFlags(addCameraFlags(command)).action(check);
}
