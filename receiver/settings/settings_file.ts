// Settings files: JSON, or one "Name value" or "Name=value" to a line, in pylon's names.

import type { Parameter } from "../../resend/parameters.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { decodeText, quoted } from "../../transport/common/text.ts";
import {
  type CameraOptions,
  checkValue,
  displayName,
  findParameter,
  type StreamOptions,
  unknownParameter,
} from "./options.ts";
import { CAMERA_PARAMETERS, STREAM_PARAMETERS, type StreamSettings } from "./parameters.ts";

const FORMAT = "gigerx-settings";
const VERSION = 1;
export const MAX_SETTINGS_BYTES = 1 << 20;

/** A settings file, sorted into the options of `Camera.open` and of `Camera.stream`. */
export interface Settings {
  camera: CameraOptions;
  stream: StreamOptions;
}

type Entry = [name: string, value: unknown, messagePrefix: string];

function settingsFileError(cause: string): GigeError {
  return new GigeError("bad-parameter", `Settings file: ${cause}`);
}

function jsonEntries(text: string): Entry[] {
  let parsed: Record<string, unknown>;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    throw settingsFileError(
      `it is not valid JSON (${(error as Error).message}). Correct it there.`,
    );
  }
  const { format = FORMAT, version = VERSION, ...rest } = parsed;
  if (format !== FORMAT) {
    throw settingsFileError(`its format is ${quoted(String(format))}, not "${FORMAT}".`);
  }
  if (Number(version) !== VERSION) {
    throw settingsFileError(
      `it has version ${quoted(String(version))}, not ${VERSION}. Upgrade gigerx.`,
    );
  }
  return Object.entries(rest).map(([name, value]) => [name, value, ""]);
}

function lineEntries(text: string): Entry[] {
  return text.split(/\r*\n|\r/).flatMap((raw, index): Entry[] => {
    const line = raw.replace(/#.*/s, "").trim();
    if (line === "") return [];
    const [name] = line.split(/[\s=]/, 1);
    return [[name, line.slice(name.length).replace(/^\s*=?/, ""), `line ${index + 1}: `]];
  });
}

/** Reads a settings file, as `gigerx tune` writes it or as people type it. */
export function parseSettings(file: Uint8Array | string): Settings {
  if (file.length > MAX_SETTINGS_BYTES) {
    throw settingsFileError("it is over 1 MiB, so it cannot be one.");
  }
  // Ctrl-Z is how old Windows tools end a file.
  const text = (typeof file === "string" ? file : decodeText(file)).replaceAll("\x1a", "")
    .replace(/^[ \t]*\/\/.*/gm, "");
  if (text.trim() === "") throw settingsFileError("it is empty. Check the path.");
  const entries = text.trimStart().startsWith("{") ? jsonEntries(text.trim()) : lineEntries(text);
  const settings: Record<keyof Settings, Record<string, unknown>> = { camera: {}, stream: {} };
  const tables: Record<string, Parameter> = { ...CAMERA_PARAMETERS, ...STREAM_PARAMETERS };
  for (const [written, value, messagePrefix] of entries) {
    try {
      const name = findParameter(tables, written.trim());
      if (!name) throw unknownParameter(written);
      const options = settings[name in CAMERA_PARAMETERS ? "camera" : "stream"];
      options[name] = checkValue(name, tables[name], value);
    } catch (error) {
      throw settingsFileError(messagePrefix + (error as Error).message);
    }
  }
  return settings;
}

export function formatSettings(settings: Partial<StreamSettings>): string {
  const entries = Object.entries(settings).map(([name, value]) => [
    displayName(name, STREAM_PARAMETERS[name as keyof StreamSettings]),
    value,
  ]);
  const file = { format: FORMAT, version: VERSION, ...Object.fromEntries(entries) };
  return JSON.stringify(file, null, 2) + "\n";
}
