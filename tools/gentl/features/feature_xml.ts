// Writes the GenICam description of a module's features. Each has one uncached register.

import { createHash } from "node:crypto";
import { VENDOR } from "../standard.ts";
import type { Categories, Feature } from "./feature.ts";

/** The register of the feature with index n is at n times this. */
export const REGISTER_SPACING = 1024;

export function registerLength({ type }: Feature): number {
  return type === "String" ? REGISTER_SPACING : 8;
}

/** Elements in the order given, which the schema prescribes. Undefined ones are left out. */
function elements(values: Record<string, string | number | undefined>): string {
  return Object.entries(values).filter(([, value]) => value !== undefined).map(([tag, value]) => {
    const escaped = String(value).replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);
    return `<${tag}>${escaped}</${tag}>`;
  }).join("");
}

function node(tag: string, name: string, ...content: string[]): string {
  return `<${tag} Name="${name}">${content.join("")}</${tag}>`;
}

function valueElements(feature: Feature): string {
  const { name, type, range, maxFeature, unit, representation, entries = [], selects = [] } =
    feature;
  const pValue = `${name}Register`;
  if (type === "Command") return elements({ pValue, CommandValue: 1 });
  return [
    ...entries.map((entry, Value) => node("EnumEntry", entry, elements({ Value }))),
    elements({ pValue, Min: maxFeature ? 0 : range?.[0], Max: range?.[1], pMax: maxFeature }),
    elements({ Unit: unit, Representation: representation }),
    ...selects.map((pSelected) => elements({ pSelected })),
  ].join("");
}

function featureXml(feature: Feature, index: number, port: string): string {
  const { name, type, help, isHidden, set } = feature;
  const head = elements({ ToolTip: help, Visibility: isHidden ? "Invisible" : undefined });
  const place = elements({
    Address: `0x${(index * REGISTER_SPACING).toString(16)}`,
    Length: registerLength(feature),
    AccessMode: set ? "RW" : "RO",
    pPort: port,
    Cachable: "NoCache",
  });
  if (type === "String") return node("StringReg", name, head, place);
  const format = elements({
    Sign: type === "Float" ? undefined : "Signed",
    Endianess: "LittleEndian",
  });
  return node(type, name, head, valueElements(feature)) +
    node(type === "Float" ? "FloatReg" : "IntReg", `${name}Register`, place, format);
}

/** Consumers cache descriptions by these ids, so each follows from what it identifies. */
function guid(content: string): string {
  const digits = createHash("sha1").update(content).digest("hex");
  return digits.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
}

function categoryXml(name: string, members: string[]): string {
  return node("Category", name, ...members.map((pFeature) => elements({ pFeature })));
}

export function describeFeatures(model: string, port: string, categories: Categories): string {
  const body = [
    categoryXml("Root", Object.keys(categories)),
    ...Object.entries(categories).map(([name, features]) =>
      categoryXml(name, features.filter(({ isHidden }) => !isHidden).map(({ name }) => name))
    ),
    ...Object.values(categories).flat().map((feature, index) => featureXml(feature, index, port)),
    node("Port", port),
  ].join("\n");
  return [
    '<?xml version="1.0" encoding="utf-8"?>',
    `<RegisterDescription ModelName="${model}" VendorName="${VENDOR}" StandardNameSpace="None"`,
    ' SchemaMajorVersion="1" SchemaMinorVersion="1" SchemaSubMinorVersion="0"',
    ' MajorVersion="1" MinorVersion="0" SubMinorVersion="0"',
    ` ProductGuid="${guid(VENDOR + model)}" VersionGuid="${guid(body)}"`,
    ' xmlns="http://www.genicam.org/GenApi/Version_1_1">',
    body,
    "</RegisterDescription>",
  ].join("\n");
}
