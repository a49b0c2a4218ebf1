// A camera can change things without being told to: it may close its stream channel, stop, send
// from another port, or switch to another clock. This looks for such changes once a second.

import { pause } from "../../transport/common/abort.ts";
import { Register } from "../../transport/protocol/registers.ts";
import type { Connection } from "../connection/connection.ts";

const INTERVAL_MS = 1000;

export async function tickFrequencyChanged(camera: Connection): Promise<boolean> {
  const low = await camera.peekRegister(Register.tickFrequencyLow);
  return Boolean(low) && low !== camera.tickFrequency % 2 ** 32;
}

/** Runs until `signal` is aborted. `checkChannel` is called while no packets are arriving. */
export async function watchCamera(
  camera: Connection,
  stream: { readonly idleMs: number },
  checkChannel: () => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    try {
      await pause(INTERVAL_MS, signal);
      if (await tickFrequencyChanged(camera)) await camera.unit(() => camera.readTickFrequency());
      if (stream.idleMs > INTERVAL_MS / 2) await checkChannel();
    } catch {
      // Whether a camera that does not answer is lost is for the heartbeat to decide.
    }
  }
}
