import { lookup } from "node:dns/promises";
import {
  type Endpoint,
  isMulticast,
  parseIp,
  splitHostPort,
  tryParseIp,
} from "../protocol/address.ts";
import { GigeError } from "../common/errors.ts";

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
