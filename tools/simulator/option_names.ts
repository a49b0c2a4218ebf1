import { GigeError } from "../../transport/common/errors.ts";
import { suggest } from "../../transport/common/suggest.ts";

/** An object with a key for each option in `Options`. The type checker keeps it complete. */
export type OptionNames<Options> = Record<keyof Options, unknown>;

/** Refuses an unknown option. Ignoring a misspelt one would simulate a link without that fault. */
export function checkOptionNames(kind: string, given: object | undefined, known: object): void {
  const unknown = Object.keys(given ?? {}).find((name) => !Object.hasOwn(known, name));
  if (unknown === undefined) return;
  const names = Object.keys(known);
  const [near] = suggest(unknown, names);
  throw new GigeError(
    "bad-parameter",
    `The simulator has no ${kind} ${JSON.stringify(unknown)}. ` +
      (near ? `Did you mean ${near}?` : `Choose from ${names.join(", ")}.`),
  );
}
