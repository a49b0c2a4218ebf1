// A port: registers, and the GenICam description that gives them names.

import { GenTLError, Info, type InfoTable, TRANSPORT_TYPE } from "../standard.ts";

export interface PortIdentity {
  id: string;
  vendor: string;
  model: string;
  version: string;
  /** GenTL's name for the kind of module. */
  module: "TLSystem" | "TLInterface" | "TLDevice" | "TLDataStream" | "Device";
  /** The name of the Port node in the description. */
  name: string;
}

export interface Port extends PortIdentity {
  isLittleEndian: boolean;
  isWritable: boolean;
  /** XML in UTF-8. */
  description: Uint8Array;
  read(address: number, length: number): Promise<Uint8Array>;
  write(address: number, bytes: Uint8Array): Promise<void>;
}

/** Every port shows its description here, beyond the 32-bit addresses of a camera's registers. */
const DESCRIPTION_ADDRESS = 2 ** 32;
/** Consumers may read in whole blocks. What lies this near past the end reads as zeros. */
const DESCRIPTION_SLACK = 4096;

/** Undefined if the range is not within the description. */
export function readDescription(
  { description }: Port,
  address: number,
  length: number,
): Uint8Array | undefined {
  const start = address - DESCRIPTION_ADDRESS;
  if (start < 0 || start + length > description.length + DESCRIPTION_SLACK) return undefined;
  const bytes = new Uint8Array(length);
  bytes.set(description.subarray(start, start + length));
  return bytes;
}

/** Consumers save the file under this name, so a camera's text must not make a path of it. */
function fileName({ vendor, model, name, version }: Port): string {
  return `${[vendor, model, name, version].join("_").replace(/\W+/g, "_")}.xml`;
}

export function urlOf(port: Port): string {
  const place = [DESCRIPTION_ADDRESS, port.description.length].map((value) => value.toString(16));
  return `local:${fileName(port)};${place.join(";")}`;
}

export function portInfo(port: Port): InfoTable {
  return {
    0: () => Info.string(port.id),
    1: () => Info.string(port.vendor),
    2: () => Info.string(port.model),
    3: () => Info.string(TRANSPORT_TYPE),
    4: () => Info.string(port.module),
    5: () => Info.bool(port.isLittleEndian),
    6: () => Info.bool(!port.isLittleEndian),
    7: () => Info.bool(true), // Readable.
    8: () => Info.bool(port.isWritable),
    9: () => Info.bool(false), // Not available.
    10: () => Info.bool(false), // Not implemented.
    11: () => Info.string(port.version),
    12: () => Info.string(port.name),
  };
}

export function urlInfo(port: Port, index: number): InfoTable {
  if (index > 0) throw new GenTLError("invalidIndex", `There is no URL ${index}. A port has one.`);
  const version = (attribute: string): InfoTable[number] => () => {
    const pattern = new RegExp(`\\s${attribute}\\s*=\\s*["'](\\d{1,9})`);
    const found = pattern.exec(new TextDecoder().decode(port.description));
    return found ? Info.int32(Number(found[1])) : undefined;
  };
  const sha1 = (): Promise<ArrayBuffer> => crypto.subtle.digest("SHA-1", port.description.slice());
  return {
    0: () => Info.string(urlOf(port)),
    1: version("SchemaMajorVersion"),
    2: version("SchemaMinorVersion"),
    3: version("MajorVersion"),
    4: version("MinorVersion"),
    5: version("SubMinorVersion"),
    6: async () => Info.bytes(new Uint8Array(await sha1())),
    7: () => Info.uint64(DESCRIPTION_ADDRESS),
    8: () => Info.uint64(port.description.length),
    9: () => Info.int32(0), // The scheme is "local".
    10: () => Info.string(fileName(port)),
  };
}
