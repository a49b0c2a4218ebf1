import { GigeError } from "../../transport/common/errors.ts";
import { isSelectorName } from "../../transport/genicam/features.ts";
import { quoted } from "../../transport/common/text.ts";
import { addCameraAndWords, openCameraBeforeFeatures } from "./shared/camera_argument.ts";
import { addCameraFlags, type CameraFlags, openCamera } from "./shared/camera_flags.ts";
import { addCommand, type Command } from "./shared/command.ts";
import { printReadings, type Reading, splitAssignment } from "./shared/feature_io.ts";

async function get(words: string[], flags: CameraFlags & { json?: boolean }): Promise<void> {
  const selections = words.map(splitAssignment).filter(({ value }) => value !== undefined);
  const setting = selections.find(({ name }) => !isSelectorName(name));
  if (setting) {
    throw new GigeError(
      "bad-parameter",
      `${quoted(setting.name)} is not a selector. To change it, use gigerx set.`,
    );
  }
  // Reading needs no control, so it works beside another application. Selecting is a write.
  const defaults = selections.length > 0 ? undefined : { accessMode: "Monitor" } as const;
  const [opened, names] = await openCameraBeforeFeatures(
    words,
    (name) => openCamera(name, flags, defaults),
  );
  await using camera = opened;
  const readings: Reading[] = [];
  for (const { name, value } of names.map(splitAssignment)) {
    if (value !== undefined) await camera.set(name, value);
    readings.push({ name, value: await camera.get(name) });
  }
  printReadings(readings, flags.json);
}

export function registerGet(program: Command): void {
  const command = addCommand(
    program,
    "get",
    "Read features. SELECTOR=VALUE chooses the instance for the names after it.",
    "get 192.0.2.10 Width Height",
    "get 192.0.2.10 TriggerSelector=FrameStart TriggerMode",
  );
  addCameraFlags(addCameraAndWords(command, "<name...>")).action(get);
}
