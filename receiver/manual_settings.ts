// Sets exposure, rate and size as a person means them: what the camera's last user left in their
// way is undone first. It is for gigerx's own tools, and no part of the API.

import { skipFault } from "../transport/genicam/features.ts";
import type { Camera } from "./camera.ts";
import { readIfPossible } from "./investigation/investigation.ts";
import { unmetPrerequisites } from "./investigation/refused_feature.ts";

/** Tells the user of a change to another feature than the one asked for. */
export type Warn = (message: string) => void;

/** A description may cover several models, and so name features that this one lacks. */
export async function firstImplemented(camera: Camera, names: readonly string[]): Promise<string> {
  for (const name of names.filter((name) => camera.has(name))) {
    if ((await camera.describe(name).catch(skipFault))?.access !== "NI") return name;
  }
  return names[0];
}

/** Sets a feature after switching it on, and switching its automatic mode off. */
export async function setByHand(
  camera: Camera,
  names: readonly string[],
  value: number,
  warn: Warn,
): Promise<void> {
  const name = await firstImplemented(camera, names);
  // One prerequisite can hide another, as a switch hides the automatic mode while it is off.
  for (let pass = 0; pass < 2; pass++) {
    for (const { name: other, wanted } of await unmetPrerequisites(camera, name)) {
      // Freeing a triggered camera would change what it photographs. The error names the trigger.
      if (other === "TriggerMode") continue;
      const isMode = other.endsWith("Mode");
      if (isMode && (await camera.describe(name).catch(skipFault))?.access === "RW") continue;
      const changed = await camera.set(other, wanted).then(() => true, skipFault);
      if (changed && isMode) warn(`${other} was set to ${wanted}, which ${name} needs.`);
    }
  }
  await camera.set(name, value);
}

/** Sets Width or Height, and moves the offset back as far as is needed to make room. */
export async function setSize(
  camera: Camera,
  name: string,
  offsetName: string,
  size: number,
  warn: Warn,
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
  warn(`${offsetName} was lowered from ${offset} to ${moved} to fit ${name} ${size}.`);
}
