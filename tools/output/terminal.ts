// What commands print. Results go to standard output, everything else to standard error.

import { displayWidth, terminalColumns } from "./text_width.ts";

const encoder = new TextEncoder();

/** Makes text from a camera or a file harmless in a terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu,
    (char) => "\\u" + char.charCodeAt(0).toString(16).padStart(4, "0"),
  );
}

/** The streams on which a write has found that the reader is gone. */
const unread = new WeakSet<object>();

/** Whether an earlier write to this stream has found that its reader, such as `head`, is gone. */
export function readerIsGone(stream: object): boolean {
  return unread.has(stream);
}

export function writeAll(
  stream: { writeSync(bytes: Uint8Array): number },
  content: string | Uint8Array,
): void {
  const bytes = typeof content === "string" ? encoder.encode(content) : content;
  try {
    for (let at = 0; at < bytes.length;) at += stream.writeSync(bytes.subarray(at));
  } catch (error) {
    // A reader such as `head` has seen enough.
    if (!(error instanceof Deno.errors.BrokenPipe)) throw error;
    unread.add(stream);
  }
}

/** Prints each line, with control characters escaped. */
export function print(...lines: string[]): void {
  clearProgress();
  writeAll(Deno.stdout, lines.map((line) => printable(line) + "\n").join(""));
}

/** JSON with 64-bit numbers as strings. Without `indent` it is one line. */
export function jsonText(value: unknown, indent?: number): string {
  return JSON.stringify(value, (_, v) => typeof v === "bigint" ? v.toString() : v, indent);
}

export function printJson(value: unknown): void {
  print(...jsonText(value, 2).split("\n"));
}

/** A remark or a warning, on standard error. */
export function note(...lines: string[]): void {
  clearProgress();
  writeAll(Deno.stderr, lines.map((line) => printable(line) + "\n").join(""));
}

let progressShown = false;
let progressAt = performance.now();

/** One live line on a terminal; elsewhere a line every two seconds. Cheap to call often. */
export function progress(line: () => string): void {
  const live = Deno.stderr.isTerminal();
  if (performance.now() - progressAt < (live ? 200 : 2000)) return;
  progressAt = performance.now();
  progressShown = live;
  // A carriage return goes back only one row, so a longer line would leave copies behind.
  const text = printable(line()).slice(0, (terminalColumns(Deno.stderr) ?? Infinity) - 1);
  writeAll(Deno.stderr, live ? `\r${text}\x1b[K` : text + "\n");
}

function clearProgress(): void {
  if (progressShown) writeAll(Deno.stderr, "\r\x1b[K");
  progressShown = false;
}

/** Aligned columns. Those in which every cell below the first row starts with a digit align right. */
export function table(rows: string[][]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const columns = (cells[0] ?? []).map((_, column) => ({
    width: cells.reduce((widest, row) => Math.max(widest, displayWidth(row[column] ?? "")), 0),
    right: cells.length > 1 && cells.slice(1).every((row) => /^(\d|-$|$)/.test(row[column] ?? "")),
  }));
  return cells.map((row) =>
    row.map((cell, i) => {
      const padding = " ".repeat(columns[i].width - displayWidth(cell));
      return columns[i].right ? padding + cell : cell + padding;
    }).join("  ").trimEnd()
  );
}

/** 1234567 as "1,234,567". */
export function count(value: number): string {
  return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** "1 frame", "1,200 frames". */
export function many(amount: number, noun: string): string {
  return `${count(amount)} ${noun}${amount === 1 ? "" : "s"}`;
}
