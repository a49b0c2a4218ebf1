// Fits text to the terminal. The string-width package is not used, since loading it takes about
// 70 ms, which every command would pay.

/** Longer lines are hard to read, however wide the terminal is. */
const MOST_COLUMNS = 100;
const LEAST_COLUMNS = 40;

/** Chinese, Japanese and Korean characters, which cameras' names and descriptions often have. */
const TWO_COLUMNS =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\u{20000}-\u{3fffd}\p{Emoji_Presentation}]/gu;
const NO_COLUMN = /[\p{Mn}\p{Me}\p{Cf}]/gu;

/** The columns that a text takes in a terminal. */
export function displayWidth(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  return [...text.replace(NO_COLUMN, "").replace(TWO_COLUMNS, "xx")].length;
}

/** Undefined if the stream is a file or a pipe, or the terminal does not tell its size. */
export function terminalColumns(stream: { isTerminal(): boolean }): number | undefined {
  try {
    return stream.isTerminal() && Deno.consoleSize().columns || undefined;
  } catch {
    return undefined;
  }
}

/** The width to wrap standard output to. `otherwise` is for a file or a pipe. */
export function lineWidth(otherwise: number = MOST_COLUMNS): number {
  const columns = terminalColumns(Deno.stdout) ?? otherwise;
  return Math.max(LEAST_COLUMNS, Math.min(columns, MOST_COLUMNS));
}

/**
 * Breaks a text at spaces. The first line starts with `lead`, and the others with `indent` spaces.
 * A command in backticks stays on one line if it fits on one, so that it can be copied.
 */
export function wrap(
  lead: string,
  text: string,
  indent: number,
  width: number = lineWidth(),
): string[] {
  const pieces = (text.match(/\S*`[^`]*`\S*|\S+/g) ?? [])
    .flatMap((piece) => indent + displayWidth(piece) <= width ? [piece] : piece.split(" "));
  const lines = [lead];
  pieces.forEach((piece, index) => {
    const longer = lines.at(-1) + (index === 0 ? "" : " ") + piece;
    if (index === 0 || displayWidth(longer) <= width) lines[lines.length - 1] = longer;
    else lines.push(" ".repeat(indent) + piece);
  });
  return lines;
}

/** Wraps on a terminal only, for a line that programs may search for in a pipe. */
export function wrapOnTerminal(lead: string, text: string, indent: number): string[] {
  const fits = displayWidth(lead + text) <= (terminalColumns(Deno.stdout) ?? Infinity);
  return fits ? [lead + text] : wrap(lead, text, indent);
}
