// Applies grab's flags to the camera. A short flag also undoes what the last user left in its way.

import type { Camera } from "../../../mod.ts";
import { FEATURE_NAMES } from "../../../receiver/connection/known_models.ts";
import { readIfPossible } from "../../../receiver/investigation/investigation.ts";
import { unmetPrerequisites } from "../../../receiver/investigation/refused_feature.ts";
import { MAX_PFS_BYTES } from "../../../receiver/settings/pfs.ts";
import { skipFault } from "../../../transport/genicam/features.ts";
import { applySetFlags, pfsProblems, readInput } from "../shared/feature_io.ts";
import { note } from "../../output/terminal.ts";

export interface SetupFlags {
  pfs?: string;
  set?: string[];
  width?: number;
  height?: number;
  pixelFormat?: string;
  exposure?: number;
  fps?: number;
  softwareTrigger?: boolean;
}

/** A description may cover several models, and so name features that this one lacks. */
async function firstImplemented(camera: Camera, names: readonly string[]): Promise<string> {
  for (const name of names.filter((name) => camera.has(name))) {
    if ((await camera.describe(name).catch(skipFault))?.access !== "NI") return name;
  }
  return names[0];
}

/** Sets a feature after switching it on, and switching its automatic mode off. */
async function setByHand(camera: Camera, names: readonly string[], value: number): Promise<void> {
  const name = await firstImplemented(camera, names);
  // One prerequisite can hide another, as a switch hides the automatic mode while it is off.
  for (let pass = 0; pass < 2; pass++) {
    for (const { name: other, wanted } of await unmetPrerequisites(camera, name)) {
      // Freeing a triggered camera would change what it photographs. The error names the trigger.
      if (other === "TriggerMode") continue;
      const isMode = other.endsWith("Mode");
      if (isMode && (await camera.describe(name).catch(skipFault))?.access === "RW") continue;
      const changed = await camera.set(other, wanted).then(() => true, skipFault);
      if (changed && isMode) note(`warning: ${other} was set to ${wanted}, which ${name} needs.`);
    }
  }
  await camera.set(name, value);
}

/** Sets Width or Height, and moves the offset back as far as is needed to make room. */
async function setSize(
  camera: Camera,
  name: string,
  offsetName: string,
  size: number,
): Promise<void> {
  const offset = Number(await readIfPossible(camera, offsetName) ?? 0);
  const excess = offset > 0 ? size - Number((await camera.describe(name)).max) : 0;
  if (!(excess > 0 && excess <= offset)) return await camera.set(name, size);
  const step = Number((await camera.describe(offsetName)).inc ?? 1);
  const moved = Math.max(0, offset - Math.ceil(excess / step) * step);
  await camera.set(offsetName, moved).catch(skipFault);
  await camera.set(name, size).catch(async (error) => {
    await camera.set(offsetName, offset).catch(skipFault);
    throw error;
  });
  note(`warning: ${offsetName} was lowered from ${offset} to ${moved} to fit ${name} ${size}.`);
}

/** Applies the flags: the file first, so that single flags override it. */
export async function setUpCamera(camera: Camera, flags: SetupFlags): Promise<void> {
  if (flags.pfs !== undefined) {
    const report = await camera.loadFeatures(readInput(flags.pfs, MAX_PFS_BYTES));
    for (const { line, reason } of pfsProblems(report)) {
      note(`warning: ${flags.pfs}${line > 0 ? `, line ${line}` : ""}: ${reason}`);
    }
  }
  if (flags.pixelFormat !== undefined) await camera.set("PixelFormat", flags.pixelFormat);
  if (flags.width !== undefined) await setSize(camera, "Width", "OffsetX", flags.width);
  if (flags.height !== undefined) await setSize(camera, "Height", "OffsetY", flags.height);
  if (flags.exposure !== undefined) {
    await setByHand(camera, FEATURE_NAMES.exposureTime, flags.exposure);
  }
  if (flags.fps !== undefined) await setByHand(camera, FEATURE_NAMES.frameRate, flags.fps);
  if (flags.softwareTrigger) {
    await camera.set("TriggerSelector", "FrameStart").catch(skipFault);
    await camera.set("TriggerMode", "On");
    await camera.set("TriggerSource", "Software");
  }
  await applySetFlags(camera, flags.set ?? []);
}
