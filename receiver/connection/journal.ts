import {
  type Features,
  type FeatureValue,
  formatValue,
  isSelectorName,
  skipFault,
} from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import { applyPfs } from "../settings/pfs.ts";
import { LOCK_FEATURE } from "./acquisition.ts";

/** A record of what the program has set, so that a camera that lost power can be set up again. */
export class Journal {
  /** Without it only the names are kept, which saves the reads that recording a value needs. */
  readonly #keepValues: boolean;
  readonly #names = new Set<string>();
  /** The .pfs line for each selector's present value. */
  readonly #selectors = new Map<string, string>();
  /** The latest .pfs lines for each feature under each choice of selectors, oldest first. */
  readonly #entries = new Map<string, string>();
  /** Set once a user set has been loaded. The entries are what was set after that. */
  #userSet: { selector: FeatureValue | undefined } | undefined;

  constructor(keepValues: boolean) {
    this.#keepValues = keepValues;
  }

  has(name: string): boolean {
    return this.#names.has(name);
  }

  /** Call after a feature was set or a command executed. */
  async note(features: Features, name: string, value: FeatureValue): Promise<void> {
    this.#names.add(name);
    // The start sequence sets the lock. Replaying it would lock the features that follow.
    if (!this.#keepValues || name === LOCK_FEATURE || name === "TriggerSoftware") return;
    if (name === "UserSetLoad") return await this.#noteUserSet(features);
    const info = await features.describe(name).catch(skipFault);
    if (info?.type === "Command") return;
    if (isSelectorName(name)) return void this.#selectors.set(name, pfsLine(name, value));
    let selection = "";
    for (const selector of info?.selectors.filter(isSelectorName) ?? []) {
      // Read each time: a selector that we never set, or that a load has moved, still counts.
      const chosen = await features.get(selector).catch(skipFault);
      if (chosen !== undefined) this.#selectors.set(selector, pfsLine(selector, chosen));
      selection += this.#selectors.get(selector) ?? "";
    }
    // The camera may have rounded a number. A restore is read back against what it really held.
    if (info?.type === "Float" || info?.type === "Integer") {
      value = await features.get(name).catch(skipFault) ?? value;
    }
    this.#entries.delete(selection + name);
    this.#entries.set(selection + name, selection + pfsLine(name, value));
  }

  /** Sets everything again. Returns a message for each setting that the camera did not take. */
  async replay(nodes: NodeMap): Promise<string[]> {
    const failed: { name: string; reason: string }[] = [];
    if (this.#userSet) {
      const { selector } = this.#userSet;
      try {
        if (selector !== undefined) await nodes.set("UserSetSelector", selector);
        await nodes.set("UserSetLoad", 1);
      } catch (error) {
        skipFault(error);
        failed.push({ name: "The user set", reason: (error as Error).message });
      }
    }
    // The .pfs loader copes with limits that depend on the order of the settings.
    const pfs = [...this.#entries.values(), ...this.#selectors.values()].join("");
    if (pfs) failed.push(...(await applyPfs(nodes, pfs)).failed);
    return failed.map(({ name, reason }) => `${name} could not be restored: ${reason}`);
  }

  async #noteUserSet(features: Features): Promise<void> {
    this.#userSet = { selector: await features.get("UserSetSelector").catch(skipFault) };
    this.#entries.clear();
    this.#selectors.clear();
  }
}

function pfsLine(name: string, value: FeatureValue): string {
  return `${name}\t${formatValue(value)}\n`;
}
