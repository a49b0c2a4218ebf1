// Cameras offer a Start and an End command to run around a save, and another pair around a load.

import type { GigeError } from "../../transport/common/errors.ts";
import { isFeatureFault, type SetOptions, skipFault } from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";

/** Between these two, a camera accepts settings in any order, and checks them at the end. */
export const LOAD_PAIR = "DeviceRegistersStreaming";
/** Between these two, a camera offers every setting that belongs in a file. */
export const SAVE_PAIR = "DeviceFeaturePersistence";

export async function isWritable(nodes: NodeMap, name: string): Promise<boolean> {
  return (await nodes.describe(name).catch(skipFault))?.access.includes("W") ?? false;
}

export async function offersPair(nodes: NodeMap, pair: string): Promise<boolean> {
  return nodes.has(`${pair}End`) && await isWritable(nodes, `${pair}Start`);
}

/**
 * Runs `work` between the pair's Start and End. End also runs after a failure or an abort.
 * Returns the camera's refusal of End, if it refused. A refused Start only means doing without.
 */
export async function runInsidePair(
  nodes: NodeMap,
  pair: string,
  { signal, commandTimeout }: SetOptions,
  work: () => Promise<void>,
): Promise<GigeError | undefined> {
  const end = (): Promise<void> => nodes.set(`${pair}End`, true, { commandTimeout });
  let started;
  try {
    started = await nodes.set(`${pair}Start`, true, { signal, commandTimeout })
      .then(() => true, skipFault);
    await work();
  } catch (error) {
    // The first failure is the one to report.
    await end().catch(() => {});
    throw error;
  }
  try {
    await end();
  } catch (error) {
    if (!isFeatureFault(error)) throw error;
    if (started) return error;
  }
}
