// The simulated camera's own feature registers, and the GenICam file that describes them.

import { hex } from "../../transport/common/bytes.ts";
import { DEVICE_TEXTS } from "../../transport/protocol/gvcp.ts";
import { PIXEL_FORMATS } from "../../transport/protocol/pixel_formats.ts";
import { Register } from "../../transport/protocol/registers.ts";
import { NETWORK_FEATURES } from "./camera_network.ts";
import { TEST_IMAGE_FORMATS } from "./test_image.ts";

export const Feature = {
  width: 0x10000,
  height: 0x10004,
  offsetX: 0x10008,
  offsetY: 0x1000C,
  pixelFormat: 0x10010,
  payloadSize: 0x10014,
  exposure: 0x10018,
  framePeriodNs: 0x1001C,
  singleFrame: 0x10020,
  acquire: 0x10024,
  triggerMode: 0x10028,
  triggerSource: 0x1002C,
  triggerSoftware: 0x10030,
  frameDelay: 0x10034,
  reservePercent: 0x10038,
  reserveAccumulation: 0x1003C,
  chunkMode: 0x10040,
  exposureEndEvent: 0x10044,
  /** Three registers, by GainSelector. */
  gain: 0x10050,
  /** Three registers, by ChunkSelector: timestamp, frame counter, CRC. */
  chunkEnable: 0x10060,
  ptpEnable: 0x1006C,
  ptpLatch: 0x10070,
  ptpLatchedState: 0x10074,
  ptpOffset: 0x10078,
  end: 0x1007C,
} as const;

export const ChunkId = {
  image: 0xC0DE0001,
  geometry: 0xC0DE0002,
  timestamp: 0xC0DE0003,
  frameCounter: 0xC0DE0004,
  crc: 0xC0DE0005,
} as const;

export const TRIGGER_SOURCES = { Software: 0, Line1: 1, Action1: 2 } as const;
export const PTP_STATES = { Disabled: 2, Listening: 3, Master: 5, Slave: 8 } as const;

export const EXPOSURE_END_EVENT = 0x9001;
export const SENSOR_SIZE = 16384;

const LOCKED = "<pIsLocked>TLParamsLocked</pIsLocked>";
const SAVED = "<Streamable>Yes</Streamable>";

function tags(values: Record<string, string | number | undefined>): string {
  return Object.entries(values).filter(([, value]) => value !== undefined)
    .map(([tag, value]) => `<${tag}>${value}</${tag}>`).join("");
}

function node(type: string, name: string, ...body: string[]): string {
  return `<${type} Name="${name}">${body.join("")}</${type}>`;
}

interface Place {
  access?: string;
  length?: number;
  port?: string;
  selector?: string;
  order?: string;
  sign?: string;
}

function location(address: number, place: Place): string {
  const { access = "RW", length = 4, port = "Device", selector } = place;
  return tags({ Address: hex(address) }) +
    (selector ? `<pIndex Offset="4">${selector}</pIndex>` : "") +
    tags({ Length: length, AccessMode: access, pPort: port, Cachable: "NoCache" });
}

function register(name: string, address: number, place: Place = {}): string {
  const order = tags({ Sign: place.sign ?? "Unsigned", Endianess: place.order ?? "BigEndian" });
  return node("IntReg", name, location(address, place), order);
}

function integer(
  name: string,
  address: number,
  head: string,
  limits: Record<string, string | number>,
  place?: Place,
): string {
  return node("Integer", name, head, tags({ pValue: `${name}Reg`, ...limits })) +
    register(`${name}Reg`, address, place);
}

function entries(values: Record<string, number>): string {
  return Object.entries(values).map(([name, Value]) => node("EnumEntry", name, tags({ Value })))
    .join("");
}

function choice(name: string, address: number, values: Record<string, number>, head = ""): string {
  return node("Enumeration", name, head, SAVED, entries(values), tags({ pValue: `${name}Reg` })) +
    register(`${name}Reg`, address);
}

function selector(name: string, words: string[], ...selected: string[]): string {
  const values = entries(Object.fromEntries(words.map((word, index) => [word, index])));
  const targets = selected.map((pSelected) => tags({ pSelected }));
  return node("Enumeration", name, SAVED, values, tags({ pValue: `${name}Index` }), ...targets) +
    node("Integer", `${name}Index`, tags({ Value: 0 }));
}

function flag(name: string, address: number, place?: Place): string {
  return node("Boolean", name, LOCKED, SAVED, tags({ pValue: `${name}Reg` })) +
    register(`${name}Reg`, address, place);
}

function command(name: string, address: number, CommandValue: number): string {
  return node("Command", name, tags({ pValue: `${name}Reg`, CommandValue })) +
    register(`${name}Reg`, address, { access: "WO" });
}

function float(
  name: string,
  address: number,
  conversion: { FormulaTo: string; FormulaFrom: string; Slope: string },
  limits: string,
  rawLimits: { Min: number; Max: number },
): string {
  const { Slope, ...formulas } = conversion;
  // GenApi converts the raw limits at every write, so they must not make a formula divide by zero.
  return node("Float", name, SAVED, tags({ pValue: `${name}Value` }), limits) +
    node("Converter", `${name}Value`, tags({ ...formulas, pValue: `${name}Steps`, Slope })) +
    integer(`${name}Steps`, address, "", rawLimits);
}

function roomLeft(name: string, taken: string): string {
  const variable = `<pVariable Name="TAKEN">${taken}Reg</pVariable>`;
  return node("IntSwissKnife", name, variable, tags({ Formula: `${SENSOR_SIZE} - TAKEN` }));
}

function text(name: string, [address, length]: readonly [number, number], access = "RO"): string {
  return node("StringReg", name, location(address, { access, length }));
}

function chunk(name: string, port: keyof typeof ChunkId, address: number, length = 4): string {
  const place = { access: "RO", port: `${port}Port`, length, order: "LittleEndian" };
  return register(name, address, place);
}

function ptpFeatures(prefix: string): string[] {
  const state = (name: string, address: number): string =>
    node("Enumeration", name, entries(PTP_STATES), tags({ pValue: `${name}Reg` })) +
    register(`${name}Reg`, address, { access: "RO" });
  const enable = prefix === "Ptp" ? "PtpEnable" : prefix;
  return [
    node("Boolean", enable, tags({ pValue: `${enable}Reg` })) +
    register(`${enable}Reg`, Feature.ptpEnable),
    command(`${prefix}DataSetLatch`, Feature.ptpLatch, 1),
    state(`${prefix}Status`, prefix === "Ptp" ? Feature.ptpLatchedState : Register.ptpStatus),
    ...prefix === "Ptp" ? [] : [state(`${prefix}StatusLatched`, Feature.ptpLatchedState)],
    register(`${prefix}OffsetFromMaster`, Feature.ptpOffset, { access: "RO", sign: "Signed" }),
  ];
}

function categories(ptpNames: string): Record<string, string[]> {
  const readOnly = { access: "RO" };
  const formats = TEST_IMAGE_FORMATS.map((name) => [name, PIXEL_FORMATS.get(name)!]);
  const event = { ...readOnly, port: "ExposureEndPort" };
  return {
    DeviceControl: [
      text("DeviceVendorName", DEVICE_TEXTS.vendor),
      text("DeviceModelName", DEVICE_TEXTS.model),
      text("DeviceID", DEVICE_TEXTS.serialNumber),
      text("DeviceUserID", DEVICE_TEXTS.userName, "RW"),
    ],
    ImageFormatControl: [
      ...["SensorWidth", "SensorHeight"].map((name) =>
        node("Integer", name, tags({ ImposedAccessMode: "RO", Value: SENSOR_SIZE }))
      ),
      integer("Width", Feature.width, LOCKED + SAVED, { Min: 1, pMax: "WidthRoom" }) +
      roomLeft("WidthRoom", "OffsetX"),
      integer("Height", Feature.height, LOCKED + SAVED, { Min: 1, pMax: "HeightRoom" }) +
      roomLeft("HeightRoom", "OffsetY"),
      integer("OffsetX", Feature.offsetX, SAVED, { Min: 0, pMax: "OffsetXRoom" }) +
      roomLeft("OffsetXRoom", "Width"),
      integer("OffsetY", Feature.offsetY, SAVED, { Min: 0, pMax: "OffsetYRoom" }) +
      roomLeft("OffsetYRoom", "Height"),
      choice("PixelFormat", Feature.pixelFormat, Object.fromEntries(formats), LOCKED),
    ],
    AcquisitionControl: [
      choice("AcquisitionMode", Feature.singleFrame, { Continuous: 0, SingleFrame: 1 }),
      command("AcquisitionStart", Feature.acquire, 1),
      command("AcquisitionStop", Feature.acquire, 0),
      float(
        "AcquisitionFrameRate",
        Feature.framePeriodNs,
        {
          FormulaTo: "1000000000 / FROM",
          FormulaFrom: "ROUND(1000000000000 / TO) / 1000",
          Slope: "Decreasing",
        },
        tags({ Min: 0.25, Max: 100000, Unit: "Hz" }),
        { Min: 1e4, Max: 4e9 },
      ),
      float(
        "ExposureTime",
        Feature.exposure,
        { FormulaTo: "FROM", FormulaFrom: "TO", Slope: "Increasing" },
        tags({ Min: 1, Max: 1e7, Unit: "us" }),
        { Min: 1, Max: 1e7 },
      ),
      selector("TriggerSelector", ["FrameStart"], "TriggerMode", "TriggerSource"),
      choice("TriggerMode", Feature.triggerMode, { Off: 0, On: 1 }),
      choice("TriggerSource", Feature.triggerSource, TRIGGER_SOURCES),
      command("TriggerSoftware", Feature.triggerSoftware, 1),
    ],
    ActionControl: [
      register("ActionDeviceKey", Register.actionDeviceKey, { access: "WO" }),
      register("ActionGroupKey", Register.actionGroupKey),
      register("ActionGroupMask", Register.actionGroupMask),
    ],
    PtpControl: ptpFeatures(ptpNames),
    AnalogControl: [
      selector("GainSelector", ["All", "Red", "Blue"], "GainRaw"),
      integer("GainRaw", Feature.gain, SAVED, { Min: 0, Max: 500 }, {
        selector: "GainSelectorIndex",
      }),
    ],
    TransportLayerControl: [
      register("PayloadSize", Feature.payloadSize, readOnly),
      ...NETWORK_FEATURES.map(([name, address]) => register(name, address)),
      register("GevTimestampTickFrequency", Register.tickFrequencyHigh, { ...readOnly, length: 8 }),
      node(
        "Integer",
        "GevSCPSPacketSize",
        SAVED,
        tags({ pValue: "PacketSizeBits", Min: 220, Max: 16384, Inc: 4 }),
      ) + node(
        "MaskedIntReg",
        "PacketSizeBits",
        location(Register.packetSize, {}),
        tags({ LSB: 31, MSB: 16, Endianess: "BigEndian" }),
      ),
      integer("GevSCPD", Register.packetDelay, SAVED, { Min: 0, Max: 2 ** 31 }),
      integer("GevSCFTD", Feature.frameDelay, SAVED, { Min: 0, Max: 2 ** 31 }),
      integer("GevSCBWR", Feature.reservePercent, SAVED, { Min: 0, Max: 99 }),
      integer("GevSCBWRA", Feature.reserveAccumulation, SAVED, { Min: 1, Max: 32 }),
    ],
    ChunkDataControl: [
      flag("ChunkModeActive", Feature.chunkMode),
      selector("ChunkSelector", ["Timestamp", "Framecounter", "PayloadCRC16"], "ChunkEnable"),
      flag("ChunkEnable", Feature.chunkEnable, { selector: "ChunkSelectorIndex" }),
      chunk("ChunkWidth", "geometry", 0),
      chunk("ChunkHeight", "geometry", 4),
      chunk("ChunkPixelFormat", "geometry", 8),
      chunk("ChunkTimestamp", "timestamp", 0, 8),
      chunk("ChunkFramecounter", "frameCounter", 0),
      chunk("ChunkPayloadCRC16", "crc", 0),
    ],
    EventControl: [
      selector("EventSelector", ["ExposureEnd"], "EventNotification"),
      choice("EventNotification", Feature.exposureEndEvent, { Off: 0, On: 1 }),
      register("EventExposureEndFrameID", 6, { ...event, length: 2 }),
      register("EventExposureEndTimestamp", 8, { ...event, length: 8 }),
    ],
  };
}

export function cameraXml(ptpNames = "Ptp"): string {
  const groups = Object.entries(categories(ptpNames));
  const members = (names: string[]): string => names.map((pFeature) => tags({ pFeature })).join("");
  const nameOf = (xml: string): string => /Name="(\w+)"/.exec(xml)![1];
  return [
    '<?xml version="1.0" encoding="utf-8"?>',
    '<RegisterDescription ModelName="Emulator" VendorName="gigerx" StandardNameSpace="GEV"',
    ' SchemaMajorVersion="1" SchemaMinorVersion="1" SchemaSubMinorVersion="0"',
    ' MajorVersion="1" MinorVersion="0" SubMinorVersion="0"',
    ' ProductGuid="6a1c0de0-0000-4000-8000-000000000001"',
    ' VersionGuid="6a1c0de0-0000-4000-8000-000000000002"',
    ' xmlns="http://www.genicam.org/GenApi/Version_1_1">',
    node("Category", "Root", members(groups.map(([name]) => name))),
    ...groups.flatMap(([name, xml]) => [node("Category", name, members(xml.map(nameOf))), ...xml]),
    node("Integer", "TLParamsLocked", tags({ Visibility: "Invisible", Value: 0, Min: 0, Max: 1 })),
    node("Port", "Device"),
    ...Object.entries(ChunkId).map(([name, id]) =>
      node("Port", `${name}Port`, tags({ ChunkID: id.toString(16) }))
    ),
    node("Port", "ExposureEndPort", tags({ EventID: EXPOSURE_END_EVENT.toString(16) })),
    "</RegisterDescription>\n",
  ].join("\n");
}
