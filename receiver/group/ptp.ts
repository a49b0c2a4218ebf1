// The Precision Time Protocol (IEEE 1588). The cameras run it among themselves. gigerx switches it
// on and reads how it stands, under the names Ptp* or GevIEEE1588*.

import { type Abortable, checkSignal, pause } from "../../transport/common/abort.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { type FeatureValue, skipFault } from "../../transport/genicam/features.ts";
import { type Camera, connectionOf } from "../camera.ts";
import { ClockMap } from "./matching/clock_map.ts";
import { readClock } from "./read_clock.ts";

/** How one camera's PTP clock stands. */
export interface PtpStatus {
  enabled: boolean;
  /** The camera's word, such as "Listening", "Slave" or "Master". "Unknown" if it gives none. */
  state: string;
  /** A slave's distance from its master. Undefined if the camera does not say. */
  offsetNs: number | undefined;
  /** It is the master, or a slave within `maxOffsetNs` of it. Undefined if a monitor cannot tell. */
  settled: boolean | undefined;
}

/** The options of `readPtp` and `enablePtp`. */
export interface PtpOptions extends Abortable {
  /** 100,000 by default. */
  maxOffsetNs?: number;
  /** How long `enablePtp` waits, in ms. 60,000 by default; 0 only switches PTP on. */
  timeout?: number;
}

const SWITCHES = ["PtpEnable", "GevIEEE1588", "PtpMode"];
const LATCHES = ["PtpDataSetLatch", "GevIEEE1588DataSetLatch"];
const LATCHED_STATES = ["GevIEEE1588StatusLatched", "PtpStatus", "GevIEEE1588Status"];
const LIVE_STATES = ["GevIEEE1588Status", "PtpStatus"];
const OFFSETS = [
  "PtpOffsetFromMaster",
  "GevIEEE1588OffsetFromMaster",
  "GevIEEE1588OffsetFromMasterLatched",
];

const POLL_MS = 200;
/** An offset passes through 0 while it swings, so one good reading proves little. */
const SETTLED_READINGS = 3;

/** Undefined for a camera without PTP. */
export function readPtpIfAny(
  camera: Camera,
  options: PtpOptions = {},
): Promise<PtpStatus | undefined> {
  const { maxOffsetNs = 100_000, signal } = options;
  const connection = connectionOf(camera);
  const { nodes } = connection;
  const firstOf = async (names: string[]): Promise<FeatureValue | undefined> => {
    for (const name of names.filter((name) => nodes.has(name))) {
      const value = await nodes.get(name).catch(skipFault);
      if (value !== undefined) return value;
    }
  };
  return connection.unit(async () => {
    const setting = await firstOf(SWITCHES);
    if (setting === undefined) return undefined;
    if (setting === false || setting === "Off") {
      return { enabled: false, state: "Disabled", offsetNs: undefined, settled: false };
    }
    // A monitor cannot latch, and what was latched before may be of any age.
    const latch = LATCHES.find((name) => nodes.has(name));
    const fresh = !latch ||
      !connection.monitor && await nodes.execute(latch).then(() => true, skipFault);
    const live = LIVE_STATES.filter((name) => name !== "PtpStatus" || latch !== "PtpDataSetLatch");
    const state = String(await firstOf(fresh ? LATCHED_STATES : live) ?? "Unknown");
    const offset = fresh && state === "Slave" ? await firstOf(OFFSETS) : undefined;
    const offsetNs = offset === undefined ? undefined : Number(offset);
    const locked = (await firstOf(["PtpServoStatus"]) ?? "Locked") === "Locked";
    const follows = state === "Slave" && locked &&
      Math.abs(offsetNs ?? 0) <= maxOffsetNs;
    const cannotTell = !fresh && (state === "Slave" || state === "Unknown");
    const settled = cannotTell ? undefined : state === "Master" || follows;
    return { enabled: true, state, offsetNs, settled };
  }, signal);
}

/** Reads a camera's PTP state, and its offset from the master. */
export async function readPtp(camera: Camera, options?: PtpOptions): Promise<PtpStatus> {
  const status = await readPtpIfAny(camera, options);
  if (status) return status;
  throw new GigeError(
    "unsupported",
    `The camera at ${camera.info.ip} has no PTP. Trigger it at once or by wire, not by schedule.`,
  );
}

/** A camera that has PTP on already is left alone, since a write may start the protocol anew. */
export async function switchPtp(
  camera: Camera,
  on: boolean,
  { signal }: Abortable = {},
): Promise<void> {
  if ((await readPtp(camera, { signal })).enabled === on) return;
  for (const name of SWITCHES.filter((name) => camera.has(name))) {
    const { type, access } = await camera.describe(name, { signal });
    if (access === "NI") continue;
    return await camera.set(name, type === "Enumeration" ? on ? "Auto" : "Off" : on, { signal });
  }
}

/** Whether the cameras' clocks show one time, as far as reading them from here can tell. */
async function clocksAgree(
  cameras: Camera[],
  maxOffsetNs: number,
  signal?: AbortSignal,
): Promise<boolean> {
  const clock = new ClockMap();
  const slack = maxOffsetNs / 1e6;
  for (const camera of cameras) {
    const { cameraNs, before, after } = await readClock(camera, signal);
    if (!clock.add({ cameraNs, before: before - slack, after: after + slack })) return false;
  }
  return true;
}

/** What keeps these clocks from being settled, with the next step. Undefined if nothing does. */
async function obstacle(
  cameras: Camera[],
  statuses: PtpStatus[],
  options: PtpOptions,
): Promise<string | undefined> {
  const waiting = statuses.flatMap(({ settled, state, offsetNs }, i) =>
    settled
      ? []
      : `${cameras[i].info.ip} is ${state}${offsetNs === undefined ? "" : `, ${offsetNs} ns off`}`
  );
  if (waiting.length > 0) return `${waiting.join("; ")}. Wait longer, or allow a larger offset.`;
  const next = "Check that the switch passes PTP's multicast, and that all use one PTP domain.";
  const masters = cameras.filter((_, i) => statuses[i].state === "Master");
  if (masters.length > 1) {
    return `${masters.map(({ info }) => info.ip).join(" and ")} are each a master. ${next}`;
  }
  const agree = cameras.length < 2 ||
    await clocksAgree(cameras, options.maxOffsetNs ?? 100_000, options.signal);
  return agree ? undefined : `the cameras show different times. ${next}`;
}

/** Switches PTP on, and waits until every clock has settled and all show the same time. */
export async function enablePtp(
  cameras: Camera | Camera[],
  options: PtpOptions = {},
): Promise<PtpStatus[]> {
  const { timeout = 60_000, signal } = options;
  checkSignal(signal);
  const all = [cameras].flat();
  const read = (): Promise<PtpStatus[]> =>
    Promise.all(all.map((camera) => readPtp(camera, options)));
  // All are read first, so that one camera without PTP changes none.
  await read();
  for (const camera of all) await switchPtp(camera, true, { signal });
  if (timeout === 0) return await read();
  const giveUpAt = performance.now() + timeout;
  for (let good = 0;; await pause(POLL_MS, signal)) {
    const statuses = await read();
    // Some cameras change their tick frequency only once they follow a master.
    for (const connection of all.map(connectionOf)) {
      await connection.unit(() => connection.readTickFrequency(), signal);
    }
    const problem = await obstacle(all, statuses, options);
    good = problem ? 0 : good + 1;
    if (good === SETTLED_READINGS) return statuses;
    if (problem && !(performance.now() < giveUpAt)) {
      throw new GigeError("timeout", `PTP has not settled within ${timeout} ms: ${problem}`);
    }
  }
}
