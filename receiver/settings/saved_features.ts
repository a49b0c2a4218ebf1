// Decides which of a camera's features belong in a .pfs file.

import type { FeatureInfo } from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";

/** Selector combinations saved for one feature: enough for a whole look-up table. */
export const MAX_INSTANCES = 4096;
/** The same for a feature that is not marked Streamable, whose table is more likely factory data. */
const MAX_UNMARKED_INSTANCES = 64;

/** The connection, the identity, and stored data. */
const NOT_A_SETTING =
  /^(Gev(?!SCPSPacketSize$|SCPD$|SCFTD$)|Device(?!LinkThroughput)|TL|File|UserSet|Timestamp|Action)/;

/** Corrections that are measured for one sensor, by the names that vendors give them. */
const CALIBRATION_WORDS =
  /Defect|Blemish|(Bad|Hot|Dead|Cold|Stuck|Corrected)_?(Pix|Column|Row)|PixelCorrection|ColumnCorrection|Flat_?Field|Dark_?(Field|Frame)|FixedPattern|Shading|Vignetting|Calibration/i;
const CALIBRATION_ABBREVIATIONS =
  /FFC|FPN|PRNU|DSNU|DPC|NUC|(^(ffc|fpn|prnu|dsnu|dpc|nuc)|Ffc|Fpn|Prnu|Dsnu|Dpc|Nuc)(?![a-z])/;
/** What marks the measured data of a correction, as opposed to a threshold or a target for it. */
const TABLE_WORDS =
  /Table|List|Map|Count|Num|Index|Coord|Pos|Column|Row|Address|Entry|Coeff|Offset|Gain|Value|Data|[XY]$/;

function isAboutCalibration(name: string): boolean {
  return CALIBRATION_WORDS.test(name) || CALIBRATION_ABBREVIATIONS.test(name);
}

/** Data that would spoil the images of another camera. Switching a correction on is a setting. */
function isSensorCalibration(nodes: NodeMap, { name, type, category = "" }: FeatureInfo): boolean {
  const indexes = nodes.selectorChainOf(name).filter((other) => nodes.typeOf(other) === "Integer");
  if (indexes.length > 0 && [name, category, ...indexes].some(isAboutCalibration)) return true;
  if (type === "Boolean" || type === "Enumeration") return false;
  return isAboutCalibration(name) && (type === "Register" || TABLE_WORDS.test(name));
}

/** Those that the vendor marks Streamable or, where it does not use the mark, all the settings. */
export function chooseSavedFeatures(
  nodes: NodeMap,
  infos: FeatureInfo[],
): { name: string; maxInstances: number }[] {
  // A selector is saved together with the features that it selects.
  const selectors = new Set(infos.flatMap(({ name }) => nodes.selectorChainOf(name)));
  const candidates = infos.filter(({ name }) => !selectors.has(name));
  // A description that marks a few extras but not Width has not really used the mark.
  const usesMark = infos.find(({ name }) => name === "Width")?.streamable ??
    candidates.some((info) => info.streamable);
  return candidates.filter((info) => {
    if (usesMark) return info.streamable;
    if (isSensorCalibration(nodes, info)) return false;
    return info.streamable || (info.type !== "Register" && !NOT_A_SETTING.test(info.name));
  }).map(({ name, streamable }) => ({
    name,
    maxInstances: streamable ? MAX_INSTANCES : MAX_UNMARKED_INSTANCES,
  }));
}
