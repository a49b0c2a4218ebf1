// Opens a camera for a consumer. What GenTL has no argument for comes from the environment.

import { Camera, type CameraOptions, parseSettings, type Settings } from "../../../mod.ts";
import { GigeError, toGigeError } from "../../../transport/common/errors.ts";
import type { AccessMode } from "../../../transport/control/control_session.ts";

/** A camera stays taken for a heartbeat timeout after its controller has died, as ours may have. */
const WAIT_FOR_CONTROL = 4000;

function readFileNamedIn(variable: string): Uint8Array | undefined {
  const path = Deno.env.get(variable);
  try {
    return path ? Deno.readFileSync(path) : undefined;
  } catch (error) {
    const why = toGigeError(error).message;
    throw new GigeError("bad-input", `The file in ${variable} cannot be read: ${why}`);
  }
}

export function settingsFromEnvironment(): Settings {
  const file = readFileNamedIn("GIGERX_SETTINGS");
  return file ? parseSettings(file) : { camera: {}, stream: {} };
}

export async function openCamera(
  address: string,
  accessMode: AccessMode,
  settings: CameraOptions,
): Promise<Camera> {
  // Reconnecting could not restore what the consumer has written to the camera's registers.
  const options = { waitForControl: WAIT_FOR_CONTROL, ...settings, accessMode, reconnect: false };
  try {
    return await Camera.open(address, options);
  } catch (thrown) {
    const error = toGigeError(thrown);
    if (error.code !== "bad-input") throw error;
    const xml = readFileNamedIn("GIGERX_XML");
    if (xml) return await Camera.open(address, { ...options, xml });
    const next = "For the GenTL producer, name the file in GIGERX_XML.";
    throw new GigeError(error.code, `${error.message} ${next}`);
  }
}
