import {
  type FeatureValue,
  formatValue,
  isSelectorName,
} from "../../transport/genicam/features.ts";

/** The features set on a camera, so that they can be set again after it has lost power. */
export class Journal {
  readonly #names = new Set<string>();
  readonly #selectors = new Map<string, string>();
  /** The latest line for each feature under each choice of selectors, oldest first. */
  readonly #entries = new Map<string, string>();

  has(name: string): boolean {
    return this.#names.has(name);
  }

  note(name: string, value: FeatureValue, selectors: string[]): void {
    const line = `${name}\t${formatValue(value)}\n`;
    const context = selectors.map((selector) => this.#selectors.get(selector) ?? "").join("");
    this.#names.add(name);
    if (isSelectorName(name)) this.#selectors.set(name, line);
    else {
      this.#entries.delete(context + name);
      this.#entries.set(context + name, context + line);
    }
  }

  /** As a .pfs file, whose loader copes with limits that depend on the order. */
  toPfs(): string {
    return [...this.#entries.values(), ...this.#selectors.values()].join("");
  }
}
