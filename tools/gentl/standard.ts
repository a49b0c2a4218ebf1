// The numbers of GenTL 1.5, and values and errors in the form in which its functions return them.

import { type ErrorCode, toGigeError } from "../../transport/common/errors.ts";
import { Status } from "../../transport/protocol/status.ts";

export const GC_ERROR = {
  error: -1001,
  notImplemented: -1003,
  resourceInUse: -1004,
  accessDenied: -1005,
  invalidHandle: -1006,
  invalidId: -1007,
  noData: -1008,
  invalidParameter: -1009,
  io: -1010,
  invalidBuffer: -1013,
  notAvailable: -1014,
  invalidAddress: -1015,
  bufferTooSmall: -1016,
  invalidIndex: -1017,
  invalidValue: -1019,
  resourceExhausted: -1020,
  busy: -1022,
} as const;

type ErrorName = keyof typeof GC_ERROR;

export const EventType = { error: 0, newBuffer: 1, remoteDevice: 4 } as const;

export const GENTL_VERSION = { major: 1, minor: 5 } as const;
export const TRANSPORT_TYPE = "GEV";
export const VENDOR = "gigerx";
export const MODEL = "gigerx GenTL producer";

/** A failure with its GenTL code. The message becomes the caller's last-error text. */
export class GenTLError extends Error {
  readonly code: number;

  constructor(name: ErrorName, message: string) {
    super(message);
    this.code = GC_ERROR[name];
  }
}

const BY_CAMERA_STATUS: Record<number, ErrorName> = {
  [Status.notImplemented]: "notImplemented",
  [Status.invalidParameter]: "invalidValue",
  [Status.invalidAddress]: "invalidAddress",
  [Status.badAlignment]: "invalidAddress",
  [Status.writeProtected]: "accessDenied",
  [Status.accessDenied]: "accessDenied",
  [Status.busy]: "busy",
};

const BY_ERROR_CODE: Partial<Record<ErrorCode, ErrorName>> = {
  "bad-parameter": "invalidValue",
  "feature-refused": "accessDenied",
  "timeout": "io",
  "camera-in-use": "accessDenied",
  "camera-status": "io",
  "camera-lost": "io",
  "permission": "accessDenied",
  "unsupported": "notImplemented",
  "closed": "invalidHandle",
};

export function toGenTLError(thrown: unknown): GenTLError {
  if (thrown instanceof GenTLError) return thrown;
  const { code, status, message } = toGigeError(thrown);
  const name = BY_CAMERA_STATUS[status ?? 0] ?? BY_ERROR_CODE[code] ?? "error";
  // The producer never reconnects, so it must not advise that.
  return new GenTLError(name, message.replace(", or set Reconnect", ""));
}

/** The answer to an info command: GenTL's number for its data type, and its bytes. */
export interface InfoValue {
  type: number;
  bytes: Uint8Array;
}

const encoder = new TextEncoder();

/** The low `length` bytes of a whole number, least significant first. */
export function littleEndian(value: number | bigint, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  if (typeof value === "number" && value >= 0 && value < 2 ** 32) {
    for (let at = 0; at < 4 && at < length; at++) bytes[at] = value >>> 8 * at;
  } else {
    for (let at = 0; at < length; at++) bytes[at] = Number(BigInt(value) >> BigInt(8 * at) & 0xFFn);
  }
  return bytes;
}

function numberType(type: number, length: number): (value: number | bigint) => InfoValue {
  return (value) => ({ type, bytes: littleEndian(value, length) });
}

export const Info = {
  string: (text: string): InfoValue => ({ type: 1, bytes: encoder.encode(`${text}\0`) }),
  int32: numberType(5, 4),
  uint32: numberType(6, 4),
  uint64: numberType(8, 8),
  /** Only among a frame's facts. The C library adds the buffer's address. */
  bufferOffset: numberType(10, 8),
  bool: (value: boolean): InfoValue => ({ type: 11, bytes: Uint8Array.of(Number(value)) }),
  size: numberType(12, 8),
  bytes: (bytes: Uint8Array): InfoValue => ({ type: 13, bytes }),
};

/** Answers by command number. One that gives undefined has no value at present. */
export type InfoTable = Record<
  number,
  () => InfoValue | undefined | Promise<InfoValue | undefined>
>;

export async function answerInfo(table: InfoTable, command: number): Promise<InfoValue> {
  if (!Object.hasOwn(table, command)) {
    throw new GenTLError("notImplemented", `The producer has no info command ${command} here.`);
  }
  const value = await table[command]();
  if (value) return value;
  throw new GenTLError("notAvailable", `Info command ${command} has no value here at present.`);
}
