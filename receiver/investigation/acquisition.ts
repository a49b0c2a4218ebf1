// The camera's settings that can hold frames back: triggers, exposure, rates and acquisition mode.

import { type FeatureValue, skipFault } from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import {
  FEATURE_NAMES,
  SELF_TRIGGERING_SOURCES,
  TRIGGERED_EXPOSURE_MODES,
} from "../connection/known_models.ts";
import { type Cause, type FeatureReader, readFirst, readIfPossible } from "./investigation.ts";

/** A trigger that the camera waits for. */
export interface Trigger {
  /** Its entry in TriggerSelector. Undefined if the camera has only one trigger. */
  selector: string | undefined;
  source: string | undefined;
}

/** A setting that takes time for each frame. */
interface Duration {
  code: string;
  ms: number;
  /** Such as "ExposureTime is 4000000 us". */
  setting: string;
}

export interface AcquisitionSettings {
  triggers: Trigger[];
  /** The entry that TriggerSelector shows. */
  selected: string | undefined;
  /** Entries of TriggerSelector that can be looked at only by writing to the camera. */
  unread: string[];
  durations: Duration[];
  acquisitionMode: FeatureValue | undefined;
  /** Other settings with which the camera waits for something, as "Name is Value". */
  waits: string[];
}

/** What a stream has been through. */
export interface Progress {
  /** The time since the last frame, start or software trigger, in ms. */
  silentFor: number;
  framesSinceStart: number;
  /** TriggerSoftware was executed after the last frame. */
  triggerSent: boolean;
}

/** Triggers that end an acquisition do not delay its frames. */
const HARMLESS_TRIGGERS = ["AcquisitionEnd", "AcquisitionStop", "FrameBurstEnd"];
/** Reading out and sending a frame take time too, so a setting need not fill the whole wait. */
const SHARE_OF_WAIT = 0.75;

/** The trigger that TriggerSelector shows, in a list that is empty unless the camera waits for it. */
async function readTrigger(features: FeatureReader, selector?: string): Promise<Trigger[]> {
  const mode = await readIfPossible(features, "TriggerMode");
  if (!mode || mode === "Off") return [];
  const source = (await readIfPossible(features, "TriggerSource"))?.toString();
  return SELF_TRIGGERING_SOURCES.includes(source ?? "") ? [] : [{ selector, source }];
}

/** Writes TriggerSelector and puts it back. The caller must keep other users of it waiting. */
export async function readTriggersUnder(nodes: NodeMap, selectors: string[]): Promise<Trigger[]> {
  const triggers = [];
  for (const selector of selectors) {
    const read = (): Promise<Trigger[]> => readTrigger(nodes, selector);
    triggers.push(
      ...await nodes.withSelector("TriggerSelector", selector, read).catch(skipFault) ?? [],
    );
  }
  return triggers;
}

async function readTriggers(
  scratch: NodeMap,
): Promise<Pick<AcquisitionSettings, "triggers" | "selected" | "unread">> {
  const selected = (await readIfPossible(scratch, "TriggerSelector"))?.toString();
  const shown = HARMLESS_TRIGGERS.includes(selected ?? "")
    ? []
    : await readTrigger(scratch, selected);
  if (selected === undefined) return { triggers: shown, selected, unread: [] };
  const { entries = [] } = await scratch.describe("TriggerSelector");
  const others = entries.filter((entry) =>
    entry !== selected && !HARMLESS_TRIGGERS.includes(entry)
  );
  // Most descriptions keep the selector on the host, where the scratch copy can change it.
  return scratch.isKeptOnHost("TriggerSelector")
    ? { triggers: [...shown, ...await readTriggersUnder(scratch, others)], selected, unread: [] }
    : { triggers: shown, selected, unread: others };
}

async function readDurations(features: FeatureReader, triggered: boolean): Promise<Duration[]> {
  const durations: Duration[] = [];
  async function add(
    code: string,
    names: readonly string[],
    unit: string,
    toMs: (value: number) => number,
  ): Promise<boolean> {
    const { name, value = 0 } = await readFirst(features, names) ?? {};
    const setting = `${name} is ${Number(Number(value).toPrecision(7))} ${unit}`;
    if (Number(value) > 0) durations.push({ code, ms: toMs(Number(value)), setting });
    return Number(value) > 0;
  }
  await add("long-exposure", FEATURE_NAMES.exposureTime, "us", (us) => us / 1000);
  if (triggered) {
    await add("trigger-delay", FEATURE_NAMES.triggerDelay, "us", (us) => us / 1000);
    return durations;
  }
  const rateApplies = (await readFirst(features, FEATURE_NAMES.frameRateSwitch))?.value ?? true;
  const period = (rate: number): number => 1000 / rate;
  if (rateApplies) await add("low-frame-rate", FEATURE_NAMES.frameRate, "Hz", period);
  if (await readIfPossible(features, "DeviceScanType") === "Linescan") {
    const lines = Number(await readIfPossible(features, "Height") ?? 1);
    await add("low-frame-rate", FEATURE_NAMES.lineRate, "Hz", (rate) => lines * period(rate));
  }
  await add("low-frame-rate", FEATURE_NAMES.resultingFrameRate, "Hz", period);
  return durations;
}

async function readWaits(features: FeatureReader): Promise<string[]> {
  const tests: [readonly string[], (value: string) => boolean][] = [
    [["TransferControlMode"], (mode) => mode === "UserControlled"],
    [["ExposureMode"], (mode) => TRIGGERED_EXPOSURE_MODES.test(mode)],
    [FEATURE_NAMES.frameTriggerSource, (source) => !SELF_TRIGGERING_SOURCES.includes(source)],
  ];
  const waits = [];
  for (const [names, isWaiting] of tests) {
    const found = await readFirst(features, names);
    if (found && isWaiting(String(found.value))) waits.push(`${found.name} is ${found.value}`);
  }
  return waits;
}

/** Only reads, so it does not disturb the camera and works for a monitor. */
export async function readAcquisitionSettings(nodes: NodeMap): Promise<AcquisitionSettings> {
  const scratch = nodes.scratchCopy();
  const triggers = await readTriggers(scratch);
  return {
    ...triggers,
    durations: await readDurations(scratch, triggers.triggers.length > 0),
    acquisitionMode: await readIfPossible(scratch, "AcquisitionMode"),
    waits: await readWaits(scratch),
  };
}

function triggerCause({ selector, source }: Trigger): Cause {
  const which = selector === undefined ? "" : ` for ${selector}`;
  const select = selector === undefined ? "" : `TriggerSelector=${selector} and then `;
  const send = source === "Software" ? "Execute TriggerSoftware" : "Send that trigger";
  return {
    code: "trigger",
    message: `TriggerMode is On${which}, so the camera waits for a trigger` +
      `${source === undefined ? "" : ` from ${source}`}.`,
    next: `${send}, or switch it off: set ${select}TriggerMode=Off.`,
  };
}

/** The settings that account for this much silence. Empty if they rule themselves out. */
export function acquisitionCauses(settings: AcquisitionSettings, progress: Progress): Cause[] {
  const { acquisitionMode: mode, selected } = settings;
  const frames = progress.framesSinceStart;
  if (mode === "SingleFrame" && frames > 0 || mode === "MultiFrame" && frames > 0) {
    return [{
      code: "acquisition-mode",
      message:
        `AcquisitionMode is ${mode}, and the camera has sent ${frames} since it was started.`,
      next: "Execute AcquisitionStart again, or set AcquisitionMode=Continuous.",
    }];
  }
  const awaited = settings.triggers.filter(({ selector, source }) =>
    !(progress.triggerSent && source === "Software" && selector === selected)
  );
  const slow = settings.durations.find(({ ms }) => ms > progress.silentFor * SHARE_OF_WAIT);
  return [
    ...awaited.map(triggerCause),
    ...settings.waits.map((setting) => ({
      code: "trigger",
      message: `${setting}, so the camera waits to be told when to send a frame.`,
      next: "Give it that signal, or change that setting.",
    })),
    ...slow === undefined ? [] : [{
      code: slow.code,
      message: `${slow.setting}, so a frame takes ${Math.ceil(slow.ms)} ms or more.`,
      next: "Raise the timeout, or change that setting.",
    }],
  ];
}
