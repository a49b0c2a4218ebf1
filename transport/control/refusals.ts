// What a camera's refusal of a read or write means. A refusal is never taken for the value 0.

import { pause } from "../common/abort.ts";
import { GigeError } from "../common/errors.ts";
import type { RegisterAccess } from "../genicam/port.ts";
import { Status } from "../protocol/status.ts";

const NO_SUCH_REGISTER: (number | undefined)[] = [
  Status.notImplemented,
  Status.invalidParameter,
  Status.invalidAddress,
];
const RETRIES = 4;
const RETRY_PAUSE_MS = 25;

/** For `catch`: the camera's refusal gives undefined. Any other error, such as a timeout, is thrown. */
export function ignoreRefusal(error: unknown): undefined {
  if (!(error instanceof GigeError && error.code === "camera-status")) throw error;
}

/** Whether the camera said that it has no such register, as opposed to refusing it for now. */
export function isAbsent(error: unknown): boolean {
  return error instanceof GigeError && NO_SUCH_REGISTER.includes(error.status);
}

/** Repeats a command a few times while the camera refuses it for a reason that may pass. */
export async function retryRefused<T>(
  command: () => Promise<T>,
  mayPass: (error: GigeError) => boolean = (error) => !isAbsent(error),
): Promise<T> {
  for (let retry = 0;; retry++) {
    try {
      return await command();
    } catch (error) {
      ignoreRefusal(error);
      if (retry === RETRIES || !mayPass(error as GigeError)) throw error;
    }
    await pause(RETRY_PAUSE_MS << retry);
  }
}

/** Reads a register that not every camera has. Undefined if the camera keeps refusing the read. */
export function readOptional(
  camera: Pick<RegisterAccess, "readRegister">,
  address: number,
): Promise<number | undefined> {
  return retryRefused(() => camera.readRegister(address)).catch(ignoreRefusal);
}
