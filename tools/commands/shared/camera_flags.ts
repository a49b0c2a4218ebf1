// Flags made from the parameter declarations, and the camera that they open.

import {
  Camera,
  type CameraOptions,
  parseSettings,
  type Settings,
  type StreamOptions,
} from "../../../mod.ts";
import {
  checkValue,
  describeValues,
  displayName,
  usesParameter,
} from "../../../receiver/settings/options.ts";
import {
  CAMERA_PARAMETERS,
  STREAM_PARAMETERS,
  type StreamSettings,
} from "../../../receiver/settings/parameters.ts";
import { MAX_SETTINGS_BYTES } from "../../../receiver/settings/settings_file.ts";
import { MAX_DESCRIPTION_BYTES } from "../../../transport/genicam/limits.ts";
import { type Driver, type Parameter, RESEND_PARAMETERS } from "../../../resend/parameters.ts";
import { note } from "../../output/terminal.ts";
import { type Command, Option } from "./command.ts";
import { readInput } from "./feature_io.ts";

/** What commander collects: each parameter under its own name or pylon's. */
export interface CameraFlags {
  settings?: string;
  xml?: string;
  legacyRegisters?: boolean;
}

type Table = Record<string, Parameter>;
type Values = Record<string, unknown>;

export function flagName(name: string): string {
  return "--" + name.replace(/[A-Z]/g, (letter) => "-" + letter.toLowerCase());
}

function addParameters(command: Command, table: Table, heading: string): Command {
  for (const [name, parameter] of Object.entries(table)) {
    const { type, help, drivers, otherwise } = parameter;
    const value = type === "boolean"
      ? "[bool]"
      : `<${parameter.unit?.replace("%", "percent") ?? "value"}>`;
    const facts = [
      type !== "boolean" && describeValues(parameter),
      `default: ${otherwise ?? parameter.default}`,
      drivers && `driver: ${drivers.join(", ")}`,
    ].filter(Boolean);
    const own = new Option(`${flagName(name)} ${value}`, `${help} (${facts.join("; ")})`);
    command.addOption(own.helpGroup(heading));
    command.addOption(new Option(`--${displayName(name, parameter)} ${value}`).hideHelp());
  }
  return command;
}

function parameterValues(table: Table, flags: CameraFlags): Values {
  return Object.fromEntries(
    Object.entries(table).flatMap(([name, parameter]) => {
      const value = (flags as Values)[name] ?? (flags as Values)[displayName(name, parameter)];
      return value === undefined ? [] : [[name, checkValue(name, parameter, value)]];
    }),
  );
}

export function addCameraFlags(command: Command): Command {
  command
    .option("--settings <file>", "read parameters from a file; flags override it")
    .option("--xml <file>", "use this description instead of the camera's own")
    .option("--legacy-registers", "treat the description as schema 1.0");
  return addParameters(
    command,
    CAMERA_PARAMETERS,
    "Camera (or as pylon writes them: --ReadTimeout):",
  );
}

export function addStreamFlags(command: Command): Command {
  const others = Object.entries(STREAM_PARAMETERS).filter(([name]) => !(name in RESEND_PARAMETERS));
  addParameters(
    command,
    Object.fromEntries(others),
    "Stream (or as pylon writes them: --MaxNumBuffer):",
  );
  return addParameters(
    command,
    RESEND_PARAMETERS,
    "Resend (or as pylon writes them: --PacketTimeout):",
  );
}

/** The file is read once, since it may be a pipe. */
const settingsRead = new WeakMap<CameraFlags, Settings>();

function fileSettings(flags: CameraFlags): Settings {
  if (!settingsRead.has(flags)) settingsRead.set(flags, readSettings(flags));
  return settingsRead.get(flags)!;
}

function readSettings({ settings }: CameraFlags): Settings {
  return settings === undefined
    ? { camera: {}, stream: {} }
    : parseSettings(readInput(settings, MAX_SETTINGS_BYTES));
}

export function streamOptions(flags: CameraFlags): StreamOptions {
  const given = parameterValues(STREAM_PARAMETERS, flags);
  const stored = Object.entries(fileSettings(flags).stream).filter(([written]) => {
    const name = written as keyof StreamSettings;
    if (!given.driver || usesParameter(given.driver as Driver, name)) return true;
    const shown = displayName(name, STREAM_PARAMETERS[name]);
    note(`warning: The ${given.driver} driver does not use ${shown} from the settings file.`);
    return false;
  });
  return { ...Object.fromEntries(stored), ...given };
}

export function cameraParameters(flags: CameraFlags): CameraOptions {
  return { ...fileSettings(flags).camera, ...parameterValues(CAMERA_PARAMETERS, flags) };
}

export async function openCamera(
  address: string | undefined,
  flags: CameraFlags,
  defaults: CameraOptions = {},
): Promise<Camera> {
  const { xml, legacyRegisters } = flags;
  const camera = await Camera.open(address, {
    ...defaults,
    ...cameraParameters(flags),
    xml: xml === undefined ? undefined : readInput(xml, MAX_DESCRIPTION_BYTES),
    legacyRegisters,
  });
  camera.on("warning", (warning) => note(`warning: ${warning}`));
  return camera;
}
