// Takes the XML out of a description's zip. Cameras pad their archives and get the central
// directory wrong, so this follows the local headers, and trusts only the checksum.

import { crc32, inflateRawSync } from "node:zlib";
import { GigeError } from "../common/errors.ts";
import { MAX_DESCRIPTION_BYTES } from "./limits.ts";

const LOCAL_HEADER = 0x04034B50;
const HEADER_BYTES = 30;
const Flag = { encrypted: 0x1, sizesFollowData: 0x8 } as const;
const Method = { stored: 0, deflated: 8 } as const;

function unzipError(cause: string): GigeError {
  return new GigeError(
    "bad-input",
    `Cannot unzip the camera's description: ${cause}. Get the XML from the vendor and pass it with --xml FILE.`,
  );
}

export function isZip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x50 && bytes[1] === 0x4B && bytes[2] === 3 && bytes[3] === 4;
}

function inflate(data: Uint8Array): Uint8Array {
  try {
    return inflateRawSync(data, { maxOutputLength: MAX_DESCRIPTION_BYTES });
  } catch (error) {
    throw unzipError(
      error instanceof RangeError
        ? `it unpacks to more than the limit of ${MAX_DESCRIPTION_BYTES} bytes`
        : "its data is damaged or cut short",
    );
  }
}

/** The first entry named *.xml, or else the first entry. */
function findEntry(zip: Uint8Array, view: DataView): { header: number; data: number } {
  let first;
  for (let header = 0; header + HEADER_BYTES <= zip.length;) {
    if (view.getUint32(header, true) !== LOCAL_HEADER) break;
    const nameEnd = header + HEADER_BYTES + view.getUint16(header + 26, true);
    const entry = { header, data: nameEnd + view.getUint16(header + 28, true) };
    if (/\.xml/i.test(String.fromCharCode(...zip.subarray(nameEnd - 4, nameEnd)))) return entry;
    first ??= entry;
    header = entry.data + view.getUint32(header + 18, true);
  }
  if (!first) throw unzipError("it is cut short");
  return first;
}

export function unzipDescription(zip: Uint8Array): Uint8Array {
  const view = new DataView(zip.buffer, zip.byteOffset, zip.length);
  const { header, data } = findEntry(zip, view);
  const flags = view.getUint16(header + 6, true);
  const method = view.getUint16(header + 8, true);
  if (flags & Flag.encrypted) throw unzipError("it is encrypted");
  if (method !== Method.stored && method !== Method.deflated) {
    throw unzipError(`it uses compression method ${method}, not deflate`);
  }
  let checksum = view.getUint32(header + 14, true);
  let size = view.getUint32(header + 18, true);
  if (flags & Flag.sizesFollowData) [checksum, size] = findDescriptor(view, data);
  const xml = method === Method.stored
    ? zip.subarray(data, data + size)
    : inflate(zip.subarray(data));
  if (checksum !== 0 && crc32(xml) !== checksum) throw unzipError("its checksum is wrong");
  return xml;
}

/**
 * The checksum and size of an entry that stores them after its data. The record that holds them is
 * recognised by its signature and by a size that equals its distance from the start of the data.
 */
function findDescriptor(view: DataView, data: number): [number, number] {
  for (let at = data + 1; at + 12 <= view.byteLength; at++) {
    if (view.getUint32(at, true) === 0x08074B50 && view.getUint32(at + 8, true) === at - data) {
      return [view.getUint32(at + 4, true), at - data];
    }
  }
  return [0, 0];
}
