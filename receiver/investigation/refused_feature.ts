// Why a feature is locked, not available or out of range. The features that the description ties
// to it are changed on a scratch copy of the camera until the refused call succeeds there. Where
// the camera works the restriction out by itself, that proves nothing, and the answer is hedged.
// Nothing is written to the camera.

import type { GigeError } from "../../transport/common/errors.ts";
import type { Restriction } from "../../transport/genicam/dependencies.ts";
import {
  type FeatureInfo,
  type FeatureValue,
  formatValue,
  skipFault,
} from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import { Status } from "../../transport/protocol/status.ts";
import { FEATURE_NAMES, prerequisitesOf, SHARED_LIMITS } from "../connection/known_models.ts";
import {
  type Cause,
  listed,
  readFirst,
  readIfPossible,
  unknownCause,
  withCauses,
} from "./investigation.ts";

/** A call that was refused. */
export interface Refusal {
  name: string;
  /** The value to be set, if that is what was refused. */
  value?: FeatureValue;
  streaming: boolean;
}

/** Another feature that is in the way, and the value at which it is not. */
export interface Obstacle {
  name: string;
  value: FeatureValue;
  wanted: FeatureValue;
}

const STREAM_LOCK = "TLParamsLocked";
const LOCK_STATUSES: number[] = [Status.accessDenied, Status.writeProtected];
const MAX_SUSPECTS = 24;
const MAX_VALUES_TRIED = 8;
const MAX_SUSPECTS_IN_PAIRS = 8;
const MAX_NAMED = 3;

function isNow({ name, value }: Pick<Obstacle, "name" | "value">): string {
  return `${name} is ${formatValue(value)}`;
}

/** The known prerequisites of a feature that this camera has, and that are not met. */
export async function unmetPrerequisites(
  features: Pick<NodeMap, "has" | "get">,
  feature: string,
): Promise<Obstacle[]> {
  const unmet = [];
  for (const [name, wanted] of Object.entries(prerequisitesOf(feature))) {
    const value = await readIfPossible(features, name);
    // Some cameras keep a switch as a number, or as Off and On.
    const same = value == wanted ||
      typeof wanted === "boolean" && value === (wanted ? "On" : "Off");
    if (value !== undefined && !same) unmet.push({ name, value, wanted });
  }
  return unmet;
}

/** Undefined if no other feature can be the reason, as for text that is no number. */
function restrictionOf(
  info: FeatureInfo,
  value: FeatureValue | undefined,
): Restriction | undefined {
  if (info.locked && value !== undefined) return "lock";
  if (info.access === "NA") return "availability";
  if (!info.access.includes("W") || value === undefined) return undefined;
  if (info.entries) return info.entries.includes(String(value)) ? undefined : "availability";
  return Number(value) < Number(info.min) || Number(value) > Number(info.max)
    ? "limits"
    : undefined;
}

/** The changes to one feature that are worth trying, the usual remedy first. */
async function changesTo(scratch: NodeMap, name: string, refused: string): Promise<Obstacle[]> {
  const info = await scratch.describe(name).catch(skipFault);
  if (!info || info.access !== "RW" && !info.locked) return [];
  const value = await readIfPossible(scratch, name);
  if (value === undefined || typeof value === "object") return [];
  const others = info.entries ?? (info.type === "Boolean" ? [!value] : [0, 1, info.min, info.max]);
  return [...new Set([prerequisitesOf(refused)[name], ...others])]
    .flatMap((wanted) => wanted === undefined || wanted == value ? [] : [{ name, value, wanted }])
    .slice(0, MAX_VALUES_TRIED);
}

function repeat(scratch: NodeMap, { name, value }: Refusal): Promise<unknown> {
  if (value === undefined) return scratch.get(name);
  // Setting a command would wait for it to finish, which it never does on a scratch copy.
  return scratch.typeOf(name) === "Command" ? scratch.execute(name) : scratch.set(name, value);
}

/** The fewest changes, one or two, after which the refused call succeeds on a scratch copy. */
async function provenObstacles(
  scratch: NodeMap,
  suspects: string[],
  refusal: Refusal,
): Promise<Obstacle[] | undefined> {
  const changes: Obstacle[][] = [];
  for (const name of suspects.slice(0, MAX_SUSPECTS)) {
    changes.push(await changesTo(scratch, name, refusal.name));
  }
  const likeliest = changes.filter((list) => list.length > 0).slice(0, MAX_SUSPECTS_IN_PAIRS)
    .flatMap((list) => list.slice(0, 2));
  const pairs = likeliest.flatMap((first) =>
    likeliest.filter(({ name }) => name !== first.name).map((second) => [first, second])
  );
  for (const trial of [...changes.flat().map((change) => [change]), ...pairs]) {
    const copy = scratch.scratchCopy();
    try {
      for (const { name, wanted } of trial) await copy.set(name, wanted);
      await repeat(copy, refusal);
      return trial;
    } catch (error) {
      skipFault(error);
    }
  }
}

function obstacleCause(obstacles: Obstacle[], streaming: boolean, proven: boolean): Cause {
  const isStream = ({ name }: Obstacle): boolean => name === STREAM_LOCK && streaming;
  const facts = obstacles.map((it) => isStream(it) ? "the stream is running" : isNow(it));
  const steps = obstacles.map((it) =>
    isStream(it) ? "close the stream" : `set ${it.name} to ${formatValue(it.wanted)}`
  );
  return {
    code: "other-feature",
    message: `That is ${proven ? "" : "probably "}because ${listed(facts)}.`,
    next: `First ${listed(steps)}.`,
  };
}

/** Offsets take their value from the largest size, and binning divides it. */
function sizeObstacles(unmet: Obstacle[], size: number, max: number): Obstacle[] {
  const offsets = unmet.filter(({ wanted }) => wanted === 0);
  const factors = unmet.filter(({ wanted }) => wanted === 1);
  const withoutOffsets = offsets.reduce((sum, { value }) => sum + Number(value), max);
  if (size <= withoutOffsets) return offsets;
  const whole = factors.reduce((product, { value }) => product * Number(value), withoutOffsets);
  return size <= whole ? [...offsets, ...factors] : [];
}

/** What is known to lower this feature's upper limit, where that is enough to explain the refusal. */
async function limitObstacles(
  scratch: NodeMap,
  { name, max }: FeatureInfo,
  value: number,
): Promise<Obstacle[]> {
  if (!(value > Number(max))) return [];
  const [rates, times]: (readonly string[])[] = [
    FEATURE_NAMES.frameRate,
    FEATURE_NAMES.exposureTime,
  ];
  // An exposure, in microseconds, must fit in a frame's period.
  const inverse = rates.includes(name) ? times : times.includes(name) ? rates : [];
  const other = await readFirst(scratch, inverse);
  if (other && Math.abs(Number(max) * Number(other.value) / 1e6 - 1) < 0.2) {
    return [{ ...other, wanted: `less than ${Number((1e6 / value).toPrecision(4))}` }];
  }
  const size = await readFirst(
    scratch,
    Object.hasOwn(SHARED_LIMITS, name) ? [SHARED_LIMITS[name]] : [],
  );
  const room = Number(size?.value) - (value - Number(max));
  if (size) return room > 0 ? [{ ...size, wanted: `${room} or less` }] : [];
  // WidthMax and HeightMax take no account of the offset. A limit that high was not lowered by it.
  const offsetCounts = !(Number(await readIfPossible(scratch, `${name}Max`)) <= Number(max));
  const unmet = (await unmetPrerequisites(scratch, name))
    .filter(({ wanted }) => wanted !== 0 || offsetCounts);
  return sizeObstacles(unmet, value, Number(max));
}

/** The present values of the features that the description ties to the restriction. */
async function tiedFeatures(
  scratch: NodeMap,
  names: string[],
  refused: string,
  restriction: Restriction,
): Promise<string[]> {
  const facts = [];
  for (const name of names.slice(0, MAX_SUSPECTS)) {
    const [change] = await changesTo(scratch, name, refused);
    if (!change || Object.hasOwn(prerequisitesOf(refused), name)) continue;
    // What is switched off can withhold a feature, but does not lock or limit it.
    const off = change.value === "Off" || change.value == 0;
    if (!off || restriction === "availability" && !name.endsWith("Auto")) facts.push(isNow(change));
  }
  return facts.slice(0, MAX_NAMED);
}

/** For a value that the description allows, and that the camera calls invalid. */
async function invalidValueCauses(nodes: NodeMap, { name, value }: Refusal): Promise<Cause[]> {
  const whole = Number(
    await readIfPossible(nodes, `${name}Max`) ?? (await nodes.describe(name)).max,
  );
  const offsets = (await unmetPrerequisites(nodes, name))
    .filter((offset) => offset.wanted === 0 && Number(value) + Number(offset.value) > whole);
  return offsets.length > 0 ? [obstacleCause(offsets, false, false)] : [];
}

/** `status` is the camera's answer, if the description allowed the call and the camera did not. */
async function findCauses(nodes: NodeMap, refusal: Refusal, status?: number): Promise<Cause[]> {
  const { name, value, streaming } = refusal;
  if (status === Status.invalidParameter) return await invalidValueCauses(nodes, refusal);
  const byCamera = status !== undefined;
  if (byCamera && !LOCK_STATUSES.includes(status)) return [];
  const scratch = nodes.scratchCopy();
  const info = await scratch.describe(name);
  const restriction = byCamera && value !== undefined ? "lock" : restrictionOf(info, value);
  if (!restriction) return [];
  const { computedFrom, invalidatedBy } = nodes.dependencies(name, restriction);
  const proven = byCamera ? undefined : await provenObstacles(scratch, computedFrom, refusal);
  const unmet = await unmetPrerequisites(scratch, name);
  const known = restriction === "limits"
    ? await limitObstacles(scratch, info, Number(value))
    : unmet.filter(({ wanted }) => typeof wanted !== "number");
  if (proven) {
    // The trial shows which feature is in the way; the table may know a better value for it.
    const advised = proven.map((found) =>
      restriction === "limits" && known.find(({ name }) => name === found.name) || found
    );
    return [obstacleCause(advised, streaming, true)];
  }
  // For an entry that is not offered, the message already lists those that are.
  if (info.entries && restriction === "availability") return [];
  if (known.length > 0) return [obstacleCause(known, streaming, false)];
  // Commands such as TriggerSoftware are meant for a running stream.
  if (streaming && restriction === "lock" && info.type !== "Command") {
    return [obstacleCause([{ name: STREAM_LOCK, value: 1, wanted: 0 }], true, false)];
  }
  const selectors = restriction === "limits" ? [] : info.selectors;
  const tied = await tiedFeatures(scratch, [...selectors, ...invalidatedBy], name, restriction);
  if (restriction === "limits") {
    const message = `The limits depend on other features: ${listed(tied)}.`;
    return tied.length > 0 ? [{ code: "other-feature", message, next: "" }] : [];
  }
  return [
    tied.length > 0
      ? unknownCause(
        `the camera decides it, depending on other features: ${listed(tied)}.`,
        "Try changing those.",
      )
      : unknownCause("the description ties it to no other setting.", "See the camera's manual."),
  ];
}

/** `error`, with the feature that is in the way named in its message if there is one. */
export async function explainRefusal(
  nodes: NodeMap,
  refusal: Refusal,
  error: GigeError,
): Promise<GigeError> {
  if (error.code !== "feature-refused" && error.code !== "camera-status") return error;
  // The refusal is the news, even if the camera has gone since.
  const causes = await findCauses(nodes, refusal, error.status).catch(() => []);
  return withCauses(error, causes);
}
