// Gets a camera's description out of its memory, and turns the stored bytes into XML text.

import { fieldText } from "../common/bytes.ts";
import { GigeError } from "../common/errors.ts";
import { Register } from "../protocol/registers.ts";
import { decodeText, quoted } from "../common/text.ts";
import { isFeatureFault, skipFault } from "./features.ts";
import { MAX_DESCRIPTION_BYTES } from "./limits.ts";
import { readBytes, type RegisterAccess } from "./port.ts";
import { isZip, unzipDescription } from "./zip.ts";

const URL_BYTES = 512;
/** A count in the top six bits, then from byte 8 on a version word and a URL's address per file. */
const MANIFEST_TABLE = 0x9000;
/** A bit of `Register.capability`. */
const HAS_MANIFEST_TABLE = 0x0400_0000;
const HOW_TO_PASS = "pass it with --xml FILE, or as the xml option";
const LOCAL_URL = /^local\s*:[^;]*;\s*(?:0x)?([\da-f]+)\s*;\s*(?:0x)?([\da-f]+)\s*(?:[?;]|$)/i;

export function checkDescriptionSize(size: number): void {
  if (size <= MAX_DESCRIPTION_BYTES) return;
  throw new GigeError(
    "bad-input",
    `The description is over the limit of ${MAX_DESCRIPTION_BYTES} bytes. Get the camera's XML from its vendor and ${HOW_TO_PASS}.`,
  );
}

async function fetchFromUrl(access: RegisterAccess, url: string): Promise<Uint8Array> {
  if (/^(file|https?|ftp)\s*:/i.test(url)) {
    throw new GigeError(
      "bad-input",
      `The camera keeps its description at ${
        JSON.stringify(url)
      }, which gigerx does not follow. Fetch that file yourself and ${HOW_TO_PASS}.`,
    );
  }
  const [address, length] = LOCAL_URL.exec(url)?.slice(1).map((field) => parseInt(field, 16)) ?? [];
  if (!length) {
    throw new GigeError(
      "bad-input",
      `The camera's description URL ${quoted(url)} is not Local:NAME;ADDRESS;LENGTH. ` +
        `Get the XML from the vendor and ${HOW_TO_PASS}.`,
    );
  }
  checkDescriptionSize(length);
  return await readBytes(access, address, length);
}

/** The addresses of the URLs in the manifest table: schema 1.x first, then the newest file first. */
async function manifestUrlAddresses(access: RegisterAccess): Promise<number[]> {
  if (!(await access.readRegister(Register.capability) & HAS_MANIFEST_TABLE)) return [];
  const count = await access.readRegister(MANIFEST_TABLE) >>> 26;
  const entries = [];
  for (let at = 1; at <= count; at++) {
    const version = await access.readRegister(MANIFEST_TABLE + 8 * at);
    const address = await access.readRegister(MANIFEST_TABLE + 8 * at + 4);
    const unknownSchema = Number((version >>> 7 & 0x1F) > 1);
    if (address !== 0) entries.push({ unknownSchema, version, address });
  }
  return entries.sort((a, b) => a.unknownSchema - b.unknownSchema || b.version - a.version)
    .map(({ address }) => address);
}

/** Where URLs are stored, in the order to try them. The table is read only if it is needed. */
async function* urlAddresses(access: RegisterAccess): AsyncGenerator<number> {
  yield* [Register.firstUrl, Register.secondUrl];
  yield* await manifestUrlAddresses(access).catch(skipFault) ?? [];
}

/** The description as the camera stores it, zipped or not. */
export async function fetchDescription(access: RegisterAccess): Promise<Uint8Array> {
  return (await locateDescription(access)).bytes;
}

/** Like `fetchDescription`, with the URL that the bytes came from. */
export async function locateDescription(
  access: RegisterAccess,
): Promise<{ url: string; bytes: Uint8Array }> {
  let firstError;
  for await (const address of urlAddresses(access)) {
    try {
      const url = fieldText(await readBytes(access, address, URL_BYTES)).trim();
      if (url !== "") return { url, bytes: await fetchFromUrl(access, url) };
    } catch (error) {
      if (!isFeatureFault(error)) throw error;
      firstError ??= error;
    }
  }
  throw firstError ?? new GigeError(
    "bad-input",
    `The camera names no description. Get its XML from the vendor and ${HOW_TO_PASS}.`,
  );
}

/** The encoding that the XML declares, if that is a known one other than UTF-8 and UTF-16. */
function declaredLegacyEncoding(bytes: Uint8Array): string | undefined {
  const head = String.fromCharCode(...bytes.subarray(0, 256));
  const declared = /<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(head)?.[1];
  try {
    if (declared && !/^utf/i.test(declared)) return new TextDecoder(declared).encoding;
  } catch {
    // An unknown encoding can only garble tool tips: names and numbers are ASCII.
  }
}

/** The length of the valid UTF-8 sequence at `at`, or 0 if there is none. */
function utf8SequenceLength(bytes: Uint8Array, at: number): number {
  const lead = bytes[at];
  if (lead < 0x80) return 1;
  const length = lead < 0xC2 || lead > 0xF4 ? 0 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  for (let next = 1; next < length; next++) if (bytes[at + next] >> 6 !== 2) return 0;
  return length;
}

/** Decodes UTF-8 into which Windows text was pasted: only the stray bytes are read as that. */
function decodeUtf8WithStrayBytes(bytes: Uint8Array): string {
  const [utf8, windows] = [new TextDecoder(), new TextDecoder("windows-1252")];
  const strayCharacters = windows.decode(Uint8Array.from({ length: 256 }, (_, byte) => byte));
  let text = "", start = 0;
  for (let at = 0; at < bytes.length;) {
    const length = utf8SequenceLength(bytes, at);
    at += length;
    if (length > 0) continue;
    if (at > start) text += utf8.decode(bytes.subarray(start, at));
    text += strayCharacters[bytes[at]];
    start = ++at;
  }
  return text + utf8.decode(bytes.subarray(start));
}

function decodeXmlText(bytes: Uint8Array): string {
  const declared = declaredLegacyEncoding(bytes);
  const text = decodeText(bytes, declared);
  const isUtf16 = bytes.subarray(0, 4).includes(0);
  return declared || isUtf16 || !text.includes("\uFFFD") ? text : decodeUtf8WithStrayBytes(bytes);
}

/** The XML text in a description file, without whatever stands before or after it. */
export function decodeDescription(bytes: Uint8Array): string {
  checkDescriptionSize(bytes.length);
  const plain = isZip(bytes) ? unzipDescription(bytes) : bytes;
  const text = decodeXmlText(plain);
  const start = text.search(/<(\?xml|!--|!DOCTYPE|(\w{1,32}:)?RegisterDescription)/);
  if (start < 0) {
    throw new GigeError(
      "bad-input",
      "This is not a GenICam description: it has no RegisterDescription. Give the camera's XML file, or its zip.",
    );
  }
  const closing = text.lastIndexOf("RegisterDescription>");
  const end = closing < 0 ? text.indexOf("\0", start) : closing + "RegisterDescription>".length;
  return text.slice(start, end < 0 ? undefined : end);
}
