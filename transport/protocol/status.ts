import { hex } from "../common/bytes.ts";
import { GigeError, PylonCode } from "../common/errors.ts";

/** The statuses that gigerx acts on. Acks and stream packets share them. */
export const Status = {
  success: 0x0000,
  resent: 0x0100,
  notImplemented: 0x8001,
  invalidParameter: 0x8002,
  invalidAddress: 0x8003,
  writeProtected: 0x8004,
  badAlignment: 0x8005,
  accessDenied: 0x8006,
  busy: 0x8007,
  localProblem: 0x8008,
  unavailable: 0x800C,
  dataOverrun: 0x800D,
  invalidHeader: 0x800E,
  notYetAvailable: 0x8010,
  removedWithEarlier: 0x8011,
  removed: 0x8012,
  noReferenceTime: 0x8013,
  temporarilyUnavailable: 0x8014,
  overflow: 0x8015,
  actionLate: 0x8016,
  leaderOrTrailerOverflow: 0x8017,
} as const;

const NAMES: Record<number, string> = {
  0x8001: "command not implemented",
  0x8002: "invalid parameter",
  0x8003: "invalid address",
  0x8004: "write-protected",
  0x8005: "bad alignment",
  0x8006: "access denied",
  0x8007: "busy",
  0x8008: "local problem",
  0x8009: "message mismatch",
  0x800A: "invalid protocol",
  0x800B: "no message",
  0x800C: "packet unavailable",
  0x800D: "data overrun in the camera",
  0x800E: "invalid header",
  0x800F: "wrong configuration",
  0x8010: "packet not yet available",
  0x8011: "packet and all earlier ones removed from memory",
  0x8012: "packet removed from memory",
  0x8013: "no reference time",
  0x8014: "packet temporarily unavailable",
  0x8015: "overflow",
  0x8016: "action late",
  0x8017: "leader or trailer overflow",
};

/** Only the top bit marks an error; vendors use lower values for information. */
export function isError(status: number): boolean {
  return status >= 0x8000;
}

/** The camera says that asking again later may work. */
export function isTemporary(status: number): boolean {
  return status === Status.notYetAvailable || status === Status.temporarilyUnavailable;
}

/** The camera says that it no longer has the packet, so asking again is useless. */
export function isGone(status: number): boolean {
  return status === Status.unavailable || status === Status.removed ||
    status === Status.removedWithEarlier;
}

/** The camera says that it lost or damaged data, which no answer to a request would say. */
export function isDataFault(status: number): boolean {
  return status === Status.dataOverrun || status === Status.overflow ||
    status === Status.localProblem || status === Status.leaderOrTrailerOverflow;
}

/** The camera objects to a command itself: its form, its values, its sender or its moment. */
export function isCommandError(status: number): boolean {
  const isBasic = status >= Status.notImplemented && status < Status.unavailable;
  return isBasic && status !== Status.localProblem || status === Status.invalidHeader;
}

export function describeStatus(status: number): string {
  return `${NAMES[status] ?? (isError(status) ? "error" : "success")} (${hex(status)})`;
}

export function statusError(action: string, status: number): GigeError {
  const next = status === Status.accessDenied
    ? "Check that no other program controls it and that it is not acquiring."
    : status === Status.busy
    ? "Try again in a moment."
    : "Check the value and the camera's state.";
  return new GigeError(
    "camera-status",
    `The camera refused to ${action}: ${describeStatus(status)}. ${next}`,
    { status, pylonCode: PylonCode.statusBase + status },
  );
}
