// What the commands share: their common flags and the parsing of numbers.

import { type Command, InvalidArgumentError, Option } from "npm:commander@15.1.0";

export { Command, CommanderError } from "npm:commander@15.1.0";
export { InvalidArgumentError, Option };

/** Adds a command with `--json` and examples in its help. */
export function addCommand(
  program: Command,
  usage: string,
  description: string,
  ...examples: string[]
): Command {
  return program.command(usage)
    .description(description)
    .option("--json", "print one JSON value on standard output")
    .addHelpText("after", `\nExample:\n${examples.map((line) => `  gigerx ${line}`).join("\n")}`);
}

/** A flag parser for numbers in a range. */
export function numberIn(min: number, max: number): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? NaN : Number(text);
    if (value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Give a number from ${min} to ${max}.`);
  };
}

export function integerIn(min: number, max: number): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? NaN : Number(text);
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };
}

/** A flag parser for flags that may be repeated. */
export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}
