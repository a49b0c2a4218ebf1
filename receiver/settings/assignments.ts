// Sets several features in the order given and reads them back, for `set` and `grab --set`.

import { GigeError } from "../../transport/common/errors.ts";
import { type FeatureValue, skipFault } from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import {
  type Assignment,
  readBack,
  requireSelected,
  Selectors,
  withoutAutomatic,
  type Write,
  write,
  type WriteOptions,
} from "./read_back.ts";

export interface Difference {
  name: string;
  wanted: FeatureValue;
  /** Undefined if the camera holds something that is no valid value. */
  actual?: FeatureValue;
  reason: string;
}

export interface AssignmentReport {
  /** Each assignment that was made, with the value read right after it. */
  done: { name: string; value?: FeatureValue; executed?: true }[];
  /** The features that do not hold what they were given. */
  differences: Difference[];
  /** The failure that kept the remaining assignments from being made. */
  error?: GigeError;
}

async function findDifferences(nodes: NodeMap, writes: Write[]): Promise<Difference[]> {
  const differences = [];
  for (const written of writes) {
    const result = await readBack(nodes, written);
    if (result.outcome !== "differs") continue;
    const { actual, reason } = result;
    differences.push({ name: written.name, wanted: written.value, actual, reason });
  }
  return differences;
}

/** Stops at the first failure. Unlike a load, it never writes a feature a second time. */
export async function applyAssignments(
  nodes: NodeMap,
  assignments: Assignment[],
  options: WriteOptions = {},
): Promise<AssignmentReport> {
  const report: AssignmentReport = { done: [], differences: [] };
  const selectors = new Selectors(nodes, assignments);
  const latestWrites = new Map<string, Write>();
  try {
    for (const assignment of assignments) {
      const { name } = assignment;
      const written = { ...assignment, selection: await selectors.readSelection(name) };
      const key = selectors.instanceKey(written), replaced = latestWrites.get(key);
      // This is the last chance to see whether the earlier value was kept.
      if (replaced) report.differences.push(...await findDifferences(nodes, [replaced]));
      latestWrites.delete(key);
      await write(nodes, assignment, options);
      if (nodes.typeOf(name) === "Command") {
        report.done.push({ name, executed: true });
        continue;
      }
      report.done.push({ name, value: await nodes.get(name).catch(skipFault) });
      if (selectors.has(name)) await requireSelected(nodes, assignment);
      else latestWrites.set(key, written);
    }
  } catch (error) {
    if (!(error instanceof GigeError)) throw error;
    report.error = error;
  }
  try {
    const writes = withoutAutomatic([...latestWrites.values()]);
    report.differences.push(...await findDifferences(nodes, writes));
  } catch (error) {
    if (!(error instanceof GigeError)) throw error;
    report.error ??= error;
  }
  return report;
}
