// The stream's parameters as features, derived from their declarations.
//
// A GenICam number cannot hold a word or be unset. A parameter that needs either gets a second
// feature, its name followed by "Mode": Default (unset), Value (the number counts), or the word.

import {
  checkValue,
  displayName,
  findParameter,
  type StreamOptions,
  streamSettings,
  usesParameter,
} from "../../../receiver/settings/options.ts";
import { STREAM_PARAMETERS, type StreamSettings } from "../../../receiver/settings/parameters.ts";
import type { Driver, Parameter } from "../../../resend/parameters.ts";
import { GenTLError } from "../standard.ts";
import { enumeration, type Feature, featureName, type Value } from "./feature.ts";

type Name = keyof StreamSettings;

/** The consumer's buffers are the queue here, and StreamBufferHandlingMode governs it. */
const NOT_OFFERED: string[] = ["grabStrategy", "outputQueueSize"] satisfies Name[];

const UNSET = "Default";
const HAS_VALUE = "Value";

const FEATURE_TYPES: Record<Parameter["type"], Feature["type"]> = {
  boolean: "Boolean",
  integer: "Integer",
  number: "Float",
  word: "Enumeration",
  ip: "String",
};

/** The parameters that were set. The others are left to the receiver, as in `camera.stream`. */
export class StreamParameters {
  /** Set while the acquisition runs, which reads the parameters only at its start. */
  isLocked = false;
  /** What the last acquisition made of parameters that were left to it. */
  inEffect = (): Partial<Record<Name, unknown>> => ({});
  #given: Partial<Record<Name, Value>>;

  constructor(initial: StreamOptions) {
    const entries = Object.entries(initial)
      .map(([written, value]) => [findParameter(STREAM_PARAMETERS, written) ?? written, value]);
    this.#given = Object.fromEntries(entries.filter(([name]) => !NOT_OFFERED.includes(`${name}`)));
    streamSettings(this.options);
  }

  get options(): StreamOptions {
    return this.#given as StreamOptions;
  }

  get(name: Name): Value | undefined {
    return streamSettings(this.options)[name] as Value | undefined;
  }

  set(name: Name, value: Value | undefined): void {
    const parameter = STREAM_PARAMETERS[name];
    const checked = value === undefined ? value : checkValue(name, parameter, value);
    // A program that writes back all that it has read must not change the driver by that.
    if (checked === this.get(name) && name !== "driver") return;
    if (this.isLocked) {
      const shown = displayName(name, parameter);
      throw new GenTLError("accessDenied", `Stop the acquisition before you change ${shown}.`);
    }
    const entries = Object.entries({ ...this.#given, [name]: checked }).filter(([other, given]) =>
      given !== undefined && (name !== "driver" || usesParameter(checked as Driver, other as Name))
    );
    const changed = Object.fromEntries(entries);
    streamSettings(changed);
    this.#given = changed;
  }
}

function featuresOf(parameters: StreamParameters, name: Name): Feature[] {
  const parameter = STREAM_PARAMETERS[name];
  const { help, unit, range, words = [], otherwise } = parameter;
  const shown = displayName(name, parameter);
  const unset = parameter.default === undefined ? [UNSET] : [];
  const tip = otherwise ? `${help}; by default ${otherwise}` : help;
  const wordOf = (entry: Value): string | undefined =>
    words.find((word) => featureName(word) === entry);
  const entry = (): string => {
    const value = parameters.get(name);
    if (value === undefined) return UNSET;
    return words.includes(value as string) ? featureName(value as string) : HAS_VALUE;
  };

  if (parameter.type === "word") {
    const entries = [...unset, ...words.map(featureName)];
    const set = (chosen: Value): void => parameters.set(name, wordOf(chosen));
    return [{ ...enumeration(shown, entries, entry), help: tip, set }];
  }

  const placeholder = range?.[0] ?? (parameter.type === "ip" ? "0.0.0.0" : false);
  const get = (): Value => {
    if (entry() === HAS_VALUE) return parameters.get(name)!;
    const inEffect = parameters.inEffect()[name];
    return typeof inEffect === typeof placeholder ? inEffect as Value : placeholder;
  };
  const set = (value: Value): void => parameters.set(name, value);
  const type = FEATURE_TYPES[parameter.type];
  const valueFeature = { name: shown, type, help: tip, unit, range, get, set };
  if (unset.length + words.length === 0) return [valueFeature];
  return [valueFeature, {
    ...enumeration(`${shown}Mode`, [...unset, HAS_VALUE, ...words.map(featureName)], entry),
    help: `whether the value of ${shown} counts; writing that value chooses ${HAS_VALUE}`,
    set: (chosen) => parameters.set(name, chosen === HAS_VALUE ? get() : wordOf(chosen)),
  }];
}

export function parameterFeatures(parameters: StreamParameters): Feature[] {
  return (Object.keys(STREAM_PARAMETERS) as Name[])
    .filter((name) => !NOT_OFFERED.includes(name))
    .flatMap((name) => featuresOf(parameters, name));
}
