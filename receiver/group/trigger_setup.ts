// Sets a camera up to take a frame at each trigger.

import type { Abortable } from "../../transport/common/abort.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { checkKeys } from "../../transport/control/action.ts";
import { type FeatureValue, skipFault } from "../../transport/genicam/features.ts";
import type { ActionKeys } from "../../transport/protocol/action.ts";
import type { Camera } from "../camera.ts";

/** The frame trigger's TriggerMode and TriggerSource. Undefined where the camera has none. */
export interface TriggerSetting {
  mode: FeatureValue | undefined;
  source: FeatureValue | undefined;
}

async function selectFrameStart(camera: Camera): Promise<void> {
  await camera.set("TriggerSelector", "FrameStart").catch(skipFault);
}

export async function readTrigger(camera: Camera): Promise<TriggerSetting> {
  await selectFrameStart(camera);
  const [mode, source] = await Promise.all(
    ["TriggerMode", "TriggerSource"].map((name) => camera.get(name).catch(skipFault)),
  );
  return { mode, source };
}

export async function writeTrigger(
  camera: Camera,
  { mode, source }: TriggerSetting,
): Promise<void> {
  await selectFrameStart(camera);
  // Some cameras lock the source while the trigger is on.
  if (source !== undefined && (await camera.describe("TriggerSource")).locked) {
    await camera.set("TriggerMode", "Off");
  }
  if (source !== undefined) await camera.set("TriggerSource", source);
  if (mode !== undefined) await camera.set("TriggerMode", mode);
}

/** The TriggerSource of the camera's first action signal. Vendors count from 0 or from 1. */
export async function actionSource(camera: Camera): Promise<string | undefined> {
  if (!camera.has("ActionGroupKey") || !camera.has("TriggerSource")) return undefined;
  await selectFrameStart(camera);
  const { entries = [] } = await camera.describe("TriggerSource");
  return entries.filter((entry) => /^Action\d?$/.test(entry)).sort()[0];
}

async function selectFirstSignal(camera: Camera): Promise<void> {
  if (!camera.has("ActionSelector")) return;
  const { access, entries, min = 0 } = await camera.describe("ActionSelector");
  if (access === "RW") await camera.set("ActionSelector", entries?.[0] ?? (min < 0 ? 0 : min));
}

/** Gives the camera these keys, and makes their action start each frame. */
export async function prepareAction(
  camera: Camera,
  options: ActionKeys & Abortable,
): Promise<void> {
  checkKeys(options);
  await camera.atomically(async () => {
    const source = await actionSource(camera);
    if (source === undefined) {
      throw new GigeError(
        "unsupported",
        `The camera at ${camera.info.ip} takes no action commands. Trigger it by software or by wire.`,
      );
    }
    await selectFirstSignal(camera);
    await camera.set("ActionDeviceKey", options.deviceKey);
    await camera.set("ActionGroupKey", options.groupKey);
    await camera.set("ActionGroupMask", options.groupMask);
    await writeTrigger(camera, { mode: "On", source });
  }, options);
}
