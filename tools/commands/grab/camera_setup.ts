import type { Camera, Statistics } from "../../../mod.ts";
import { MAX_PFS_BYTES } from "../../../receiver/settings/pfs.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { readInput, splitAssignment } from "../shared/feature_io.ts";
import { many, note } from "../../output/terminal.ts";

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

/** Features changed names over the years; the first that the camera has is used. */
function firstOf(camera: Camera, ...names: string[]): string {
  return names.find((name) => camera.has(name)) ?? names[0];
}

/** Applies the flags: the file first, so that single flags override it. */
export async function setUpCamera(camera: Camera, flags: SetupFlags): Promise<void> {
  if (flags.pfs !== undefined) {
    const { failed } = await camera.loadFeatures(readInput(flags.pfs, MAX_PFS_BYTES));
    for (const { line, reason } of failed) note(`warning: ${flags.pfs}, line ${line}: ${reason}`);
  }
  const prepare = (name: string, value: string | boolean): Promise<void> =>
    camera.set(name, value).catch(() => {});
  if (flags.pixelFormat !== undefined) await camera.set("PixelFormat", flags.pixelFormat);
  if (flags.width !== undefined) await camera.set("Width", flags.width);
  if (flags.height !== undefined) await camera.set("Height", flags.height);
  if (flags.exposure !== undefined) {
    await prepare("ExposureAuto", "Off");
    await camera.set(firstOf(camera, "ExposureTime", "ExposureTimeAbs"), flags.exposure);
  }
  if (flags.fps !== undefined) {
    await prepare("AcquisitionFrameRateEnable", true);
    await camera.set(firstOf(camera, "AcquisitionFrameRate", "AcquisitionFrameRateAbs"), flags.fps);
  }
  if (flags.softwareTrigger) {
    await prepare("TriggerSelector", "FrameStart");
    await camera.set("TriggerMode", "On");
    await camera.set("TriggerSource", "Software");
  }
  for (const { name, value } of (flags.set ?? []).map(splitAssignment)) {
    await (value === undefined ? camera.execute(name) : camera.set(name, value));
  }
}

/** Why no frame came, as far as the camera and the counters tell. */
export async function explainSilence(
  camera: Camera,
  statistics: Statistics,
  { timeout, softwareTrigger }: SetupFlags & { timeout: number },
): Promise<GigeError> {
  const triggered = await camera.get("TriggerMode").then((mode) => mode === "On", () => false);
  const rejected = statistics.packetsMalformed + statistics.packetsForeign;
  let next = "If the camera is just slow, raise --timeout.";
  if (triggered && !softwareTrigger) {
    next =
      "TriggerMode is On: send a trigger, or pass --software-trigger or --set TriggerMode=Off.";
  } else if (rejected > statistics.packetsReceived / 2) {
    next =
      `${many(rejected, "packet")} had an invalid header or another sender: record a capture ` +
      'and run "gigerx diagnose" on it.';
  } else if (statistics.packetsReceived === 0) {
    next = 'No packet reached this host\'s socket: check the firewall, and run "gigerx doctor".';
  } else if (softwareTrigger) {
    next = "The camera missed the trigger, or its whole frame was lost.";
  }
  return new GigeError("timeout", `No frame came for ${timeout} ms (pylon's 0xE1000007). ${next}`);
}
