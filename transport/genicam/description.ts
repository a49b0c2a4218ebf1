// Gets a camera's description out of its memory, and turns the stored bytes into XML text.

import { fieldText } from "../common/bytes.ts";
import { GigeError } from "../common/errors.ts";
import { Register } from "../protocol/registers.ts";
import { decodeText, quoted } from "../common/text.ts";
import { isFeatureFault } from "./features.ts";
import { MAX_DESCRIPTION_BYTES } from "./limits.ts";
import { readBytes, type RegisterAccess } from "./port.ts";
import { isZip, unzipDescription } from "./zip.ts";

const URL_BYTES = 512;
const PASS_IT = "pass it with --xml FILE, or as the xml option";
const LOCAL_URL = /^local\s*:[^;]*;\s*(?:0x)?([\da-f]+)\s*;\s*(?:0x)?([\da-f]+)\s*(?:[?;]|$)/i;

export function checkDescriptionSize(size: number): void {
  if (size <= MAX_DESCRIPTION_BYTES) return;
  throw new GigeError(
    "bad-input",
    `The description is over the limit of ${MAX_DESCRIPTION_BYTES} bytes. Get the camera's XML from its vendor and ${PASS_IT}.`,
  );
}

async function fetchFrom(access: RegisterAccess, url: string): Promise<Uint8Array> {
  if (/^(file|https?|ftp)\s*:/i.test(url)) {
    throw new GigeError(
      "bad-input",
      `The camera keeps its description at ${
        JSON.stringify(url)
      }, which gigerx does not follow. Fetch that file yourself and ${PASS_IT}.`,
    );
  }
  const [address, length] = LOCAL_URL.exec(url)?.slice(1).map((field) => parseInt(field, 16)) ?? [];
  if (!length) {
    throw new GigeError(
      "bad-input",
      `The camera's description URL ${quoted(url)} is not Local:NAME;ADDRESS;LENGTH. ` +
        `Get the XML from the vendor and ${PASS_IT}.`,
    );
  }
  checkDescriptionSize(length);
  return await readBytes(access, address, length);
}

/** The description as the camera stores it, zipped or not. */
export async function fetchDescription(access: RegisterAccess): Promise<Uint8Array> {
  let firstFault;
  for (const register of [Register.firstUrl, Register.secondUrl]) {
    try {
      const url = fieldText(await access.readMemory(register, URL_BYTES)).trim();
      if (url !== "") return await fetchFrom(access, url);
    } catch (error) {
      if (!isFeatureFault(error)) throw error;
      firstFault ??= error;
    }
  }
  throw firstFault ?? new GigeError(
    "bad-input",
    `The camera names no description. Get its XML from the vendor and ${PASS_IT}.`,
  );
}

/** Used only for bytes that are not UTF-8, since files also declare UTF-8 wrongly. */
function legacyEncoding(bytes: Uint8Array): string {
  const head = String.fromCharCode(...bytes.subarray(0, 256));
  const declared = /<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(head)?.[1];
  try {
    if (declared && !/^utf/i.test(declared)) return new TextDecoder(declared).encoding;
  } catch {
    // An unknown encoding can only garble tool tips: names and numbers are ASCII.
  }
  return "windows-1252";
}

/** The XML text in a description file, without whatever stands before or after it. */
export function decodeDescription(bytes: Uint8Array): string {
  checkDescriptionSize(bytes.length);
  const plain = isZip(bytes) ? unzipDescription(bytes) : bytes;
  const text = decodeText(plain, legacyEncoding(plain));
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
