// pylon's .pfs feature files: reading them and applying them to a camera.

import { GigeError } from "../../transport/common/errors.ts";
import {
  type Features,
  formatValue,
  isFeatureFault,
  isSelectorName,
  skipFault,
} from "../../transport/genicam/features.ts";
import { parseNumber } from "../../transport/genicam/numbers.ts";
import { decodeText, quoted } from "../../transport/common/text.ts";

export { savePfs } from "./pfs_save.ts";

export const MAX_PFS_BYTES = 16 * 1024 * 1024;
const MAX_PFS_LINES = 200_000;
const MAX_LINE_SELECTORS = 16;
const MAX_PASSES = 5;

export interface PfsSetting {
  line: number;
  name: string;
  /** From the braces of a version 3.5.0 line. */
  selectors: { name: string; value: string }[];
  value: string;
}

export interface PfsReport {
  /** Lines that took effect, selector lines included. */
  applied: number;
  failed: { line: number; name: string; reason: string }[];
}

function refusal(cause: string): GigeError {
  return new GigeError("bad-input", `Cannot read the .pfs file: ${cause}.`);
}

function parseLine(text: string, line: number): PfsSetting {
  const bad = (problem: string, mend: string): GigeError =>
    refusal(`line ${line}, ${quoted(text)}, ${problem}. ${mend}`);
  if (/[\uFFFD\0]/.test(text)) throw bad("is not UTF-8 or UTF-16", "Save the file as UTF-8");
  const name = /^[A-Za-z_]\w*(?=\s|$)/.exec(text)?.[0];
  let rest = text.slice(name?.length).trimStart();
  if (!name || rest[0] === "=") throw bad("is not a setting", "Write a name, a tab and a value");
  const selectors = [];
  while (/^\{\s*\w+\s*=/.test(rest)) {
    const end = rest.indexOf("}");
    if (end < 0) throw bad("has no closing brace", "Write {Selector=Value}");
    const words = rest.slice(1, end).split("=").map((part) => part.trim()).join("=");
    for (const pair of words.split(/[\s,;]+/)) {
      const [, name, value] = /^(\w+)=([^=]+)$/.exec(pair) ?? [];
      if (!name) throw bad("has a bad selector", "Write {Selector=Value}");
      if (selectors.push({ name, value }) > MAX_LINE_SELECTORS) {
        throw bad("has too many selectors", `The limit is ${MAX_LINE_SELECTORS}`);
      }
    }
    rest = rest.slice(end + 1).trimStart();
  }
  return { line, name, selectors, value: rest.split("\t#", 1)[0].trimEnd() };
}

/** The settings in file order. A line that is no setting refuses the whole file. */
export function parsePfs(file: Uint8Array | string): PfsSetting[] {
  if (file.length > MAX_PFS_BYTES) throw refusal(`it is over the limit of ${MAX_PFS_BYTES} bytes`);
  const text = typeof file === "string" ? file : decodeText(file);
  const lines = text.split(/\r*\n|\r/, MAX_PFS_LINES + 1).map((line) => line.trim());
  if (lines.length > MAX_PFS_LINES) throw refusal(`it is over the limit of ${MAX_PFS_LINES} lines`);
  // Ctrl-Z is how old Windows tools end a file.
  const settings = lines.flatMap((line, at) =>
    line === "" || line === "\x1A" || line[0] === "#" ? [] : [parseLine(line, at + 1)]
  );
  if (settings.length === 0) throw refusal("it has no settings. Save it again from the camera");
  return settings;
}

/** Whether the camera has this value already. */
async function holds(features: Features, name: string, text: string): Promise<boolean> {
  const value = await features.get(name).catch(skipFault);
  if (typeof value === "boolean") return text === String(value) || text === String(Number(value));
  if (typeof value === "number" || typeof value === "bigint") return value == parseNumber(text);
  return value !== undefined && formatValue(value) === text;
}

class Loader {
  readonly #features: Features;
  readonly #types: Map<string, string>;
  readonly #everApplied = new Set<PfsSetting>();
  /** Names whose latest line failed. If one is a selector, it points at the wrong instance. */
  readonly #unset = new Set<string>();

  constructor(features: Features) {
    this.#features = features;
    this.#types = new Map(features.list().map(({ name, type }) => [name, type]));
  }

  async pass(settings: PfsSetting[]): Promise<PfsReport["failed"]> {
    const failed = [];
    this.#unset.clear();
    for (const setting of settings) {
      const { line, name } = setting;
      try {
        await this.#apply(setting);
        this.#everApplied.add(setting);
        this.#unset.delete(name);
      } catch (error) {
        if (!isFeatureFault(error)) throw error;
        this.#unset.add(name);
        failed.push({ line, name, reason: error.message });
      }
    }
    return failed;
  }

  async #set(name: string, value: string): Promise<void> {
    try {
      await this.#features.set(name, value);
    } catch (error) {
      const locked = error instanceof GigeError && error.code === "feature-refused";
      if (!locked || !await holds(this.#features, name, value)) throw error;
    }
  }

  async #select({ name, selectors }: PfsSetting): Promise<void> {
    for (const selector of selectors) {
      this.#unset.add(selector.name);
      await this.#set(selector.name, selector.value);
      this.#unset.delete(selector.name);
    }
    if (this.#unset.size === 0) return;
    const wrong = (await this.#features.describe(name)).selectors
      .find((selector) => isSelectorName(selector) && this.#unset.has(selector));
    if (!wrong) return;
    throw new GigeError("feature-refused", `Skipped ${name}: its ${wrong} could not be set.`);
  }

  async #apply(setting: PfsSetting): Promise<void> {
    const { name } = setting, type = this.#types.get(name);
    const again = this.#everApplied.has(setting);
    // Only text can have a # in it.
    const value = type === "String" ? setting.value : setting.value.split("#", 1)[0].trimEnd();
    await this.#select(setting);
    if (type === "Command") return again ? undefined : await this.#features.set(name, value);
    if (again && await holds(this.#features, name, value)) return;
    try {
      await this.#set(name, value);
    } catch (error) {
      // A later line may have handed this one over to an automatic mode, which is no failure.
      if (!again || isSelectorName(name) || !isFeatureFault(error)) throw error;
      if ((await this.#features.describe(name)).access === "RW") throw error;
    }
  }
}

/**
 * Applies every line that it can. Limits depend on other settings, and one setting can change
 * another, so it goes through the file again to mend what differs, for as long as that helps.
 */
export async function applyPfs(features: Features, file: Uint8Array | string): Promise<PfsReport> {
  const settings = parsePfs(file);
  const loader = new Loader(features);
  let failed = await loader.pass(settings);
  for (let pass = 2; pass <= MAX_PASSES; pass++) {
    const before = failed.length;
    failed = await loader.pass(settings);
    if (failed.length === 0 || failed.length >= before) break;
  }
  return { applied: settings.length - failed.length, failed };
}
