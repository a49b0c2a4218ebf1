// Everything that gigerx knows about particular cameras, as data. No other file names a vendor.
//
// To add a camera quirk:
// - A model with the wrong byte order: add a row to KNOWN_MODELS. `gigerx discover` shows the
//   vendor and the model; the VendorName and ModelName at the top of its description match too.
// - Another name for a feature: add it to FEATURE_NAMES.
// - A setting that must be made before a feature can be used: add it to PREREQUISITES.
// - A new kind of quirk: add a field to `Quirks`, and read it from `connection.quirks` in the file
//   that does the affected work.
// Then add the camera to tests/receiver/connection/known_models_test.ts.
//
// The models are those that users reported to the Aravis project. None was at hand to try.

import type { FeatureValue } from "../../transport/genicam/features.ts";

export interface Quirks {
  /** Its description declares schema 1.1, but its registers follow the byte order of 1.0. */
  legacyRegisters?: boolean;
  /** It sends 16-bit samples with the high byte first, whatever it is told. */
  bigEndianPixels?: boolean;
}

export interface ModelName {
  vendor: string;
  model: string;
}

const LEGACY_REGISTERS: Quirks = { legacyRegisters: true };
const BIG_ENDIAN_PIXELS: Quirks = { bigEndianPixels: true };

/** A camera matches if its names contain these, ignoring letter case, spaces and punctuation. */
export const KNOWN_MODELS: [vendor: string, model: string, quirks: Quirks][] = [
  ["Automation Technology", "C6_X_GigE", LEGACY_REGISTERS],
  ["DO3THINK", "MGV518", LEGACY_REGISTERS],
  ["EVK", "HELIOS", LEGACY_REGISTERS],
  ["FLIR Systems", "Xsc Series", LEGACY_REGISTERS],
  ["IDS", "GV_53FxLE_M", LEGACY_REGISTERS],
  ["Imperx", "IpxGEVCamera", LEGACY_REGISTERS],
  ["Kowa Optronics", "SC130ET3", LEGACY_REGISTERS],
  ["NIT", "Tachyon16k", LEGACY_REGISTERS],
  ["Pleora", "iPORT CL-GigE", LEGACY_REGISTERS],
  ["Pleora", "NTx-GigE", LEGACY_REGISTERS],
  ["Sony", "XCG_CGSeries", LEGACY_REGISTERS],
  ["Sony", "XCG_CPSeries", LEGACY_REGISTERS],
  ["Teledyne DALSA", "ICE", LEGACY_REGISTERS],
  ["Teledyne DALSA", "Calibir", LEGACY_REGISTERS],
  ["Point Grey", "BFLY-PGE-14S2C", BIG_ENDIAN_PIXELS],
  ["Point Grey", "BFLY-PGE-31S4M", BIG_ENDIAN_PIXELS],
];

/** The names under which cameras offer one feature, in order of preference. */
export const FEATURE_NAMES = {
  /** In microseconds. */
  exposureTime: ["ExposureTime", "ExposureTimeAbs"],
  frameRate: ["AcquisitionFrameRate", "AcquisitionFrameRateAbs"],
  /** The rate that follows from all the settings. */
  resultingFrameRate: [
    "ResultingFrameRate",
    "ResultingFrameRateAbs",
    "AcquisitionResultingFrameRate",
  ],
  frameRateSwitch: ["AcquisitionFrameRateEnable", "AcquisitionFrameRateEnabled"],
  lineRate: ["AcquisitionLineRate", "AcquisitionLineRateAbs"],
  /** In microseconds. */
  triggerDelay: ["TriggerDelay", "TriggerDelayAbs"],
  /** Cameras from before TriggerMode: the source of the frame trigger, or "Freerun". */
  frameTriggerSource: ["FrameStartTriggerMode"],
  /** Vendors' own switches for the byte order of pixels, beside the standard's register bit. */
  bigEndianSwitch: ["pgrPixelBigEndian", "PixelBigEndian"],
} as const;

/** Trigger sources with which the camera triggers itself, so that it waits for nothing. */
export const SELF_TRIGGERING_SOURCES: readonly string[] = ["Freerun", "FixedRate"];

/** Values of ExposureMode in which each exposure waits for a signal from outside. */
export const TRIGGERED_EXPOSURE_MODES = /^(Async|PulseWidthControl|EdgePreSelect)/;

/**
 * For the features that match a pattern: other features, with the value at which each is out of
 * the way. It fills in where a camera works out a lock or a limit by itself, so that its
 * description does not tell what they depend on.
 */
export const PREREQUISITES: [feature: RegExp, settings: Record<string, FeatureValue>][] = [
  [/^ExposureTime(Abs|Raw)?$/, { ExposureAuto: "Off", ExposureMode: "Timed" }],
  [/^AcquisitionFrameRate(Abs)?$/, { TriggerMode: "Off" }],
  [/^BalanceRatio(Abs|Raw)?$/, { BalanceWhiteAuto: "Off" }],
  [/^Width$/, { OffsetX: 0, BinningHorizontal: 1, DecimationHorizontal: 1 }],
  [/^Height$/, { OffsetY: 0, BinningVertical: 1, DecimationVertical: 1 }],
  [/^OffsetX$/, { CenterX: false }],
  [/^OffsetY$/, { CenterY: false }],
];

/** Features whose upper limit falls as the other rises. */
export const SHARED_LIMITS: Record<string, string> = {
  OffsetX: "Width",
  OffsetY: "Height",
};

function simplified(name: string): string {
  return name.toLowerCase().replace(/[^a-z\d]/g, "");
}

/** `names` are the camera's names from its registers and from its description. */
export function quirksOf(...names: ModelName[]): Quirks {
  const rows = KNOWN_MODELS.filter(([vendor, model]) =>
    names.some((name) =>
      simplified(name.vendor).includes(simplified(vendor)) &&
      simplified(name.model).includes(simplified(model))
    )
  );
  return Object.assign({}, ...rows.map(([, , quirks]) => quirks));
}

/** Those of the table, and those that follow the standard's way of naming, such as GainAuto. */
export function prerequisitesOf(feature: string): Record<string, FeatureValue> {
  const stem = feature.replace(/(Abs|Raw)$/, "");
  const byName = { [`${stem}Enable`]: true, [`${stem}Enabled`]: true, [`${stem}Auto`]: "Off" };
  const rows = PREREQUISITES.filter(([pattern]) => pattern.test(feature));
  return Object.assign(byName, ...rows.map(([, settings]) => settings));
}
