// What a group can be told, and the stream options that follow from it for each camera.

import type { Abortable } from "../../transport/common/abort.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { checkKeys } from "../../transport/control/action.ts";
import type { ActionKeys } from "../../transport/protocol/action.ts";
import { type Camera, connectionOf } from "../camera.ts";
import type { StreamOptions } from "../settings/options.ts";

export const GROUP_TRIGGERS = ["scheduled", "action", "software", "external"] as const;

/** The part of `planBandwidth`'s result that a group applies. */
export interface GroupPlan {
  fits: boolean;
  cameras: {
    packetSize: number;
    tickFrequency: number;
    interPacketDelayTicks: number;
    frameTransmissionDelayTicks: number;
  }[];
}

/** The options of `CameraGroup.start`. Times are in ms. */
export interface GroupOptions extends Abortable {
  /**
   * "scheduled" switches PTP on, and fires action commands for a set time. "action" and "software"
   * fire at once. "external", the default, leaves the cameras' triggers as they are.
   */
  trigger?: typeof GROUP_TRIGGERS[number];
  /** Fires this many triggers a second. Without it, call `fire`. */
  frameRate?: number;
  /** How long before its time a scheduled action is sent. 20 by default. */
  leadTime?: number;
  /** By default random ones, so that no other camera acts. */
  keys?: ActionKeys;
  /** Broadcasts actions on the interface with this name or address. By default each camera gets its own. */
  interface?: string;
  /** How far a timestamp may be from its trigger or its set. By default 1 if scheduled, otherwise 5. */
  tolerance?: number;
  /** How long a set waits for a camera. 1000 by default, plus the longest exposure time. */
  setTimeout?: number;
  /** How long "scheduled" waits for PTP to settle. 60,000 by default. */
  ptpTimeout?: number;
  /** From `planBandwidth`, with the cameras in the group's order. */
  plan?: GroupPlan;
  /** For every camera's stream, or a list with one entry for each camera. */
  stream?: StreamOptions | StreamOptions[];
}

const NUMBERS = ["frameRate", "leadTime", "tolerance", "setTimeout", "ptpTimeout"] as const;
const NAMES = [...NUMBERS, "trigger", "keys", "interface", "plan", "stream", "signal"];

function refuse(message: string): never {
  throw new GigeError("bad-parameter", message);
}

export function checkGroupOptions(cameras: Camera[], options: GroupOptions): void {
  const { trigger = "external", plan, stream } = options;
  if (cameras.length === 0) refuse("A group needs cameras. Give a list of open ones.");
  if (new Set(cameras).size < cameras.length) refuse("A camera is given twice. Give each once.");
  const unknown = Object.keys(options).find((name) => !NAMES.includes(name));
  if (unknown) refuse(`A group has no option ${unknown}. Choose from ${NAMES.join(", ")}.`);
  if (!GROUP_TRIGGERS.includes(trigger)) {
    refuse(`There is no trigger "${trigger}". Choose from ${GROUP_TRIGGERS.join(", ")}.`);
  }
  for (const name of NUMBERS) {
    const value = options[name];
    if (value !== undefined && !(Number.isFinite(value) && value > 0)) {
      refuse(`${name} is ${value}. Give a number above 0.`);
    }
  }
  if (options.keys) checkKeys(options.keys);
  if (trigger === "external" && options.frameRate !== undefined) {
    refuse("With an external trigger the group sets no frame rate. Choose another trigger.");
  }
  if ((options.keys || options.interface) && trigger !== "action" && trigger !== "scheduled") {
    refuse(
      'Keys and an interface are for action commands. Choose the trigger "action" or "scheduled".',
    );
  }
  for (const [name, list] of [["plan", plan?.cameras], ["list of stream options", stream]]) {
    if (Array.isArray(list) && list.length !== cameras.length) {
      refuse(
        `The ${name} is for ${list.length} cameras, and the group has ${cameras.length}. Give one entry for each.`,
      );
    }
  }
  if (plan && !plan.fits) refuse("The plan does not fit its link. Lower the frame rates or sizes.");
}

/** Call once PTP is on: that can change the tick frequency for which the plan was made. */
export function streamOptionsFor(
  camera: Camera,
  index: number,
  options: GroupOptions,
): StreamOptions {
  const given = Array.isArray(options.stream) ? options.stream[index] : options.stream;
  const planned = options.plan?.cameras[index];
  if (!planned) return { ...given, signal: options.signal };
  const scale = (camera.tickFrequency || planned.tickFrequency) / planned.tickFrequency;
  const canDelayFrames = camera.has("GevSCFTD");
  if (!canDelayFrames && planned.frameTransmissionDelayTicks > 0) {
    connectionOf(camera).warn(
      `The camera at ${camera.info.ip} has no GevSCFTD, so it cannot wait for its turn on the link.`,
    );
  }
  return {
    ...given,
    packetSize: planned.packetSize,
    interPacketDelay: Math.round(planned.interPacketDelayTicks * scale),
    frameTransmissionDelay: canDelayFrames
      ? Math.round(planned.frameTransmissionDelayTicks * scale)
      : undefined,
    signal: options.signal,
  };
}
