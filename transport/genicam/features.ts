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

/** A camera's settings, by their GenICam names. */
export interface Features {
  has(name: string): boolean;
  /** The features meant for users, in the vendor's order. */
  list(): FeatureEntry[];
  /** For a command, tells whether it has finished. */
  get(name: string): Promise<FeatureValue>;
  /** Takes a value of the feature's type, or its text. */
  set(name: string, value: FeatureValue): Promise<void>;
  execute(name: string): Promise<void>;
  describe(name: string): Promise<FeatureInfo>;
}

/** Whether an error concerns one feature, so that work on the others can go on. */
export function isFeatureFault(error: unknown): error is GigeError {
  return error instanceof GigeError &&
    ["unknown-feature", "feature-refused", "bad-input", "camera-status"].includes(error.code);
}

/** For `catch`: one feature's fault gives undefined, and anything else goes on up. */
export function skipFault(error: unknown): undefined {
  if (!isFeatureFault(error)) throw error;
}

/** The text that `set` reads back as the same value. */
export function formatValue(value: FeatureValue): string {
  if (!(value instanceof Uint8Array)) return String(value);
  return "0x" + Array.from(value, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** Vendors also mark real settings, such as AcquisitionMode, as selecting what they affect. */
export function isSelectorName(name: string): boolean {
  return /Selector|Select$|Index|Coordinate/i.test(name);
}
