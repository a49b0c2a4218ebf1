// A feature of one of the producer's own modules, and short ways to declare the common kinds.

import { GenTLError } from "../standard.ts";

export type Value = boolean | number | bigint | string;
type Source<T> = () => T | Promise<T>;

export interface Feature {
  name: string;
  type: "Integer" | "Float" | "Boolean" | "Enumeration" | "String" | "Command";
  help?: string;
  unit?: string;
  range?: readonly [min: number, max: number];
  /** The name of a feature that gives the largest value, where that changes. */
  maxFeature?: string;
  representation?: "IPV4Address" | "MACAddress";
  /** An enumeration's entries. `get` and `set` use these names. */
  entries?: readonly string[];
  /** The features that a selector chooses among. */
  selects?: string[];
  /** Left out of the categories, since only other features need it. */
  isHidden?: boolean;
  get: Source<Value>;
  /** Absent for a feature that is only read. */
  set?(value: Value): unknown;
}

/** A module's features, by the name of their category. */
export type Categories = Record<string, Feature[]>;

export function text(name: string, get: Source<string>, help?: string): Feature {
  return { name, type: "String", get, help };
}

export function integer(name: string, get: Source<number | bigint>, help?: string): Feature {
  return { name, type: "Integer", get, help };
}

export function address(name: string, get: Source<number>): Feature {
  return { ...integer(name, get), representation: "IPV4Address" };
}

export function mac(name: string, get: () => string): Feature {
  const asNumber = (): number => parseInt(get().replace(/[:-]/g, ""), 16) || 0;
  return { ...integer(name, asNumber), representation: "MACAddress" };
}

export function enumeration(
  name: string,
  entries: readonly string[],
  get: Source<string>,
): Feature {
  return { name, type: "Enumeration", entries, get };
}

export function transportType(name: string): Feature {
  return enumeration(name, ["GigEVision"], () => "GigEVision");
}

/** It reads as 0, by which GenApi knows that the command is done. */
export function command(name: string, run: () => unknown): Feature {
  return { name, type: "Command", get: () => 0, set: run };
}

/** A selector over a list, and the features of the entry that it selects. */
export function selected<Entry>(
  name: string,
  list: () => readonly Entry[],
  featuresOf: (entry: () => Entry) => Feature[],
): Feature[] {
  let index = 0;
  const features = featuresOf(() => {
    if (index >= 0 && index < list().length) return list()[index];
    throw new GenTLError("notAvailable", `${name} is ${index}, and its list has ${list().length}.`);
  });
  const last = { ...integer(`${name}Max`, () => Math.max(0, list().length - 1)), isHidden: true };
  const selector: Feature = {
    ...integer(name, () => index),
    maxFeature: last.name,
    selects: features.map((feature) => feature.name),
    set: (value) => index = Number(value),
  };
  return [selector, last, ...features];
}

/** Makes a GenICam name of a word of ours: "frame-lost" becomes "FrameLost". */
export function featureName(word: string): string {
  return word.replace(/(?:^|[^A-Za-z\d_]+)(.?)/g, (_, first: string) => first.toUpperCase());
}
