// Reads the text of a .pfs file, as pylon, GenApi and other vendors' viewers write it.

import { GigeError } from "../../transport/common/errors.ts";
import { decodeText, quoted } from "../../transport/common/text.ts";

export const MAX_PFS_BYTES = 16 * 1024 * 1024;
const MAX_PFS_LINES = 200_000;
const MAX_LINE_SELECTORS = 16;

/** GenApi's section for the current settings. Others hold a user set or a sequencer set. */
const CURRENT_SECTION = "all";
const SECTION_HEADER = /^\[([^\]]*)\]\s*(?:#|;|\/\/|$)/;
/** "</--" is how Daheng's Galaxy starts a comment. Ctrl-Z is how old Windows tools end a file. */
const COMMENT_STARTS = ["#", "//", ";", "</--", "<!--", "\x1A"];

export interface PfsSetting {
  line: number;
  name: string;
  /** From the braces of a version 3.5.0 line. */
  selectors: { name: string; value: string }[];
  value: string;
}

export interface SkippedSection {
  /** The line of the section's header. */
  line: number;
  name: string;
}

function unreadableError(cause: string): GigeError {
  return new GigeError("bad-input", `Cannot read the .pfs file: ${cause}.`);
}

function parseLine(text: string, line: number): PfsSetting {
  const bad = (problem: string, remedy: string): GigeError =>
    unreadableError(`line ${line}, ${quoted(text)}, ${problem}. ${remedy}`);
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

function splitLines(file: Uint8Array | string): string[] {
  if (file.length > MAX_PFS_BYTES) {
    throw unreadableError(`it is over the limit of ${MAX_PFS_BYTES} bytes`);
  }
  const text = typeof file === "string" ? file : decodeText(file);
  const lines = text.split(/\r*\n|\r/, MAX_PFS_LINES + 1).map((line) => line.trim());
  if (lines.length <= MAX_PFS_LINES) return lines;
  throw unreadableError(`it is over the limit of ${MAX_PFS_LINES} lines`);
}

/** Empties the comment lines, so that the others keep their numbers. */
function blankComments(lines: string[]): string[] {
  /** The line on which a comment opened that has not yet been closed with "-->". */
  let openedAt: number | undefined;
  const kept = [...lines];
  lines.forEach((line, at) => {
    if (COMMENT_STARTS.some((start) => line.startsWith(start))) kept[at] = "";
    if (/^<[/!]--/.test(line)) openedAt = at;
    if (openedAt === undefined || !line.includes("-->")) return;
    kept.fill("", openedAt, at);
    kept[at] = line.slice(line.lastIndexOf("-->") + "-->".length).trim();
    openedAt = undefined;
  });
  return kept;
}

/** The current settings in file order. A line among them that is no setting refuses the file. */
export function parsePfsFile(
  file: Uint8Array | string,
): { settings: PfsSetting[]; skipped: SkippedSection[] } {
  const settings: PfsSetting[] = [], skipped: SkippedSection[] = [];
  let skipping = false;
  for (const [at, text] of blankComments(splitLines(file)).entries()) {
    const section = SECTION_HEADER.exec(text)?.[1].trim();
    if (section !== undefined) {
      skipping = section.toLowerCase() !== CURRENT_SECTION;
      if (skipping) skipped.push({ line: at + 1, name: section });
    } else if (text !== "" && !skipping) settings.push(parseLine(text, at + 1));
  }
  if (settings.length > 0) return { settings, skipped };
  if (skipped.length === 0) {
    throw unreadableError("it has no settings. Save it again from the camera");
  }
  throw unreadableError(
    `it has no settings outside sections such as ${quoted(skipped[0].name)}, which are skipped. ` +
      "To apply one as the current settings, rename it [All]",
  );
}

export function parsePfs(file: Uint8Array | string): PfsSetting[] {
  return parsePfsFile(file).settings;
}
