// The resend parameters, declared once. Validation, flags, help and docs derive from this.

export const DRIVERS = ["adaptive", "filter", "performance"] as const;

/** The resend policy: one that learns from the stream, or one of Basler's two. */
export type Driver = "adaptive" | "filter" | "performance";

/** Describes one option, for its validation, its flag, its help and its row in the docs. */
export interface Parameter {
  help: string;
  /** pylon's name for it, where pylon has one. */
  pylon?: string;
  type: "boolean" | "integer" | "number" | "word" | "ip";
  unit?: string;
  range?: readonly [min: number, max: number];
  /** For a word, all its values. For a number, the words that may stand in its place. */
  words?: readonly string[];
  default?: boolean | number | string;
  /** For an option without a fixed default: what happens when it is left out. */
  otherwise?: string;
  /** The drivers that use it; all if absent. */
  drivers?: readonly Driver[];
}

/** How lost packets are asked for again. Times are in milliseconds. */
export interface ResendSettings {
  driver: Driver;
  enableResend: boolean;
  frameRetention: number;
  packetTimeout: number;
  receiveWindowSize: number;
  resendRequestThreshold: number;
  resendRequestBatching: number;
  resendTimeout: number;
  resendRequestResponseTimeout: number;
  maximumNumberResendRequests: number;
  thresholdResend: boolean;
  timeoutResend: boolean;
}

const PERFORMANCE: readonly Driver[] = ["performance"];

export const RESEND_PARAMETERS: Record<keyof ResendSettings, Parameter> = {
  driver: { help: "the resend policy", type: "word", words: DRIVERS, default: "adaptive" },
  enableResend: {
    help: "ask for lost packets",
    pylon: "EnableResend",
    type: "boolean",
    default: true,
  },
  frameRetention: {
    help: "silence after which an incomplete frame fails",
    pylon: "FrameRetention",
    type: "number",
    unit: "ms",
    range: [1, 3_600_000],
    default: 200,
  },
  packetTimeout: {
    help: "silence after which all that a frame lacks is asked for",
    pylon: "PacketTimeout",
    type: "number",
    unit: "ms",
    range: [0.1, 3_600_000],
    default: 40,
    drivers: ["filter", "performance"],
  },
  receiveWindowSize: {
    help: "the size of the receive window",
    pylon: "ReceiveWindowSize",
    type: "integer",
    unit: "packets",
    range: [1, 65535],
    default: 16,
    drivers: PERFORMANCE,
  },
  resendRequestThreshold: {
    help: "the share of the window that must arrive after a hole",
    pylon: "ResendRequestThreshold",
    type: "number",
    unit: "%",
    range: [0, 100],
    default: 5,
    drivers: PERFORMANCE,
  },
  resendRequestBatching: {
    help: "the share of that span that one request may add to its first hole",
    pylon: "ResendRequestBatching",
    type: "number",
    unit: "%",
    range: [0, 100],
    default: 10,
    drivers: PERFORMANCE,
  },
  resendTimeout: {
    help: "the wait from seeing a hole to its first request",
    pylon: "ResendTimeout",
    type: "number",
    unit: "ms",
    range: [0, 60_000],
    default: 2,
    drivers: PERFORMANCE,
  },
  resendRequestResponseTimeout: {
    help: "the wait for an answer before asking again",
    pylon: "ResendRequestResponseTimeout",
    type: "number",
    unit: "ms",
    range: [0.1, 60_000],
    default: 2,
    drivers: PERFORMANCE,
  },
  maximumNumberResendRequests: {
    help: "requests for one packet before it counts as lost",
    pylon: "MaximumNumberResendRequests",
    type: "integer",
    range: [0, 65535],
    default: 25,
    drivers: PERFORMANCE,
  },
  thresholdResend: {
    help: "use the threshold mechanism",
    type: "boolean",
    default: true,
    drivers: PERFORMANCE,
  },
  timeoutResend: {
    help: "use the timeout mechanism",
    type: "boolean",
    default: true,
    drivers: PERFORMANCE,
  },
};

export function defaultsOf<Settings>(parameters: Record<keyof Settings, Parameter>): Settings {
  const entries = Object.entries<Parameter>(parameters);
  return Object.fromEntries(entries.map(([name, spec]) => [name, spec.default])) as Settings;
}

export const RESEND_DEFAULTS: Readonly<ResendSettings> = defaultsOf(RESEND_PARAMETERS);
