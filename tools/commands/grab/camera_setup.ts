// Applies grab's flags to the camera. A short flag also undoes what the last user left in its way.

import type { Camera } from "../../../mod.ts";
import { FEATURE_NAMES } from "../../../receiver/connection/known_models.ts";
import { setByHand, setSize } from "../../../receiver/manual_settings.ts";
import { MAX_PFS_BYTES, pfsProblems } from "../../../receiver/settings/pfs.ts";
import { skipFault } from "../../../transport/genicam/features.ts";
import { applySetFlags, readInput } from "../shared/feature_io.ts";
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

const warn = (message: string): void => note(`warning: ${message}`);

/** Applies the flags: the file first, so that single flags override it. */
export async function setUpCamera(camera: Camera, flags: SetupFlags): Promise<void> {
  if (flags.pfs !== undefined) {
    const report = await camera.loadFeatures(readInput(flags.pfs, MAX_PFS_BYTES));
    for (const { line, reason } of pfsProblems(report)) {
      warn(`${flags.pfs}${line > 0 ? `, line ${line}` : ""}: ${reason}`);
    }
  }
  if (flags.pixelFormat !== undefined) await camera.set("PixelFormat", flags.pixelFormat);
  if (flags.width !== undefined) await setSize(camera, "Width", "OffsetX", flags.width, warn);
  if (flags.height !== undefined) await setSize(camera, "Height", "OffsetY", flags.height, warn);
  if (flags.exposure !== undefined) {
    await setByHand(camera, FEATURE_NAMES.exposureTime, flags.exposure, warn);
  }
  if (flags.fps !== undefined) await setByHand(camera, FEATURE_NAMES.frameRate, flags.fps, warn);
  if (flags.softwareTrigger) {
    await camera.set("TriggerSelector", "FrameStart").catch(skipFault);
    await camera.set("TriggerMode", "On");
    await camera.set("TriggerSource", "Software");
  }
  await applySetFlags(camera, flags.set ?? []);
}
