// The program's reads and writes of features. These functions run inside a unit of the connection.

import { type Abortable, checkSignal } from "../../transport/common/abort.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { type FeatureValue, type SetOptions, skipFault } from "../../transport/genicam/features.ts";
import type { WriteOptions } from "../settings/read_back.ts";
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
  const explained = (error: GigeError): Promise<never> =>
    camera.rethrowExplained(error, name, value);
  if (name === "TriggerSoftware") {
    // A trigger changes no setting, and its frame should not wait for anything to be read again.
    camera.clock.noteTrigger();
    for (const stream of camera.streams.values()) stream.noteSoftwareTrigger();
    return await write().catch(explained);
  }
  const wasWanted = acquisition.wanted;
  acquisition.noteCommand(name);
  await camera.change(write).catch((error) => {
    if (name === "AcquisitionStart") acquisition.wanted = wasWanted;
    return explained(error);
  });
  if (name === LOCK_FEATURE) acquisition.lockWanted = !/^(0|false|off)$/i.test(String(value));
  await journal.note(nodes, name, value);
}

/** Runs `read` with the selectors set, and then restores every register that they changed. */
export function readWithSelectors<T>(
  camera: Connection,
  selectors: Record<string, FeatureValue> = {},
  read: () => Promise<T>,
): Promise<T> {
  return Object.entries(selectors).reduceRight(
    (inner, [name, value]) => () => camera.nodes.withSelector(name, value, inner),
    read,
  )();
}

/** Runs `work`, which writes, with the selectors set, and then sets them to their old values. */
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

/** Options under which a long call also stops when the camera is closing. */
export function untilClosing(camera: Connection, options: SetOptions = {}): SetOptions {
  const { signal, commandTimeout } = options;
  checkSignal(signal);
  if (commandTimeout !== undefined && !(commandTimeout >= 0 && commandTimeout < Infinity)) {
    throw new GigeError(
      "bad-parameter",
      "commandTimeout must be a number of milliseconds, from 0 up.",
    );
  }
  return {
    commandTimeout,
    signal: signal ? AbortSignal.any([signal, camera.closing]) : camera.closing,
  };
}

/** Options under which a load, or a list of assignments, records its writes as `set` does. */
export function recordingWrites(camera: Connection, options?: SetOptions): WriteOptions {
  return {
    ...untilClosing(camera, options),
    set: (name, value, options) =>
      writeFeature(camera, name, value, () => camera.nodes.set(name, value, options)),
  };
}
