// The layout of --help. Commander's own stops wrapping as soon as one flag's name is long.

import { type Command, type HelpConfiguration, Option } from "npm:commander@15.1.0";
import { lineWidth, wrap } from "../../output/text_width.ts";

const WIDTH_IN_A_PIPE = 80;
/** A longer name than this gets a line of its own, with its description below. */
const LONGEST_NAME = 24;
const INDENT = "  ";

export function helpWidth(): number {
  return lineWidth(WIDTH_IN_A_PIPE);
}

function formatItem(name: string, longestName: number, description: string): string {
  const width = helpWidth();
  const column = INDENT.length + Math.min(longestName, LONGEST_NAME, Math.floor(width / 3)) + 2;
  const lead = `${INDENT}${name}  `;
  const lines = lead.length <= column
    ? wrap(lead.padEnd(column), description, column, width)
    : [lead, ...wrap(" ".repeat(column), description, column, width)];
  return lines.map((line) => line.trimEnd()).filter(Boolean).join("\n");
}

/** The list of commands has only each one's name and the first sentence of its description. */
export const HELP_LAYOUT: HelpConfiguration = {
  formatItem,
  subcommandTerm: (command) => command.name(),
  subcommandDescription: (command) => command.description().split(/(?<=\.) /)[0],
};

/** Lists these flags first, and the command's other flags that have no heading after them. */
export function showFirst(command: Command, flags: string[]): Command {
  const common = "Common options:";
  for (const option of command.options) {
    if (["--json", ...flags].includes(option.long!)) option.helpGroup(common);
    else option.helpGroup(option.helpGroupHeading ?? "More options:");
  }
  return command.addHelpOption(new Option("-h, --help", "show this help").helpGroup(common));
}

/** Adds a paragraph, or a heading with a list of names, at the end of a command's help. */
export function addHelpNote(command: Command, text: string, list: string[][] = []): Command {
  const longestName = Math.max(...list.map(([name]) => name.length));
  return command.addHelpText("after", () =>
    [
      "",
      ...wrap("", text, 0, helpWidth()),
      ...list.map(([name, description]) => formatItem(name, longestName, description)),
    ].join("\n"));
}
