import { lookup } from "node:dns/promises";
import {
  type Endpoint,
  isHostName,
  isMulticast,
  parseIp,
  splitHostPort,
  tryParseIp,
  tryParseMac,
} from "../protocol/address.ts";
import { GigeError } from "../common/errors.ts";

/** No serial number, user-defined name or MAC address is longer. */
const LONGEST_CAMERA_NAME = 17;

/** Whether the text is meant as an IP address or as "host:port", even if it is a wrong one. */
export function isAddress(text: string): boolean {
  const trimmed = text.trim();
  const isDottedMac = /^\w{4}\.\w{4}\.\w{4}$/.test(trimmed) && tryParseMac(trimmed) !== undefined;
  return !isDottedMac && /^\d*\.[\d.]*$|^\d+(\.\d+){3}\W|^[\w.-]+:\d+$|^$/.test(trimmed);
}

/**
 * Like `resolveCamera`, but undefined for a text that is no address and no known host's name, and
 * so may be a camera's serial number, user-defined name or MAC address.
 */
export async function tryResolveCamera(address: string): Promise<Endpoint | undefined> {
  const text = String(address).trim();
  if (isAddress(text) || text.length > LONGEST_CAMERA_NAME) return await resolveCamera(address);
  if (!isHostName(text)) return undefined;
  return await resolveCamera(address).catch((error) => {
    if (error.code !== "system") throw error;
    return undefined;
  });
}

/** The control endpoint of the camera at "host" or "host:port". */
export async function resolveCamera(address: string): Promise<Endpoint> {
  const { host, port } = splitHostPort(address);
  const ip = /^[\d.]+$/.test(host) ? parseIp(host) : await lookUp(host);
  if (ip !== 0 && ip !== 0xFFFF_FFFF && !isMulticast(ip) && port !== 0) return { ip, port };
  throw new GigeError(
    "bad-parameter",
    `${address} is not the address of one camera. "gigerx discover" lists their addresses.`,
  );
}

async function lookUp(host: string): Promise<number> {
  if (host === "localhost") return 0x7F00_0001;
  const found = await lookup(host, { family: 4 }).catch((error: Error) => {
    if (error.name === "NotCapable") throw error;
  });
  const ip = tryParseIp(found?.address ?? "");
  if (ip !== undefined) return ip;
  throw new GigeError("system", `No host is called ${host}. Give the camera's IPv4 address.`);
}
