// Reads settings back after they were written, for `load` and `set`.

import { GigeError } from "../../transport/common/errors.ts";
import {
  type FeatureValue,
  formatValue,
  isFeatureFault,
  type SetOptions,
  skipFault,
} from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import { quoted } from "../../transport/common/text.ts";

export interface WriteOptions extends SetOptions {
  /** Makes the writes in place of `NodeMap.set`, for a caller that has to keep track of them. */
  set?: (name: string, value: FeatureValue, options: SetOptions) => Promise<void>;
}

export interface Assignment {
  name: string;
  value: FeatureValue;
}

/** A value that was written, with the selectors as they stood then, outermost first. */
export interface Write extends Assignment {
  selection: Assignment[];
}

export type ReadBack =
  /** The camera holds the value, or the feature is write-only or not available any more. */
  | { outcome: "no-difference" }
  | { outcome: "differs"; reason: string; actual?: FeatureValue }
  /** The camera refused a read that its description allows. */
  | { outcome: "unreadable"; reason: string };

export function write(
  nodes: NodeMap,
  { name, value }: Assignment,
  options: WriteOptions,
): Promise<void> {
  const { set = nodes.set.bind(nodes), signal, commandTimeout } = options;
  signal?.throwIfAborted();
  return set(name, value, { signal, commandTimeout });
}

export async function holds(nodes: NodeMap, { name, value }: Assignment): Promise<boolean> {
  return (await nodes.compare(name, value).catch(skipFault))?.holds ?? false;
}

/** Knows which names in a list of assignments are selectors of other names in that list. */
export class Selectors {
  readonly #nodes: NodeMap;
  readonly #linked: Set<string>;
  /** Names that the list uses like selectors, although the XML does not say what they select. */
  readonly #unlinked = new Set<string>();

  constructor(nodes: NodeMap, assignments: Assignment[]) {
    this.#nodes = nodes;
    const names = new Set(assignments.map(({ name }) => name));
    const linked = [...names].flatMap((name) => nodes.selectorChainOf(name));
    this.#linked = new Set(linked.filter((name) => names.has(name)));
    const firstValues = new Map<string, FeatureValue>();
    for (const { name, value } of assignments) {
      if (this.#linked.has(name) || !/(Selector|Index)$/.test(name) || !nodes.has(name)) continue;
      if (!firstValues.has(name)) firstValues.set(name, value);
      else if (firstValues.get(name) !== value) this.#unlinked.add(name);
    }
  }

  has(name: string): boolean {
    return this.#linked.has(name) || this.#unlinked.has(name);
  }

  /** Whether the XML says that `selector` chooses an instance of `name`. */
  selects(selector: string, name: string): boolean {
    return this.#nodes.selectorChainOf(name).includes(selector);
  }

  /** Where the selectors that matter for `name` stand now. `known` saves reading some of them. */
  async readSelection(name: string, known?: Map<string, FeatureValue>): Promise<Assignment[]> {
    const linked = this.#nodes.selectorChainOf(name).filter((other) => this.#linked.has(other));
    const selection = [];
    for (const selector of [...this.#unlinked, ...linked].filter((other) => other !== name)) {
      const value = known?.get(selector) ?? await this.#nodes.get(selector).catch(skipFault);
      if (value !== undefined) selection.push({ name: selector, value });
    }
    return selection;
  }

  /** Equal for two writes to the same instance of a feature, of which only the later can hold. */
  instanceKey({ name, selection }: Write): string {
    const linked = selection.filter((selector) => !this.#unlinked.has(selector.name));
    return [name, ...linked.map(describeAssignment)].join("\t");
  }
}

function describeAssignment({ name, value }: Assignment): string {
  return `${name}=${formatValue(value)}`;
}

/** The feature that would hand this one over to the camera: ExposureAuto for ExposureTimeAbs. */
export function automaticModeOf(name: string): string {
  return name.replace(/(Time)?(Abs|Raw)?$/, "").replace(/^BalanceRatio$/, "BalanceWhite") + "Auto";
}

export function isOff(value: FeatureValue): boolean {
  return /^(off|false|0|manual)$/i.test(formatValue(value).trim());
}

/** Leaves out the writes that another of them hands over to an automatic mode. */
export function withoutAutomatic<T extends Write>(writes: T[]): T[] {
  const modesOn = new Set(writes.filter(({ value }) => !isOff(value)).map(({ name }) => name));
  return writes.filter(({ name }) => !modesOn.has(automaticModeOf(name)));
}

async function compareSelected(
  nodes: NodeMap,
  { name, value, selection }: Write,
): Promise<ReadBack> {
  const instance = selection.map(describeAssignment).join(", ");
  const subject = instance ? `${name} (${instance})` : name;
  const show = (value: FeatureValue): string =>
    nodes.typeOf(name) === "String" ? quoted(String(value)) : shorten(formatValue(value));
  try {
    const { actual, holds } = await nodes.compare(name, value);
    if (holds) return { outcome: "no-difference" };
    const reason = `${subject} reads back as ${show(actual)}, not ${show(value)}. ` +
      "The camera adjusted it, or another setting changed it.";
    return { outcome: "differs", reason, actual };
  } catch (error) {
    if (!isFeatureFault(error)) throw error;
    const access = (await nodes.describe(name).catch(skipFault))?.access;
    if (access && !access.includes("R")) return { outcome: "no-difference" };
    const outcome = error.code === "feature-refused" ? "differs" : "unreadable";
    return { outcome, reason: error.message };
  }
}

function shorten(text: string): string {
  return text.length > 40 ? `${text.slice(0, 40)}...` : text;
}

/** Compares the camera with a write, and leaves the selectors as they are. */
export async function readBack(nodes: NodeMap, written: Write): Promise<ReadBack> {
  const compareUnder = ([selector, ...inner]: Assignment[]): Promise<ReadBack> =>
    selector
      ? nodes.withSelector(selector.name, selector.value, () => compareUnder(inner))
      : compareSelected(nodes, written);
  try {
    return await compareUnder(written.selection);
  } catch (error) {
    if (!isFeatureFault(error)) throw error;
    // A later setting can take an instance away, as a mono format does with the red gain.
    if (error.code === "feature-refused") return { outcome: "no-difference" };
    return { outcome: "unreadable", reason: error.message };
  }
}

/** Throws unless a selector that was just set took the value: writes would hit another instance. */
export async function requireSelected(nodes: NodeMap, selector: Assignment): Promise<void> {
  const result = await compareSelected(nodes, { ...selector, selection: [] });
  if (result.outcome === "differs") throw new GigeError("feature-refused", result.reason);
}
