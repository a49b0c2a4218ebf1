// Applies a .pfs file to a camera, reads it back, and corrects what differs.
//
// The file is cut at each command. The settings before a command are written in order, then read
// back and corrected, and only then does the command run. Correcting is needed because limits and
// locks depend on other settings, and one setting can change another.

import { GigeError } from "../../transport/common/errors.ts";
import {
  type FeatureValue,
  isFeatureFault,
  REPORTED_BY_CAMERA,
  skipFault,
} from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import { isWritable, LOAD_PAIR, offersPair, runInsidePair } from "./command_pair.ts";
import { parsePfsFile, type PfsSetting } from "./pfs_parse.ts";
import { hasFailed, type Line, type PfsReport, reportOn } from "./pfs_report.ts";
import {
  type Assignment,
  holds,
  readBack,
  requireSelected,
  Selectors,
  withoutAutomatic,
  write,
  type WriteOptions,
} from "./read_back.ts";

const MAX_CORRECTION_ROUNDS = 5;
/** Commands that keep the current settings, so all of those must be right by then. */
const STORING_COMMAND = /Save|Store/;
/** Commands that replace the current settings, so earlier lines are not meant to outlast them. */
const REPLACING_COMMAND = /Load|Restore|Default|Factory/;

class Loader {
  readonly #nodes: NodeMap;
  readonly #options: WriteOptions;
  readonly #selectors: Selectors;
  readonly #lines: Line[];
  /** The latest line for each instance of a feature. */
  readonly #latestLines = new Map<string, Line>();
  /** Where the file has put each selector so far, the most recently moved last. */
  readonly #selectorPositions = new Map<string, FeatureValue>();
  /** Selectors whose latest line failed, with the wanted value. They point at a wrong instance. */
  readonly #refusedSelectors = new Map<string, FeatureValue>();
  readonly #fileRunsPair: boolean;
  /** Why the camera did not accept the settings as a whole, if it did not. */
  #endRefusal: GigeError | undefined;

  constructor(nodes: NodeMap, settings: PfsSetting[], options: WriteOptions) {
    this.#nodes = nodes;
    this.#options = options;
    const assignments = settings.map(({ name, value }) => ({
      name,
      // Only text can have a # in it. Anywhere else it starts a comment.
      value: nodes.typeOf(name) === "String" ? value : value.split("#", 1)[0].trimEnd(),
    }));
    this.#fileRunsPair = settings.some(({ name }) => name === `${LOAD_PAIR}Start`);
    const inline = settings.flatMap((setting) => setting.selectors);
    this.#selectors = new Selectors(nodes, [...assignments, ...inline]);
    this.#lines = assignments.map(({ name, value }, at) => {
      const isCommand = nodes.typeOf(name) === "Command";
      const kind = isCommand ? "command" : this.#selectors.has(name) ? "selector" : "setting";
      return { name, value, kind, selection: [], setting: settings[at] };
    });
  }

  async run(): Promise<PfsReport> {
    const lines = this.#lines;
    let start = 0, lastReplacement = 0;
    for (const [at, line] of lines.entries()) {
      if (line.kind !== "command") continue;
      const stores = STORING_COMMAND.test(line.name);
      const relevant = lines.slice(stores ? lastReplacement : start, at);
      await this.#applySettings(lines.slice(start, at), relevant);
      await this.#applyInFileOrder(line);
      if (stores && line.sent) line.storedWithout = relevant.filter(hasFailed);
      start = at + 1;
      if (REPLACING_COMMAND.test(line.name)) lastReplacement = start;
    }
    await this.#applySettings(lines.slice(start), lines);
    const report = reportOn(lines), reason = this.#endRefusal?.message;
    if (reason) report.failed.push({ line: 0, name: `${LOAD_PAIR}End`, reason });
    return report;
  }

  /** Writes `fresh` for the first time, then sees to it that all of `relevant` holds. */
  async #applySettings(fresh: Line[], relevant: Line[]): Promise<void> {
    const work = async (): Promise<void> => {
      for (const line of fresh) await this.#applyInFileOrder(line);
      await this.#correct(fresh, relevant);
    };
    const needsPair = !this.#fileRunsPair && fresh.some(({ kind }) => kind === "setting");
    if (!needsPair || !await offersPair(this.#nodes, LOAD_PAIR)) return await work();
    const refusal = await runInsidePair(this.#nodes, LOAD_PAIR, this.#options, work);
    this.#endRefusal ??= refusal ?? await this.#askWhetherValid();
    // The End command is when such a camera adjusts the values that do not fit together.
    await this.#readBack(relevant);
  }

  async #askWhetherValid(): Promise<GigeError | undefined> {
    if (await this.#nodes.get("DeviceRegistersValid").catch(skipFault) !== false) return;
    return new GigeError(
      "feature-refused",
      "The camera reports that its settings do not fit together (DeviceRegistersValid is false). " +
        "Check that the file is for this model.",
    );
  }

  /** Runs one attempt at a line, and notes the camera's refusal instead of throwing it. */
  async #attempt(line: Line, work: () => Promise<void>): Promise<void> {
    line.refusal = line.readBack = undefined;
    try {
      await work();
    } catch (error) {
      if (!isFeatureFault(error)) throw error;
      line.refusal = error.message;
    }
  }

  #applyInFileOrder(line: Line): Promise<void> {
    return this.#attempt(line, async () => {
      const inline = line.setting.selectors;
      let inlineError;
      for (const selector of inline) {
        this.#noteSelectorPosition(selector);
        await this.#moveSelector(selector).catch((error) => {
          skipFault(error);
          inlineError ??= error;
        });
      }
      const current = await this.#selectors.readSelection(line.name, this.#refusedSelectors);
      const unknownToXml = inline.filter(({ name }) =>
        !current.some((other) => other.name === name)
      );
      line.selection = [...unknownToXml, ...current];
      if (line.kind === "selector") this.#noteSelectorPosition(line);
      if (line.kind === "setting") this.#noteLatest(line);
      if (inlineError) throw inlineError;
      const refused = current.find(({ name }) =>
        this.#refusedSelectors.has(name) && this.#selectors.selects(name, line.name)
      );
      if (refused) throw skippedError(line, refused);
      await this.#writeLine(line);
    });
  }

  #noteLatest(line: Line): void {
    const key = this.#selectors.instanceKey(line), earlier = this.#latestLines.get(key);
    if (earlier) earlier.replacedBy = line;
    this.#latestLines.set(key, line);
  }

  /** The selector counts as refused until `#moveSelector` has succeeded. */
  #noteSelectorPosition({ name, value }: Assignment): void {
    this.#selectorPositions.delete(name);
    this.#selectorPositions.set(name, value);
    this.#refusedSelectors.set(name, value);
  }

  async #moveSelector(selector: Assignment): Promise<void> {
    await this.#writeUnlessLockedAtValue(selector);
    await requireSelected(this.#nodes, selector);
    this.#refusedSelectors.delete(selector.name);
  }

  /** A refusal does not matter if the camera has the value already, as a locked feature may. */
  async #writeUnlessLockedAtValue(assignment: Assignment): Promise<void> {
    try {
      await write(this.#nodes, assignment, this.#options);
    } catch (error) {
      const refused = error instanceof GigeError && error.code === "feature-refused";
      // The camera's own complaint about a write stands, whatever the register reads.
      if (!refused || error.message.includes(REPORTED_BY_CAMERA)) throw error;
      if (!await holds(this.#nodes, assignment)) throw error;
    }
  }

  async #writeLine(line: Line): Promise<void> {
    if (line.kind === "selector") return await this.#moveSelector(line);
    if (line.kind === "setting") return await this.#writeUnlessLockedAtValue(line);
    line.sent = await isWritable(this.#nodes, line.name);
    await write(this.#nodes, line, this.#options);
  }

  async #readBack(lines: Line[]): Promise<void> {
    const current = lines.filter((line) => line.kind === "setting" && !line.replacedBy);
    for (const line of withoutAutomatic(current)) {
      this.#options.signal?.throwIfAborted();
      if (line.refusal === undefined) line.readBack = await readBack(this.#nodes, line);
    }
  }

  /** Writes failed lines again, until none is left or the same ones fail a second time. */
  async #correct(fresh: Line[], relevant: Line[]): Promise<void> {
    const freshLines = new Set(fresh), failuresSeen = new Set<string>();
    const canRepeat = (line: Line): boolean =>
      !line.sent && (!line.replacedBy || freshLines.has(line));
    await this.#readBack(relevant);
    for (let round = 0; round < MAX_CORRECTION_ROUNDS; round++) {
      const failed = relevant.filter((line) => hasFailed(line) && canRepeat(line));
      const failures = failed.map(({ setting }) => setting.line).join();
      if (failed.length === 0 || failuresSeen.has(failures)) return;
      failuresSeen.add(failures);
      // A file may switch a mode off for some lines and on again. Those lines need that again.
      const switches = fresh.flatMap((line) => line.replacedBy ? [line, line.replacedBy] : []);
      const repeated = new Set([...failed, ...switches]);
      for (const line of relevant) if (repeated.has(line)) await this.#applyAgain(line);
      await this.#restoreSelectorPositions();
      await this.#readBack(relevant);
    }
  }

  #applyAgain(line: Line): Promise<void> {
    return this.#attempt(line, async () => {
      for (const selector of line.selection) {
        if (await holds(this.#nodes, selector)) continue;
        await this.#moveSelector(selector).catch((error) => {
          skipFault(error);
          throw skippedError(
            line,
            selector,
            line.setting.selectors.length > 0 ? error.message : "",
          );
        });
      }
      await this.#writeLine(line);
    });
  }

  async #restoreSelectorPositions(): Promise<void> {
    for (const [name, value] of this.#selectorPositions) {
      if (await holds(this.#nodes, { name, value })) continue;
      this.#refusedSelectors.set(name, value);
      await this.#moveSelector({ name, value }).catch(skipFault);
    }
  }
}

function skippedError(line: Line, selector: Assignment, cause = ""): GigeError {
  const message = `Skipped ${line.name}: its ${selector.name} could not be set. ${cause}`;
  return new GigeError("feature-refused", message.trimEnd());
}

/** Applies every line that it can, and reports the others. */
export async function applyPfs(
  nodes: NodeMap,
  file: Uint8Array | string,
  options: WriteOptions = {},
): Promise<PfsReport> {
  const { settings, skipped } = parsePfsFile(file);
  const report = await new Loader(nodes, settings, options).run();
  return skipped.length > 0 ? { ...report, skipped } : report;
}
