// The camera's features as the page shows them.

import type { Camera } from "../../../mod.ts";
import { nodesOf } from "../../../receiver/camera.ts";
import { LOCK_FEATURE } from "../../../receiver/connection/acquisition.ts";
import { formatValue, isFeatureFault } from "../../../transport/genicam/features.ts";
import type { FeatureState, ListedFeature } from "../shared/messages.ts";
import type { Session } from "./session.ts";

/** Does not ask the camera, so it is quick even for thousands of features. */
export function listFeatures(camera: Camera): ListedFeature[] {
  // The stream sets the lock itself.
  return camera.list().filter(({ name }) => name !== LOCK_FEATURE).map((entry) => ({
    ...entry,
    category: entry.category ?? "Other",
    description: nodesOf(camera).descriptionOf(entry.name),
  }));
}

/** A feature that cannot be read has an `error`. Only a fault of the whole camera throws. */
export async function readFeature(session: Session, name: string): Promise<FeatureState> {
  const { camera, streaming } = session;
  const type = nodesOf(camera).typeOf(name) ?? "String";
  const state: FeatureState = { name, type, access: "NA", editable: false };
  try {
    const { access, locked, unit, entries, ...info } = await camera.describe(name);
    // Some cameras withhold commands such as UserSetLoad while they acquire, instead of locking them.
    const stoppingMayHelp = streaming && (locked || type === "Command" && access === "NA");
    Object.assign(state, {
      access,
      unit,
      entries,
      editable: access.includes("W") || stoppingMayHelp,
    });
    for (const limit of ["min", "max", "inc"] as const) state[limit] = info[limit]?.toString();
    if (access.includes("R") && type !== "Command") {
      state.value = formatValue(await camera.get(name));
    }
  } catch (error) {
    if (!isFeatureFault(error)) throw error;
    state.error = error.message;
  }
  return state;
}

export async function readFeatures(session: Session, names: string[]): Promise<FeatureState[]> {
  const states = [];
  // One at a time, so that a change by the user need not wait for them all.
  for (const name of names) states.push(await readFeature(session, name));
  return states;
}
