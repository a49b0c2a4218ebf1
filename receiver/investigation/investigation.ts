// This folder finds out why something failed, by asking the camera and the host before anything is
// said. The library's errors, `grab`, `discover` and `doctor` all take their causes from here. It
// runs on the caller's thread, and only after a failure.
//
//   no_answer.ts        a camera does not answer, or discovery finds none
//   no_frame.ts         a stream delivers nothing, which asks the next two
//   acquisition.ts      triggers, exposure, frame rate and acquisition mode
//   stream_path.ts      the stream channel, NAT and firewalls
//   refused_feature.ts  a feature is locked, not available or out of range
//
// A cause is named only on evidence, and is hedged where the evidence allows another. Where none is
// found, the cause is "unknown". Commands to run come from transport/common/system_advice.ts.

import { GigeError } from "../../transport/common/errors.ts";
import { type Features, type FeatureValue, skipFault } from "../../transport/genicam/features.ts";

/** One reason for a failure. */
export interface Cause {
  /** Stable, for programs to switch on. `doctor` reports it as a finding's code. */
  code: string;
  /** What was found, in whole sentences. */
  message: string;
  /** What to do about it, in whole sentences. */
  next: string;
}

export type FeatureReader = Pick<Features, "has" | "get">;

/** `checked` says what was looked at in vain. */
export function unknownCause(checked: string, next: string): Cause {
  return { code: "unknown", message: `The cause is unknown: ${checked}`, next };
}

/** One line, even if a camera's own texts have line breaks. */
export function describeCauses(causes: Cause[]): string {
  return causes.map(({ message, next }) => `${message} ${next}`).join(" ").replace(/\s+/g, " ");
}

/** The same error, with the causes added to its message. */
export function withCauses(error: GigeError, causes: Cause[]): GigeError {
  return new GigeError(error.code, `${error.message} ${describeCauses(causes)}`.trim(), error);
}

/** The first of these features that the camera has and lets us read. */
export async function readFirst(
  features: FeatureReader,
  names: readonly string[],
): Promise<{ name: string; value: FeatureValue } | undefined> {
  for (const name of names.filter((name) => features.has(name))) {
    const value = await features.get(name).catch(skipFault);
    if (value !== undefined) return { name, value };
  }
}

export async function readIfPossible(
  features: FeatureReader,
  name: string,
): Promise<FeatureValue | undefined> {
  return (await readFirst(features, [name]))?.value;
}

/** "a", "a and b", or "a, b and c". */
export function listed(items: string[]): string {
  return new Intl.ListFormat("en-GB").format(items);
}
