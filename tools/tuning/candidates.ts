// The settings that a run compares: those of a sweep, or a search grid.

import {
  checkValue,
  displayName,
  findParameter,
  streamSettings,
  usesParameter,
} from "../../receiver/settings/options.ts";
import { RESEND_PARAMETERS, type ResendSettings } from "../../resend/parameters.ts";
import { GigeError } from "../../transport/common/errors.ts";

export type Candidate = Partial<ResendSettings>;
type Name = keyof ResendSettings;

const MAX_SWEEP = 5000;

function refuse(message: string): GigeError {
  return new GigeError("bad-parameter", message);
}

function tooMany(count: number): GigeError {
  return refuse(
    `That sweep has ${count} settings, and the limit is ${MAX_SWEEP}. Use larger steps.`,
  );
}

/** "1,2,5", or "1..10" with an optional ":step". */
function expand(item: string): (string | number)[] {
  const range = /^(\d*\.?\d+)(?:\.\.|:)(\d*\.?\d+)(?::(\d*\.?\d+))?$/.exec(item.trim());
  if (!range) return [item];
  const [from, to, step] = [range[1], range[2], range[3] ?? "1"].map(Number);
  if (step === 0 || to < from) throw refuse(`${item} is an empty range. Write it like 1..10:0.5.`);
  const length = Math.floor((to - from) / step + 1e-9) + 1;
  if (length > MAX_SWEEP) throw tooMany(length);
  return Array.from({ length }, (_, index) => Number((from + index * step).toPrecision(12)));
}

function parseAxis(text: string): [Name, unknown[]] {
  const [written, list = ""] = text.split(/=(.*)/s);
  const name = findParameter(RESEND_PARAMETERS, written.replaceAll("-", "")) as Name | undefined;
  if (!name || list === "") {
    const names = Object.entries(RESEND_PARAMETERS).map(([key, spec]) => displayName(key, spec));
    throw refuse(
      `Cannot sweep ${text}. Write NAME=1,2,5 or NAME=1..10, with one of ${names.join(", ")}.`,
    );
  }
  const values = list.split(",").flatMap(expand);
  return [name, values.map((value) => checkValue(name, RESEND_PARAMETERS[name], value))];
}

/** Every combination. With several drivers, each gets only the parameters that it uses. */
export function sweepCandidates(sweeps: string[]): Candidate[] {
  const axes = sweeps.map(parseAxis);
  if (new Set(axes.map(([name]) => name)).size < axes.length) {
    throw refuse("A parameter is swept twice. Give all its values in one list.");
  }
  const count = axes.reduce((product, [, values]) => product * values.length, 1);
  if (count > MAX_SWEEP) throw tooMany(count);
  const combinations = axes.reduce<Candidate[]>(
    (partial, [name, values]) => partial.flatMap((c) => values.map((v) => ({ ...c, [name]: v }))),
    [{ driver: "performance" }],
  );
  const candidates = combinations.map((candidate): Candidate =>
    Object.fromEntries(
      Object.entries(candidate).filter(([name]) => usesParameter(candidate.driver!, name as Name)),
    )
  );
  const unused = axes.find(([name]) => !candidates.some((candidate) => name in candidate));
  // Throws the usual message about a parameter that the driver does not use.
  if (unused) streamSettings(combinations[0]);
  return [...new Map(candidates.map((candidate) => [label(candidate), candidate])).values()];
}

/** A grid of pylon settings around the link's own times, in whole ms as pylon takes them. */
export function searchCandidates(
  roundTrip: number,
  spacing: number,
  reorderDelay: number,
): Candidate[] {
  const atLeast = (floor: number, values: number[]): number[] => [
    ...new Set(values.map((value) => Math.max(value, Math.ceil(floor)))),
  ];
  // 1 ms is left out: real hosts pause that long, and each pause would ask for the rest of a frame.
  const packetTimeouts = atLeast(1.5 * spacing + reorderDelay, [2, 5, 10, 40]);
  const responseTimeouts = atLeast(
    1.1 * roundTrip + spacing,
    [1, 2, 1.5 * roundTrip + 1, Math.max(5, 3 * roundTrip)].map(Math.ceil),
  );
  const resendTimeout = Math.max(1, Math.ceil(reorderDelay));
  const deepWindow = Math.min(65535, Math.max(64, Math.ceil(reorderDelay / spacing * 1.1)));
  const windows: Candidate[] = [
    {},
    ...[8, deepWindow].map((receiveWindowSize) => ({
      receiveWindowSize,
      resendRequestThreshold: 100,
      resendRequestBatching: 100,
      resendTimeout,
    })),
  ];
  const slow = 4 * Math.max(roundTrip, spacing) > 200;
  const retention = slow ? { frameRetention: Math.ceil(10 * Math.max(roundTrip, spacing)) } : {};
  return [
    ...atLeast(spacing * 1.5, [2, 5, 10, 20, Math.ceil(1.2 * roundTrip + reorderDelay)]).map((
      packetTimeout,
    ): Candidate => ({ driver: "filter", packetTimeout, ...retention })),
    ...packetTimeouts.flatMap((packetTimeout) =>
      responseTimeouts.flatMap((resendRequestResponseTimeout) =>
        windows.map((window): Candidate => ({
          driver: "performance",
          packetTimeout,
          resendRequestResponseTimeout,
          ...window,
          ...retention,
        }))
      )
    ),
  ];
}

/** Such as "performance PacketTimeout=5". Defaults are left out. */
export function label(candidate: Candidate): string {
  if (candidate.enableResend === false) return "resend off";
  const changed = Object.entries(candidate).flatMap(([name, value]) => {
    const parameter = RESEND_PARAMETERS[name as Name];
    return name === "driver" || value === parameter.default
      ? []
      : [`${displayName(name, parameter)}=${value}`];
  });
  return `${candidate.driver} ${changed.join(" ") || "defaults"}`;
}
