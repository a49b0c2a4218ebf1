// Sets the camera's region of interest to the nearest one that its steps and limits allow.

import type { Camera, FeatureInfo } from "../../../mod.ts";
import { skipFault } from "../../../transport/genicam/features.ts";
import type { Region } from "../shared/messages.ts";
import type { Session } from "./session.ts";

/** The nearest value that the feature takes, below `wanted` or above it. */
function allowedValue(info: FeatureInfo, wanted: number, round: (steps: number) => number): number {
  const [min, max, inc] = [info.min ?? 0, info.max ?? wanted, info.inc ?? 1].map(Number);
  const steps = Math.min(round((wanted - min) / inc), Math.floor((max - min) / inc));
  return min + Math.max(0, steps) * inc;
}

async function setAxis(
  camera: Camera,
  [offsetName, sizeName]: [string, string],
  offset: number,
  size: number,
): Promise<void> {
  // The offset and the size limit each other, so the offset is taken out of the way first.
  const movable = (await camera.describe(offsetName).catch(skipFault))?.access === "RW";
  if (movable) {
    await camera.set(offsetName, allowedValue(await camera.describe(offsetName), 0, Math.floor));
  }
  await camera.set(sizeName, allowedValue(await camera.describe(sizeName), size, Math.ceil));
  if (!movable) return;
  await camera.set(offsetName, allowedValue(await camera.describe(offsetName), offset, Math.floor));
}

/** A width or a height of Infinity stands for the largest. */
export function setRegion(session: Session, region: Region): Promise<void> {
  return session.whileStopped(async () => {
    await setAxis(session.camera, ["OffsetX", "Width"], region.offsetX, region.width);
    await setAxis(session.camera, ["OffsetY", "Height"], region.offsetY, region.height);
  });
}
