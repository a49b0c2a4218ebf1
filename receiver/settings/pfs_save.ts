// Writes a camera's settings as a .pfs file, and leaves the camera as it was.

import {
  type FeatureInfo,
  type FeatureValue,
  formatValue,
  isFeatureFault,
  type SetOptions,
  skipFault,
} from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import { offersPair, runInsidePair, SAVE_PAIR } from "./command_pair.ts";
import { type Assignment, automaticModeOf, isOff } from "./read_back.ts";
import { chooseSavedFeatures, MAX_INSTANCES } from "./saved_features.ts";

/** Writable features whose values move by themselves, so that an old value must not be put back. */
const CHANGES_BY_ITSELF = /Counter|Timer.*Value|Timestamp|Status|Temperature/;

export interface SavePfsOptions extends SetOptions {
  /** For the header comment. */
  device?: string;
  /** Write version 3.5.0, with the selectors in braces on each line. */
  inlineSelectors?: boolean;
}

type Selection = [name: string, value: string][];

/** The values of a selector. Of too many, it gives just enough to show that they are too many. */
function choicesOf({ type, entries, min, max, inc = 1 }: FeatureInfo): FeatureValue[] {
  if (type === "Boolean") return [false, true];
  if (entries || min === undefined || max === undefined) return entries ?? [];
  const step = Math.max(1, Number(inc));
  const length = Math.min(Math.floor((Number(max) - Number(min)) / step) + 1, MAX_INSTANCES + 1);
  return Array.from({ length }, (_, k) => Number(min) + k * step);
}

function leftOutComment(what: string, error: unknown): string[] {
  if (!isFeatureFault(error)) throw error;
  return [`# ${what} is left out: ${error.message}`];
}

class Saver {
  readonly #nodes: NodeMap;
  readonly #options: SavePfsOptions;
  readonly #infos: FeatureInfo[] = [];
  #acquiring = false;
  /** How many more instances of the current feature may be saved. Below 0, it is left out. */
  #instancesLeft = 0;

  constructor(nodes: NodeMap, options: SavePfsOptions) {
    this.#nodes = nodes;
    this.#options = options;
  }

  async allLines(): Promise<string[]> {
    const groups: string[][] = [];
    for (const { name, type } of this.#nodes.list()) {
      this.#options.signal?.throwIfAborted();
      if (type === "Command") continue;
      const info = await this.#nodes.describe(name).catch(skipFault);
      if (info) this.#infos.push(info);
      else groups.push([`# ${name} is left out: it cannot be read`]);
    }
    this.#acquiring = Boolean(await this.#nodes.get("TLParamsLocked").catch(skipFault));
    for (const { name, maxInstances } of chooseSavedFeatures(this.#nodes, this.#infos)) {
      groups.push(await this.#featureLines(name, maxInstances));
    }
    return groups.flat();
  }

  async #featureLines(name: string, maxInstances: number): Promise<string[]> {
    const selectors = this.#nodes.selectorChainOf(name);
    this.#instancesLeft = maxInstances;
    const exposed = await this.#readSettingsUnder(selectors);
    let lines;
    try {
      lines = await this.#instanceLines(name, selectors, []);
    } finally {
      await this.#putBack(exposed);
    }
    if (this.#instancesLeft < 0) {
      return [`# ${name} is left out: it has more than ${maxInstances} values`];
    }
    // Loading the file should leave the selectors where they stand now.
    for (const selector of lines.length > 0 ? selectors : []) {
      lines.push(...await this.#valueLines(selector, []));
    }
    return lines;
  }

  /**
   * The current values of the settings under those selectors that are registers in the camera.
   * Its firmware may reset such a setting when the selector moves, which the XML does not show.
   */
  async #readSettingsUnder(selectors: string[]): Promise<Assignment[]> {
    const inCamera = selectors.filter((name) => !this.#nodes.isKeptOnHost(name));
    const settings = [];
    for (const { name, type, access } of inCamera.length > 0 ? this.#infos : []) {
      if (access !== "RW" || type === "Register" || CHANGES_BY_ITSELF.test(name)) continue;
      if (!this.#nodes.selectorChainOf(name).some((other) => inCamera.includes(other))) continue;
      const mode = automaticModeOf(name);
      if (this.#nodes.has(mode) && !isOff(await this.#nodes.get(mode).catch(skipFault) ?? 0)) {
        continue;
      }
      const value = await this.#nodes.get(name).catch(skipFault);
      if (value !== undefined && value !== "Once") settings.push({ name, value });
    }
    return settings;
  }

  async #putBack(settings: Assignment[]): Promise<void> {
    for (const { name, value } of settings) {
      const current = await this.#nodes.get(name).catch(skipFault) ?? value;
      if (!Object.is(current, value)) await this.#nodes.set(name, value);
    }
  }

  /** The lines for `name` under every combination of the selectors that are still to be chosen. */
  async #instanceLines(name: string, selectors: string[], chosen: Selection): Promise<string[]> {
    this.#options.signal?.throwIfAborted();
    const [selector, ...inner] = selectors;
    if (selector === undefined) {
      return --this.#instancesLeft >= 0 ? await this.#valueLines(name, chosen) : [];
    }
    const info = await this.#nodes.describe(selector).catch(skipFault);
    const original = info?.access === "RW"
      ? await this.#nodes.get(selector).catch(skipFault)
      : undefined;
    if (original === undefined) return await this.#instanceLines(name, inner, chosen);
    const linesUnder = (choice: FeatureValue): Promise<string[]> =>
      this.#instanceLines(name, inner, [...chosen, [selector, formatValue(choice)]]);
    const choices = choicesOf(info!);
    if (choices.length > this.#instancesLeft) this.#instancesLeft = -1;
    // The selected instance is read first, before moving the selector can have any effect on it.
    const originalLines = await linesUnder(original);
    // A selector with a value that cannot be written might not go back, so it is not moved.
    if (!choices.includes(original)) return originalLines;
    const groups = [];
    for (const choice of choices) {
      if (this.#instancesLeft < 0) break;
      groups.push(
        choice === original
          ? originalLines
          : await this.#nodes.withSelector(selector, choice, () => linesUnder(choice))
            .catch((error) => leftOutComment(`${name} for ${selector} ${choice}`, error)),
      );
    }
    return groups.flat();
  }

  /** The lines for one instance. There are none if it is not a setting at present. */
  async #valueLines(name: string, chosen: Selection): Promise<string[]> {
    let text;
    try {
      const { access, locked } = await this.#nodes.describe(name);
      // Acquisition locks the image format, which is a setting all the same.
      if (access !== "RW" && !(locked && this.#acquiring && access === "RO")) return [];
      const value = await this.#nodes.get(name);
      if (typeof value === "number" && !Number.isFinite(value)) {
        return [`# ${name} is left out: it holds ${value}, which cannot be set`];
      }
      text = formatValue(value);
    } catch (error) {
      return leftOutComment(name, error);
    }
    if (/[\p{Cc}\uFFFD]|^[\s={]|\s$/u.test(text)) {
      return [`# ${name} is left out: a line cannot hold its text`];
    }
    if (this.#options.inlineSelectors && chosen.length > 0) {
      return [`${name}\t{${chosen.map((pair) => pair.join("=")).join("\t")}}\t${text}`];
    }
    return [...chosen.map((pair) => pair.join("\t")), `${name}\t${text}`];
  }
}

export async function savePfs(nodes: NodeMap, options: SavePfsOptions = {}): Promise<string> {
  let lines: string[] = [];
  const collect = async (): Promise<void> => {
    lines = await new Saver(nodes, options).allLines();
  };
  if (await offersPair(nodes, SAVE_PAIR)) {
    const endRefusal = await runInsidePair(nodes, SAVE_PAIR, options, collect);
    if (endRefusal) throw endRefusal;
  } else await collect();
  return [
    "# {05D8C294-F295-4dfb-9D01-096BD04049F4}",
    `# GenApi persistence file (version ${options.inlineSelectors ? "3.5.0" : "3.1.0"})`,
    ...options.device ? [`# Device = ${options.device}`] : [],
    ...lines,
  ].map((line) => line.replace(/(?!\t)\p{Cc}/gu, " ") + "\n").join("");
}
