import { GigeError } from "../common/errors.ts";

export const GVCP_PORT = 3956;

/** An IPv4 address, as a number, and a UDP port. */
export interface Endpoint {
  ip: number;
  port: number;
}

export function formatIp(ip: number): string {
  return `${ip >>> 24}.${ip >>> 16 & 255}.${ip >>> 8 & 255}.${ip & 255}`;
}

export function formatEndpoint({ ip, port }: Endpoint): string {
  return `${formatIp(ip)}:${port}`;
}

export function tryParseIp(text: string): number | undefined {
  if (!/^\d{1,3}(\.\d{1,3}){3}$/.test(text)) return undefined;
  const parts = text.split(".").map(Number);
  return parts.every((part) => part < 256) ? parts.reduce((a, b) => a * 256 + b) : undefined;
}

export function parseIp(text: string): number {
  const ip = tryParseIp(text);
  if (ip !== undefined) return ip;
  throw new GigeError(
    "bad-parameter",
    `${JSON.stringify(text)} is not an IPv4 address. Write it like 192.0.2.10.`,
  );
}

/** A MAC address in lower case with colons, however its digits were grouped. */
export function tryParseMac(text: string): string | undefined {
  const digits = text.toLowerCase().replace(/[:.-]/g, "");
  return /^[\da-f]{12}$/.test(digits) ? digits.match(/../g)!.join(":") : undefined;
}

/** Whether the system may be asked for this name. It would take bare digits for an address. */
export function isHostName(text: string): boolean {
  return /^[\w.-]+$/.test(text.trim()) && !/^[\d.]+$/.test(text.trim());
}

/** Splits "host" or "host:port". */
export function splitHostPort(text: string): { host: string; port: number } {
  const match = /^([\w.-]+)(?::(\d{1,5}))?$/.exec(String(text).trim());
  const port = Number(match?.[2] ?? GVCP_PORT);
  if (match && port <= 0xFFFF) return { host: match[1], port };
  throw new GigeError(
    "bad-parameter",
    `${JSON.stringify(text)} is not a camera address. Write it like 192.0.2.10 or 192.0.2.10:3956.`,
  );
}

export function isMulticast(ip: number): boolean {
  return ip >>> 28 === 0xE;
}

export function isLoopback(ip: number): boolean {
  return ip >>> 24 === 127;
}

export function sameSubnet(a: number, b: number, mask: number): boolean {
  return ((a ^ b) & mask) === 0;
}

export function subnetBroadcast(ip: number, mask: number): number {
  return (ip | ~mask) >>> 0;
}
