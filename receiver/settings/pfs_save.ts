// Writes a camera's settings as a .pfs file.

import {
  type FeatureInfo,
  type Features,
  type FeatureValue,
  formatValue,
  isFeatureFault,
  isSelectorName,
  skipFault,
} from "../../transport/genicam/features.ts";

/** Selector combinations saved for one feature: enough for a whole look-up table. */
const MAX_INSTANCES = 4096;
/** The same where the vendor marks nothing, and tables are more likely factory data. */
const MAX_UNMARKED_INSTANCES = 64;

/** Left out where the vendor marks nothing: the connection, the identity, and stored data. */
const NOT_A_SETTING =
  /^(Gev(?!SCPSPacketSize$|SCPD$|SCFTD$)|Device(?!LinkThroughput)|TL|File|UserSet|Timestamp|Action)/;

export interface SavePfsOptions {
  /** For the header comment. */
  device?: string;
  /** Write version 3.5.0, with the selectors in braces on each line. */
  inlineSelectors?: boolean;
}

type Selection = [name: string, value: string][];

function choicesOf({ entries, min, max, inc = 1 }: FeatureInfo): FeatureValue[] {
  if (entries || min === undefined || max === undefined) return entries ?? [];
  const step = Math.max(1, Number(inc));
  const length = Math.min(Math.floor((Number(max) - Number(min)) / step) + 1, MAX_INSTANCES + 1);
  return Array.from({ length }, (_, k) => Number(min) + k * step);
}

class Writer {
  readonly lines: string[] = [];
  readonly #features: Features;
  readonly #infos: Map<string, FeatureInfo>;
  readonly #inline: boolean;
  readonly #acquiring: boolean;
  #instancesLeft = 0;

  constructor(
    features: Features,
    infos: Map<string, FeatureInfo>,
    inline: boolean,
    acquiring: boolean,
  ) {
    this.#features = features;
    this.#infos = infos;
    this.#inline = inline;
    this.#acquiring = acquiring;
  }

  /** Outermost first: a selector can have a selector of its own. */
  #selectorsOf(name: string): string[] {
    const found = new Set([name]);
    for (const inner of found) {
      this.#infos.get(inner)?.selectors.filter(isSelectorName).forEach((outer) => found.add(outer));
    }
    const depth = (selector: string): number => this.#infos.get(selector)?.selectors.length ?? 0;
    return [...found].slice(1).sort((a, b) => depth(a) - depth(b));
  }

  async feature(name: string, maxInstances: number): Promise<void> {
    const start = this.lines.length;
    const selectors = this.#selectorsOf(name);
    this.#instancesLeft = maxInstances;
    await this.#sweep(name, selectors, []);
    if (this.#instancesLeft < 0) {
      this.lines.length = start;
      this.lines.push(`# ${name} is left out: it has more than ${maxInstances} values`);
    } else if (this.lines.length > start) {
      // Loading the file should leave the selectors where they stand now.
      for (const selector of selectors) await this.#value(selector, []);
    }
  }

  /** Saves `name` under each value of the first selector, and puts that selector back. */
  async #sweep(name: string, [selector, ...inner]: string[], chosen: Selection): Promise<void> {
    if (selector === undefined) {
      if (--this.#instancesLeft >= 0) await this.#value(name, chosen);
      return;
    }
    const info = await this.#features.describe(selector).catch(skipFault);
    if (info?.access !== "RW") return await this.#sweep(name, inner, chosen);
    const original = await this.#features.get(selector).catch(skipFault);
    const choices = choicesOf(info);
    // A selector that could not be put back is not moved.
    if (!choices.includes(original ?? NaN)) {
      if (original !== undefined) chosen = [...chosen, [selector, formatValue(original)]];
      return await this.#sweep(name, inner, chosen);
    }
    if (choices.length > this.#instancesLeft) this.#instancesLeft = -1;
    try {
      for (const choice of choices) {
        if (this.#instancesLeft < 0) break;
        const selected = await this.#features.set(selector, choice).then(() => true, (error) => {
          this.#leaveOut(`${name} for ${selector} ${choice}`, error);
        });
        if (selected) await this.#sweep(name, inner, [...chosen, [selector, String(choice)]]);
      }
    } finally {
      await this.#features.set(selector, original!).catch(skipFault);
    }
  }

  #leaveOut(what: string, error: unknown): void {
    if (!isFeatureFault(error)) throw error;
    this.lines.push(`# ${what} is left out: ${error.message}`);
  }

  async #value(name: string, chosen: Selection): Promise<void> {
    let text;
    try {
      const { access, locked } = await this.#features.describe(name);
      // Acquisition locks the image format, which is a setting all the same.
      if (access !== "RW" && !(locked && this.#acquiring && access === "RO")) return;
      text = formatValue(await this.#features.get(name));
    } catch (error) {
      return this.#leaveOut(name, error);
    }
    if (/[\p{Cc}\uFFFD]|^[\s={]|\s$/u.test(text)) {
      this.lines.push(`# ${name} is left out: a line cannot hold its text`);
    } else if (this.#inline && chosen.length > 0) {
      this.lines.push(`${name}\t{${chosen.map((pair) => pair.join("=")).join("\t")}}\t${text}`);
    } else this.lines.push(...chosen.map((pair) => pair.join("\t")), `${name}\t${text}`);
  }
}

/** The features that the vendor marks Streamable or, where it marks none, all the settings. */
export async function savePfs(features: Features, options: SavePfsOptions = {}): Promise<string> {
  const infos = new Map<string, FeatureInfo>();
  const undescribed = [];
  for (const { name, type } of features.list()) {
    const info = type === "Command" ? null : await features.describe(name).catch(skipFault);
    if (info) infos.set(name, info);
    else if (info === undefined) undescribed.push(`# ${name} is left out: it cannot be read`);
  }
  const all = [...infos.values()];
  const selectors = new Set(all.flatMap((info) => info.selectors).filter(isSelectorName));
  const candidates = all.filter(({ name }) => !selectors.has(name));
  // A file that marks a few extras but not Width has not really used the mark.
  const usesMark = infos.get("Width")?.streamable ?? candidates.some((info) => info.streamable);
  const acquiring = features.has("TLParamsLocked") &&
    Boolean(await features.get("TLParamsLocked").catch(skipFault));
  const writer = new Writer(features, infos, options.inlineSelectors ?? false, acquiring);
  for (const { name, type, streamable } of candidates) {
    if (streamable) await writer.feature(name, MAX_INSTANCES);
    else if (!usesMark && type !== "Register" && !NOT_A_SETTING.test(name)) {
      await writer.feature(name, MAX_UNMARKED_INSTANCES);
    }
  }
  return [
    "# {05D8C294-F295-4dfb-9D01-096BD04049F4}",
    `# GenApi persistence file (version ${options.inlineSelectors ? "3.5.0" : "3.1.0"})`,
    ...options.device ? [`# Device = ${options.device}`] : [],
    ...undescribed,
    ...writer.lines,
  ].map((line) => line.replace(/(?!\t)\p{Cc}/gu, " ") + "\n").join("");
}
