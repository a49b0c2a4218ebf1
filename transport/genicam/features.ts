// The types through which the rest of gigerx sees features, and small helpers for them.

import { GigeError } from "../common/errors.ts";

/** Integers are numbers where that is exact, otherwise bigint. Enumerations are entry names. */
export type FeatureValue = number | bigint | string | boolean | Uint8Array;

export type FeatureType =
  | "Integer"
  | "Float"
  | "Boolean"
  | "Enumeration"
  | "Command"
  | "String"
  | "Register";

/** NA is not available for now; NI is not implemented by this model. */
export type Access = "RW" | "RO" | "WO" | "NA" | "NI";

export interface FeatureEntry {
  name: string;
  type: FeatureType;
  category?: string;
}

/** A feature as it stands now. A limit that the camera does not state is left out. */
export interface FeatureInfo extends FeatureEntry {
  access: Access;
  /** Not writable for now, because of another setting or a running acquisition. */
  locked: boolean;
  min?: number | bigint;
  max?: number | bigint;
  inc?: number | bigint;
  unit?: string;
  /** The entries of an enumeration that can be chosen now. */
  entries?: string[];
  description?: string;
  /** The features that choose which instance of this one is meant. */
  selectors: string[];
  /** The vendor marks it as belonging in a settings file. */
  streamable: boolean;
}

export interface SetOptions {
  /** Ends the wait for a command. The promise then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** How long a command may take, in milliseconds. The default is 10,000. */
  commandTimeout?: number;
}

/** A camera's settings, by their GenICam names. */
export interface Features {
  has(name: string): boolean;
  /** The features meant for users, in the vendor's order. */
  list(): FeatureEntry[];
  /** For a command, tells whether it has finished. */
  get(name: string): Promise<FeatureValue>;
  /** Takes a value of the feature's type, or its text. For a command, waits until it is done. */
  set(name: string, value: FeatureValue, options?: SetOptions): Promise<void>;
  /** Sends a command without waiting for it to finish. */
  execute(name: string): Promise<void>;
  describe(name: string): Promise<FeatureInfo>;
}

/** In the message of an error that the camera raised through pError, after it took the write. */
export const REPORTED_BY_CAMERA = "the camera reports";

/** Whether an error concerns one feature, so that work on the others can go on. */
export function isFeatureFault(error: unknown): error is GigeError {
  return error instanceof GigeError &&
    ["unknown-feature", "feature-refused", "bad-input", "camera-status"].includes(error.code);
}

/** For `catch`: gives undefined for an error that concerns one feature, and throws any other. */
export function skipFault(error: unknown): undefined {
  if (!isFeatureFault(error)) throw error;
}

/** The text that `set` reads back as the same value. */
export function formatValue(value: FeatureValue): string {
  if (!(value instanceof Uint8Array)) return String(value);
  return "0x" + Array.from(value, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/**
 * Whether a name is that of a selector. The XML's pSelected cannot tell by itself, because vendors
 * also put it on real settings, such as AcquisitionMode.
 */
export function isSelectorName(name: string): boolean {
  return /Selector|Select$|Index|Coordinate/i.test(name);
}
