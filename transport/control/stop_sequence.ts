// The one way in which gigerx stops a camera. It runs on opening (the last program may have
// crashed), on closing a stream or the camera, on reconnecting, and on exits, crashes and signals.
// It runs in the control worker and consists of plain writes, so that it needs neither the
// camera's description nor the caller's thread, which may be blocked or exiting.

import type { GigeError } from "../common/errors.ts";
import { channelRegister, Register } from "../protocol/registers.ts";
import { Status } from "../protocol/status.ts";
import type { ControlClient, RetryPolicy } from "./control_client.ts";
import { retryRefused } from "./refusals.ts";

/** A write of one register (a number) or of memory (bytes). */
export interface RawWrite {
  address: number;
  value: number | Uint8Array;
}

/** How one camera is stopped. The caller's thread works it out from the camera's description. */
export interface StopPlan {
  /** The writes that execute AcquisitionStop, and then set TLParamsLocked to 0. */
  writes: RawWrite[];
  streamChannels: number;
  /** Old values of registers that gigerx changes on its own. They are written last. */
  restore?: RawWrite[];
}

/** A camera that leaves this many writes in a row unanswered is taken to be gone. */
const MAX_UNANSWERED = 2;

/** Stops the acquisition, unlocks the features, closes every stream channel, and restores. */
export function stopWrites({ writes, streamChannels, restore = [] }: StopPlan): RawWrite[] {
  // Some cameras keep their block ids, and packets not yet sent, until the channel's port is 0.
  const closeChannels = Array.from({ length: streamChannels }, (_, channel) => ({
    address: channelRegister(Register.streamPort, channel),
    value: 0,
  }));
  return [...writes, ...closeChannels, ...restore];
}

/** Sends each write, whatever the camera says to the others. False if the camera did not answer. */
export async function sendWrites(
  client: ControlClient,
  writes: RawWrite[],
  policy?: RetryPolicy,
): Promise<boolean> {
  let unanswered = 0;
  for (const { address, value } of writes) {
    const send = (): Promise<void> =>
      typeof value === "number"
        ? client.writeRegister(address, value, policy)
        : client.writeMemory(address, value);
    const error: GigeError | void = await retryRefused(send, ({ status }) => status === Status.busy)
      .catch((error) => error);
    if (error?.code === "closed") return false;
    unanswered = error?.code === "timeout" ? unanswered + 1 : 0;
    if (unanswered === MAX_UNANSWERED) return false;
  }
  return unanswered === 0;
}
