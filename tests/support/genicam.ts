// Small descriptions and plain memory for the GenICam tests.

import { rejects } from "node:assert/strict";
import { u32, words } from "../../transport/common/bytes.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { decodeDescription } from "../../transport/genicam/description.ts";
import { NodeMap } from "../../transport/genicam/node_map.ts";
import { devicePort } from "../../transport/genicam/port.ts";
import { SHARED_DATA } from "./shared.ts";

/** A device that, like real ones, refuses anything but whole words. */
export class Memory {
  bytes = new Map();
  log = [];

  constructor({ littleEndian = false, fill = 0 } = {}) {
    this.littleEndian = littleEndian;
    this.fill = fill;
  }

  peek(address, length) {
    return Uint8Array.from({ length }, (_, i) => this.bytes.get(address + i) ?? this.fill);
  }

  poke(address, bytes) {
    bytes.forEach((byte, i) => this.bytes.set(address + i, byte));
    return this;
  }

  word(address) {
    return u32(this.#ordered(this.peek(address, 4)), 0);
  }

  #ordered(bytes) {
    return this.littleEndian ? bytes.reverse() : bytes;
  }

  #enter(kind, address, length) {
    if (address % 4 || length % 4) throw new Error(`unaligned ${kind} at ${address}+${length}`);
    this.log.push([kind, address]);
    return Promise.resolve();
  }

  async readRegister(address) {
    await this.#enter("readRegister", address, 4);
    return this.word(address);
  }

  async writeRegister(address, value) {
    await this.#enter("writeRegister", address, 4);
    this.poke(address, this.#ordered(words(value)));
  }

  async readMemory(address, length) {
    await this.#enter("readMemory", address, length);
    return this.peek(address, length);
  }

  async writeMemory(address, bytes) {
    await this.#enter("writeMemory", address, bytes.length);
    this.poke(address, bytes);
  }
}

export function connect(xml, memory) {
  const littleEndianDevice = Boolean(memory.littleEndian);
  return NodeMap.parse(
    xml,
    ({ legacy }) => devicePort(memory, { littleEndianDevice, legacy, writeMemory: true }),
  );
}

/** An element. Each field is text, or a list of texts; strings after them are raw children. */
export function node(tag, name, fields = {}, ...raw) {
  const escape = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  const children = Object.entries(fields).flatMap(([key, values]) =>
    [values].flat().map((value) => `<${key}>${escape(value)}</${key.split(" ")[0]}>`)
  );
  return `<${tag} Name="${name}">${children.join("")}${raw.join("")}</${tag}>`;
}

export function register(tag, name, Address, fields = {}, ...raw) {
  const usual = { Length: 4, AccessMode: "RW", pPort: "Device", Endianess: "BigEndian" };
  return node(tag, name, { Address, ...usual, ...fields }, ...raw);
}

export function entries(...names) {
  return names.map((name, Value) => node("EnumEntry", name, { Value })).join("");
}

export function description(...nodes) {
  return `<RegisterDescription SchemaMajorVersion="1" SchemaMinorVersion="1">${
    nodes.join("\n")
  }<Port Name="Device"/></RegisterDescription>`;
}

export function mapOf(...nodes) {
  const memory = new Memory();
  return { memory, map: connect(description(...nodes), memory) };
}

export function refuses(promise, code, message) {
  return rejects(promise, { name: "GigeError", code, message });
}

/** For `catch` in fuzz tests: a one-line GigeError is the only acceptable failure. */
export function onlyGigeError(error) {
  if (!(error instanceof GigeError) || /[\r\n]/.test(error.message)) throw error;
}

/** Listed by name, so that their tests are reported as skipped when the data folder is absent. */
export const VENDOR_FILES = [
  "AVT_Manta_G507B.xml",
  "Basler-a2A2600-20gmBAS.xml",
  "Basler-acA2440-20gm.xml",
  "Basler_Ace_GigE_Version_3_0.zip",
  "Baumer_HXG20.xml",
  "FLIR-BFS-PGE-50S4C.xml",
  "JAI_RM-6740GE.xml",
  "TeledyneDALSA_Linea_symphony.xml",
];

export function vendorXml(file) {
  return decodeDescription(Deno.readFileSync(`${SHARED_DATA}genicam/${file}`));
}

/** A camera with selectors, locks, limits that depend on each other, chunks and an event. */
export const SMALL_CAMERA = description(
  node("Integer", "TLParamsLocked", { Value: 0 }),
  node("Integer", "Width", {
    Streamable: "Yes",
    pIsLocked: "TLParamsLocked",
    pValue: "WidthReg",
    Min: 16,
    pMax: "WidthMax",
    Inc: 4,
  }),
  node("Integer", "OffsetX", { Streamable: "Yes", pValue: "OffsetReg", pMax: "OffsetMax" }),
  register("IntReg", "WidthReg", 0x100),
  register("IntReg", "OffsetReg", 0x104),
  node("IntSwissKnife", "WidthMax", { 'pVariable Name="X"': "OffsetX", Formula: "2000 - X" }),
  node("IntSwissKnife", "OffsetMax", { 'pVariable Name="W"': "Width", Formula: "2000 - W" }),
  node("Float", "ExposureTime", {
    Streamable: "Yes",
    Description: "How long the\n sensor is lit.",
    pIsLocked: "ExposureAuto",
    pValue: "ExposureTicks",
    Unit: "us",
  }),
  node("Converter", "ExposureTicks", {
    FormulaTo: "FROM * 3",
    FormulaFrom: "TO / 3",
    pValue: "ExposureRaw",
  }),
  node("Integer", "ExposureRaw", { pValue: "ExposureReg", Min: 0, Max: 3_000_002, Inc: 2 }),
  register("IntReg", "ExposureReg", 0x108),
  node(
    "Enumeration",
    "ExposureAuto",
    { Streamable: "Yes", pValue: "AutoReg" },
    entries("Off", "On"),
  ),
  register("IntReg", "AutoReg", 0x10C),
  node(
    "Enumeration",
    "GainSelector",
    { Value: 0, pSelected: "Gain" },
    entries("All", "Red"),
    node("EnumEntry", "Blue", { Value: 2, pIsAvailable: "ReverseX" }),
  ),
  node("Integer", "Gain", { Streamable: "Yes", pValue: "GainReg", Max: 100 }),
  register("IntReg", "GainReg", 0x20000, { 'pIndex Offset="16"': "GainSelector" }),
  node("Boolean", "ReverseX", { Streamable: "Yes", pValue: "ReverseBit" }),
  register("MaskedIntReg", "ReverseBit", 0x110, { Bit: 0 }),
  register("StringReg", "DeviceUserID", 0xE8, { Streamable: "Yes", Length: 16 }),
  register("Register", "Table", 0x300, { Streamable: "Yes", Length: 6 }),
  node("Command", "Start", { pValue: "StartReg", CommandValue: 7 }),
  register("IntReg", "StartReg", 0x114),
  node("Port", "Info", { ChunkID: "a0" }),
  node("Port", "Crc", { ChunkID: "0xC0" }),
  node("Port", "Alarm", { EventID: "9001" }),
  register("IntReg", "ChunkWidth", 0, { pPort: "Info", Length: 2 }),
  register("IntReg", "ChunkHeight", 2, { pPort: "Info", Length: 2 }),
  register("IntReg", "ChunkPixelFormat", -4, { pPort: "Info" }),
  register("IntReg", "ChunkPayloadCRC16", 0, { pPort: "Crc", Endianess: "LittleEndian" }),
  register("IntReg", "EventOverheatTimestamp", 8, { pPort: "Alarm", Length: 8 }),
);

export function smallCamera() {
  const memory = new Memory().poke(0x100, words(640));
  return { memory, map: connect(SMALL_CAMERA, memory) };
}
