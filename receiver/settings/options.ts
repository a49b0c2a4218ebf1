// receiver/settings holds everything that configures a camera or a stream. It runs on the caller's
// thread. parameters.ts declares gigerx's own parameters, settings_file.ts reads them from a file,
// and pfs.ts saves and loads the camera's features.
//
// This file turns the options that users write, under our names or pylon's, into checked settings.

import { defaultsOf, type Driver, type Parameter } from "../../resend/parameters.ts";
import { tryParseIp } from "../../transport/protocol/address.ts";
import type { Abortable } from "../../transport/common/abort.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { suggest } from "../../transport/common/suggest.ts";
import { quoted } from "../../transport/common/text.ts";
import type { CaptureOptions } from "./capture_options.ts";
import {
  CAMERA_PARAMETERS,
  type CameraSettings,
  STREAM_PARAMETERS,
  type StreamSettings,
  USUAL_PRIORITY,
} from "./parameters.ts";

/** Each parameter under its own name, or capitalised as pylon writes it. */
export type EitherName<Settings> =
  & Partial<Settings>
  & { [Name in keyof Settings & string as Capitalize<Name>]?: Settings[Name] };

/** The options of `Camera.open`. */
export type CameraOptions = EitherName<CameraSettings> & Abortable & {
  /** The camera's description, zipped or not, for a camera that does not hold its own. */
  xml?: Uint8Array | string;
  /** Treats the description as schema 1.0, for cameras that name a later schema but follow 1.0. */
  legacyRegisters?: boolean;
  /** By default, a signal that is about to end the process releases the camera first. */
  releaseOnSignal?: boolean;
};

/** The options of `Camera.stream`. */
export type StreamOptions = EitherName<StreamSettings> & Abortable & {
  /**
   * Only opens the stream channel and receives. AcquisitionMode, TLParamsLocked, AcquisitionStart
   * and AcquisitionStop are left to you.
   */
  manualAcquisition?: boolean;
  /** A pcapng file to write when the stream or the program ends, or the camera is lost for good. */
  capture?: string | CaptureOptions;
  GevSCPSPacketSize?: number;
  GevSCPD?: number | "auto";
  GevSCFTD?: number;
};

type Table = Record<string, Parameter>;

function parameterError(message: string): GigeError {
  return new GigeError("bad-parameter", message);
}

/** The name that messages and settings files use. */
export function displayName(name: string, parameter: Parameter): string {
  return parameter.pylon ?? name[0].toUpperCase() + name.slice(1);
}

/** The key in `table` for a name in any letter case, be it ours or pylon's. */
export function findParameter(table: Table, written: string): string | undefined {
  const lower = written.toLowerCase();
  return Object.keys(table).find((name) =>
    name.toLowerCase() === lower || table[name].pylon?.toLowerCase() === lower
  );
}

export function unknownParameter(written: string): GigeError {
  const names = Object.entries<Parameter>({ ...CAMERA_PARAMETERS, ...STREAM_PARAMETERS })
    .map(([name, parameter]) => displayName(name, parameter));
  const [similar] = suggest(written, names);
  const next = similar ? `Did you mean ${similar}?` : '"gigerx grab --help" lists them.';
  return parameterError(`There is no parameter ${quoted(written)}. ${next}`);
}

export function describeValues({ type, range, unit, words = [] }: Parameter): string {
  if (type === "boolean") return "true or false";
  if (type === "ip") return "an IPv4 address";
  if (!range) return words.join(", ");
  const numbers = `${range[0]} to ${range[1]}${unit ? ` ${unit}` : ""}`;
  return [numbers, ...words].join(", or ");
}

/** Checks a value, or its text, and returns it in the parameter's type. */
export function checkValue(
  name: string,
  parameter: Parameter,
  value: unknown,
): boolean | number | string {
  const { type, range, words } = parameter;
  const text = typeof value === "object" ? JSON.stringify(value) : String(value).trim();
  // pylon's enumerations carry their name in front, as in GrabStrategy_OneByOne.
  const word = words?.find((w) => w.toLowerCase() === text.replace(/^\w+_/, "").toLowerCase());
  if (word) return word;
  if (type === "ip" && tryParseIp(text) !== undefined) return text;
  if (type === "boolean" && /^(true|1|on|false|0|off)$/i.test(text)) {
    return /^(true|1|on)$/i.test(text);
  }
  const number = text === "" ? NaN : Number(text);
  const whole = type !== "integer" || Number.isInteger(number);
  if (range && number >= range[0] && number <= range[1] && whole) return number;
  const kind = type === "integer" ? "a whole number, " : "";
  throw parameterError(
    `${displayName(name, parameter)} cannot be ${quoted(text)}. ` +
      `Give ${kind}${describeValues(parameter)}.`,
  );
}

/** `otherCall` has the parameters that belong to another call, and that call's name. */
function checkOptions(
  table: Table,
  options: object,
  otherCall: [Table, string],
): Record<string, unknown> {
  const given: Record<string, unknown> = {};
  for (const [written, value] of Object.entries(options)) {
    if (value === undefined) continue;
    const name = findParameter(table, written);
    if (!name && findParameter(otherCall[0], written)) {
      throw parameterError(`${written} does not belong here. Pass it to ${otherCall[1]}.`);
    }
    if (!name) throw unknownParameter(written);
    const checked = checkValue(name, table[name], value);
    if (name in given && given[name] !== checked) {
      throw parameterError(`${written} is given twice, with different values. Keep one.`);
    }
    given[name] = checked;
  }
  return given;
}

function heartbeatFromEnvironment(): Partial<CameraSettings> {
  const variable = "PYLON_GIGE_HEARTBEAT";
  if (Deno.permissions.querySync({ name: "env", variable }).state !== "granted") return {};
  const text = Deno.env.get(variable);
  const parameter = { ...CAMERA_PARAMETERS.heartbeatTimeout, pylon: variable };
  return text ? { heartbeatTimeout: checkValue(variable, parameter, text) as number } : {};
}

export function cameraSettings(options: EitherName<CameraSettings>): CameraSettings {
  const given = checkOptions(CAMERA_PARAMETERS, options, [STREAM_PARAMETERS, "camera.stream()"]);
  const environment = "heartbeatTimeout" in given ? {} : heartbeatFromEnvironment();
  return { ...defaultsOf<CameraSettings>(CAMERA_PARAMETERS), ...environment, ...given };
}

export function usesParameter(driver: Driver, name: keyof StreamSettings): boolean {
  return STREAM_PARAMETERS[name].drivers?.includes(driver) ?? true;
}

export function streamSettings(options: StreamOptions): StreamSettings {
  const given = checkOptions(STREAM_PARAMETERS, options, [CAMERA_PARAMETERS, "Camera.open()"]);
  const names = Object.keys(given) as (keyof StreamSettings)[];
  const settings = { ...defaultsOf<StreamSettings>(STREAM_PARAMETERS), ...given };
  // If no driver is named, a parameter of pylon's performance driver selects that driver.
  if (!given.driver && names.some((name) => !usesParameter(settings.driver, name))) {
    settings.driver = "performance";
  }
  const unused = names.find((name) => !usesParameter(settings.driver, name));
  if (unused) {
    const parameter = STREAM_PARAMETERS[unused];
    throw parameterError(
      `The ${settings.driver} driver does not use ${displayName(unused, parameter)}. ` +
        `Leave it out, or choose the ${parameter.drivers!.join(" or ")} driver.`,
    );
  }
  if (settings.outputQueueSize !== undefined && settings.grabStrategy !== "LatestImages") {
    throw parameterError(
      "Only the LatestImages strategy uses OutputQueueSize. Choose it, or leave that out.",
    );
  }
  if (settings.autoPacketSize && typeof settings.packetSize === "number") {
    throw parameterError(
      "AutoPacketSize would override the packet size given. Keep one of the two.",
    );
  }
  if (settings.autoPacketSize) settings.packetSize = "auto";
  if (settings.receiveThreadPriorityOverride) settings.receiveThreadPriority ??= USUAL_PRIORITY;
  return settings;
}
