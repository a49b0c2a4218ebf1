import { GigeError } from "../../transport/common/errors.ts";
import { type Features, skipFault } from "../../transport/genicam/features.ts";
import { addCameraFlags, type CameraFlags, openCamera } from "./shared/camera_flags.ts";
import { addCommand, type Command } from "./shared/command.ts";
import { printReadings, type Reading, splitAssignment } from "./shared/feature_io.ts";

interface Step {
  name: string;
  value?: string;
  isCommand: boolean;
}

/** Checks every name first, so that a typing mistake changes nothing. */
async function plan(camera: Features, words: string[]): Promise<Step[]> {
  const steps = [];
  for (let at = 0; at < words.length; at++) {
    let { name, value } = splitAssignment(words[at]);
    const { type } = camera.list().find((entry) => entry.name === name) ??
      await camera.describe(name);
    const isCommand = type === "Command";
    if (!isCommand || /^(1|true)$/.test(words[at + 1])) value ??= words[++at];
    if (!isCommand && value === undefined) {
      throw new GigeError("bad-parameter", `${name} needs a value. Write ${name}=VALUE.`);
    }
    steps.push({ name, value, isCommand });
  }
  return steps;
}

async function set(
  address: string,
  words: string[],
  flags: CameraFlags & { json?: boolean },
): Promise<void> {
  await using camera = await openCamera(address, flags);
  const done: Reading[] = [];
  try {
    for (const { name, value, isCommand } of await plan(camera, words)) {
      await (value === undefined ? camera.execute(name) : camera.set(name, value));
      // A camera may round what it is given, so show what it took.
      if (isCommand) done.push({ name, executed: true });
      else done.push({ name, value: await camera.get(name).catch(skipFault) });
    }
  } finally {
    // After a refusal, the user still needs to know what was changed before it.
    if (done.length > 0) printReadings(done, flags.json);
  }
}

export function registerSet(program: Command): void {
  addCameraFlags(addCommand(
    program,
    "set <address> <name=value...>",
    "Change features, in the order given. A command's name executes it.",
    "set 192.0.2.10 Width=640 PixelFormat=Mono12",
    "set 192.0.2.10 TriggerSelector=FrameStart TriggerMode=On TriggerSoftware",
  )).action(set);
}
