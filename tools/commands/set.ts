import type { Difference } from "../../receiver/settings/assignments.ts";
import type { Assignment } from "../../receiver/settings/read_back.ts";
import { GigeError } from "../../transport/common/errors.ts";
import type { Features } from "../../transport/genicam/features.ts";
import { note } from "../output/terminal.ts";
import { addCameraAndWords, openCameraBeforeFeatures } from "./shared/camera_argument.ts";
import { addCameraFlags, type CameraFlags, openCamera } from "./shared/camera_flags.ts";
import { addCommand, type Command } from "./shared/command.ts";
import { commandTimeoutOption, printReadings, splitAssignment } from "./shared/feature_io.ts";

/** Cameras round floats to steps that they do not declare, such as whole lines of exposure. */
const FLOAT_ROUNDING = 0.01;

async function typeOf(camera: Features, name: string): Promise<string> {
  return (camera.list().find((entry) => entry.name === name) ?? await camera.describe(name)).type;
}

/** Checks every name first, so that a typing mistake changes nothing. */
async function parseAssignments(camera: Features, words: string[]): Promise<Assignment[]> {
  const assignments = [];
  for (let at = 0; at < words.length; at++) {
    let { name, value } = splitAssignment(words[at]);
    const isCommand = await typeOf(camera, name) === "Command";
    if (!isCommand || /^(1|true)$/.test(words[at + 1])) value ??= words[++at];
    if (!isCommand && value === undefined) {
      throw new GigeError("bad-parameter", `${name} needs a value. Write ${name}=VALUE.`);
    }
    assignments.push({ name, value: value ?? true });
  }
  return assignments;
}

async function isOnlyRounding(
  camera: Features,
  { name, wanted, actual }: Difference,
): Promise<boolean> {
  return await typeOf(camera, name) === "Float" &&
    Math.abs(Number(actual) / Number(wanted) - 1) < FLOAT_ROUNDING;
}

async function set(
  args: string[],
  flags: CameraFlags & { commandTimeout: number; json?: boolean },
): Promise<void> {
  const [opened, words] = await openCameraBeforeFeatures(args, (name) => openCamera(name, flags));
  await using camera = opened;
  const { done, differences, error } = await camera.setFeatures(
    await parseAssignments(camera, words),
    { commandTimeout: flags.commandTimeout },
  );
  // After a refusal, the user still needs to know what was changed before it.
  if (done.length > 0) printReadings(done, flags.json, differences);
  for (const difference of differences) {
    note(difference.reason);
    if (!await isOnlyRounding(camera, difference)) Deno.exitCode = 1;
  }
  if (error) throw error;
}

export function registerSet(program: Command): void {
  const command = addCommand(
    program,
    "set",
    "Change features in the order given, and read them back. A command's name runs it to its end.",
    "set 192.0.2.10 Width=640 PixelFormat=Mono12",
    "set 192.0.2.10 TriggerSelector=FrameStart TriggerMode=On TriggerSoftware",
  );
  addCameraFlags(addCameraAndWords(command, "<name=value...>")).addOption(commandTimeoutOption())
    .action(set);
}
