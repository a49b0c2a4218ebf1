import { wrongRuntimeMessage } from "./runtime.ts";

/** What went wrong, as a stable word for programs to switch on. */
export type ErrorCode =
  /** An option, flag or argument is wrong. The command line exits with 2. */
  | "bad-parameter"
  /** A file or a camera's description cannot be read, or is past a limit. */
  | "bad-input"
  /** The camera has no feature of this name. */
  | "unknown-feature"
  /** The feature exists, but not with this value, or cannot be accessed now. */
  | "feature-refused"
  /** The camera did not answer, or no frame came in time. */
  | "timeout"
  /** Another program controls the camera. */
  | "camera-in-use"
  /** The camera answered with an error status. */
  | "camera-status"
  /** The camera fell silent for its heartbeat timeout, or took control away. */
  | "camera-lost"
  /** Deno or the system refused access, or a monitor tried to write. */
  | "permission"
  /** The camera, this host or this runtime cannot do what was asked. */
  | "unsupported"
  /** The camera or the stream was closed, or the frame was released. */
  | "closed"
  /** The host failed: a socket, a worker, the disk. */
  | "system";

/** Numbers that identify an error outside gigerx. */
export interface ErrorDetails {
  /** The GigE Vision status that the camera answered with. */
  status?: number;
  /** The code that pylon reports for the same failure. */
  pylonCode?: number;
}

/** Every expected failure. Its message is one line: the cause, then the next step. */
export class GigeError extends Error {
  override readonly name = "GigeError";
  readonly code: ErrorCode;
  readonly status?: number;
  readonly pylonCode?: number;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message);
    this.code = code;
    this.status = details.status;
    this.pylonCode = details.pylonCode;
  }
}

export const PylonCode = {
  timeout: 0xE1000007,
  bufferTooSmall: 0xE100000D,
  incomplete: 0xE1000014,
  disconnected: 0xE1000016,
  cancelled: 0xE1000017,
  /** Add the camera's status. */
  statusBase: 0xE1010000,
} as const;

/** Names the cause and the next step of anything thrown. */
export function toGigeError(error: unknown): GigeError {
  if (error instanceof GigeError) return error;
  const wrongRuntime = error instanceof ReferenceError && wrongRuntimeMessage();
  if (wrongRuntime) return new GigeError("unsupported", wrongRuntime);
  const message = error instanceof Error ? error.message : String(error);
  if (error instanceof Error && error.name === "NotCapable") {
    return new GigeError("permission", `Deno refused access. ${message}.`);
  }
  return new GigeError("system", message);
}

/** An error as it crosses between threads, where classes do not survive. */
export interface PlainError extends ErrorDetails {
  code: ErrorCode;
  message: string;
}

export function toPlainError(error: unknown): PlainError {
  const { code, message, status, pylonCode } = toGigeError(error);
  return { code, message, status, pylonCode };
}

export function fromPlainError(plain: PlainError): GigeError {
  return new GigeError(plain.code, plain.message, plain);
}

/** Throws under Node or Bun, with the command that runs the program under Deno. */
export function requireDeno(): void {
  const message = wrongRuntimeMessage();
  if (message) throw new GigeError("unsupported", message);
}
