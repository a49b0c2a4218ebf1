// The program's reads and writes of features. These functions run inside a unit of the connection.

import type { Abortable } from "../../transport/common/abort.ts";
import { type Features, type FeatureValue, skipFault } from "../../transport/genicam/features.ts";
import { LOCK_FEATURE } from "./acquisition.ts";
import type { Connection } from "./connection.ts";

/** The options of `get`, `set`, `execute` and `describe`. */
export interface FeatureOptions extends Abortable {
  /**
   * Selectors to set first, such as `{ GainSelector: "Red" }`, outermost first. They are put back
   * afterwards, and no other call runs in between.
   */
  selectors?: Record<string, FeatureValue>;
}

/** Runs `write`, which sets or executes `name`, and records what the connection must know of it. */
export async function writeFeature(
  camera: Connection,
  name: string,
  value: FeatureValue,
  write: () => Promise<void>,
): Promise<void> {
  const { acquisition, journal, nodes } = camera;
  if (name === "TriggerSoftware") {
    // A trigger changes no setting, and its frame should not wait for anything to be read again.
    camera.clock.noteTrigger();
    return await write();
  }
  const wasWanted = acquisition.wanted;
  acquisition.noteCommand(name);
  await camera.change(write).catch((error) => {
    if (name === "AcquisitionStart") acquisition.wanted = wasWanted;
    throw error;
  });
  if (name === LOCK_FEATURE) acquisition.lockWanted = !/^(0|false|off)$/i.test(String(value));
  await journal.note(nodes, name, value);
}

/** Runs `work` with the selectors set, and then puts them back. */
export async function withSelectors<T>(
  camera: Connection,
  selectors: Record<string, FeatureValue> = {},
  work: () => Promise<T>,
): Promise<T> {
  const { nodes } = camera;
  const select = (name: string, value: FeatureValue): Promise<void> =>
    writeFeature(camera, name, value, () => nodes.set(name, value));
  const moved: [string, FeatureValue][] = [];
  try {
    for (const [name, value] of Object.entries(selectors)) {
      const before = await nodes.get(name);
      if (before === value) continue;
      await select(name, value);
      moved.unshift([name, before]);
    }
    return await work();
  } finally {
    for (const [name, before] of moved) await select(name, before).catch(skipFault);
  }
}

/**
 * The features for a long unit, which fail once `signal` is aborted or the camera is closing.
 * When `saving`, writes go on working and are not recorded: they only move selectors and put
 * them back.
 */
export function cancellableFeatures(
  camera: Connection,
  signal: AbortSignal | undefined,
  saving: boolean,
): Features {
  const { nodes } = camera;
  async function checked<T>(call: () => Promise<T>): Promise<T> {
    signal?.throwIfAborted();
    camera.closing.throwIfAborted();
    return await call();
  }
  return {
    has: (name) => nodes.has(name),
    list: () => nodes.list(),
    get: (name) => checked(() => nodes.get(name)),
    describe: (name) => checked(() => nodes.describe(name)),
    execute: (name) => checked(() => writeFeature(camera, name, 1, () => nodes.execute(name))),
    set: (name, value) =>
      saving
        ? nodes.set(name, value)
        : checked(() => writeFeature(camera, name, value, () => nodes.set(name, value))),
  };
}
