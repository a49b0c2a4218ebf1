// The report of `gigerx check`, and the masking that makes it safe to publish.

import type { Statistics, StreamInfo } from "../../mod.ts";
import { tryParseIp } from "../../transport/protocol/address.ts";

export const STEP_NAMES = ["open", "features", "frames", "resends", "settings"] as const;

export interface Step {
  name: typeof STEP_NAMES[number];
  outcome: "passed" | "failed" | "not-checked";
  message: string;
}

export type Verdict = Omit<Step, "name">;

/** What became of the packets that were withheld. The last five add up to the first. */
export interface ResendTally {
  withheld: number;
  exact: number;
  different: number;
  refused: number;
  unanswered: number;
  notAsked: number;
}

export interface FrameTally {
  complete: number;
  failed: number;
  /** Failed frames by their reason. */
  reasons: Record<string, number>;
  firstFailure?: string;
}

export interface CheckReport {
  format: "gigerx-check";
  version: 1;
  /** "passed" only if every step passed, and "incomplete" if one could not be checked. */
  result: "passed" | "failed" | "incomplete";
  interrupted: boolean;
  steps: Step[];
  warnings: string[];
  host: { gigerx: string; deno: string; os: string; arch: string };
  camera?: {
    vendor: string;
    model: string;
    firmware: string;
    littleEndian: boolean;
    /** Bootstrap registers that say what it can do, in hex. */
    registers: Record<string, string>;
    tickFrequency?: number;
    descriptionBytes?: number;
  };
  features?: { read: number; refused: number; faulty: number; examples: string[] };
  image?: { width: number; height: number; pixelFormat: string; payloadType: number | string };
  stream?: Omit<StreamInfo, "destination">;
  frames?: { plain: FrameTally; withLoss?: FrameTally };
  resends?: ResendTally;
  statistics?: Statistics;
}

const MAC = /(?:[\da-f]{2}[:-]){5}[\da-f]{2}|(?:[\da-f]{4}\.){2}[\da-f]{4}/;
/** Linux names a USB adapter after its MAC. */
const ADAPTER_WITH_MAC = /\b(?:enx|wlx)[\da-f]{12}/;
const IP = /(?<!\d)\d{1,3}(?:\.\d{1,3}){3}(?!\d)/;
/** How a search lists other cameras. */
const LISTED_NAME = /(?<=\b(?:serial|name) )"(?:[^"\\]|\\.)*"/;
/** A shorter text is masked only where it is a whole word, or no message could be read. */
const LONG_SECRET = 4;
/** The keys whose texts come from the camera or the network. All others are gigerx's own words. */
const FREE_TEXTS = ["message", "warnings", "examples", "firstFailure", "vendor", "model"];

/** The ways in which a message may spell a serial number, name, MAC or address. */
function spellings(secret: string): string[] {
  const ip = tryParseIp(secret);
  if (ip !== undefined) return [secret, ip.toString(16).padStart(8, "0"), ip.toString(16), `${ip}`];
  const digits = secret.replaceAll(":", "");
  if (MAC.test(secret)) return [secret, digits, digits.slice(4), `${parseInt(digits, 16)}`];
  return [secret, JSON.stringify(secret).slice(1, -1), secret.replace(/\s+/g, " ")];
}

function secretPatterns(secrets: string[]): string[] {
  return secrets.map((secret) => secret.trim()).filter((secret) => !/^[0.:]*$/.test(secret))
    .flatMap(spellings).sort((a, b) => b.length - a.length)
    .map((text) => {
      const literal = text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
      return text.length < LONG_SECRET ? `(?<![a-z\\d])${literal}(?![a-z\\d])` : literal;
    });
}

/** A copy in which `secrets`, and whatever looks like an IP or MAC address, read "***". */
export function maskReport(report: CheckReport, secrets: string[]): CheckReport {
  const known = [MAC.source, ADAPTER_WITH_MAC.source, ...secretPatterns(secrets)];
  const mask = (text: string, patterns: string[]): string =>
    text.replace(new RegExp(patterns.join("|"), "gi"), "***");
  const maskText = (text: string): string => mask(text, [IP.source, LISTED_NAME.source, ...known]);
  return JSON.parse(JSON.stringify(report), (key, value) => {
    // A firmware's version often has the form of an IP address.
    if (key === "firmware") return mask(value, known);
    if (!FREE_TEXTS.includes(key)) return value;
    return Array.isArray(value) ? value.map(maskText) : maskText(value);
  });
}
