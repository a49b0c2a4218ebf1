// The controls that are always at hand, under whichever names this camera has for them.

import { GigeError } from "../../../mod.ts";
import { FEATURE_NAMES } from "../../../receiver/connection/known_models.ts";
import { firstImplemented, setByHand, setSize } from "../../../receiver/manual_settings.ts";
import { skipFault } from "../../../transport/genicam/features.ts";
import type { ControlName, Controls } from "../shared/messages.ts";
import { readFeature } from "./feature_reading.ts";
import { changeFeature, setFeature } from "./feature_writing.ts";
import type { Session } from "./session.ts";

const CONTROL_FEATURES: Record<ControlName, readonly string[]> = {
  exposure: [...FEATURE_NAMES.exposureTime, "ExposureTimeRaw", "ExposureValue"],
  exposureAuto: ["ExposureAuto"],
  gain: ["Gain", "GainAbs", "GainRaw", "GainValue"],
  gainAuto: ["GainAuto"],
  frameRate: FEATURE_NAMES.frameRate,
  pixelFormat: ["PixelFormat"],
  width: ["Width"],
  height: ["Height"],
  offsetX: ["OffsetX"],
  offsetY: ["OffsetY"],
  triggerMode: ["TriggerMode", ...FEATURE_NAMES.frameTriggerSource],
  triggerSource: ["TriggerSource"],
  triggerSoftware: ["TriggerSoftware"],
};

/** Setting one of these switches its automatic mode off, and its own switch on. */
const SET_BY_HAND = ["exposure", "gain", "frameRate"];
const OFFSET_OF: Record<string, string> = { width: "OffsetX", height: "OffsetY" };

export async function readControls(session: Session): Promise<Controls> {
  const controls: Controls = {};
  for (const [control, names] of Object.entries(CONTROL_FEATURES)) {
    const name = await firstImplemented(session.camera, names);
    if (!session.camera.has(name)) continue;
    const state = await readFeature(session, name);
    if (state.access === "NI") continue;
    state.editable ||= SET_BY_HAND.includes(control);
    controls[control as ControlName] = state;
  }
  return controls;
}

function toNumber(name: string, text: string): number {
  if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
  throw new GigeError("feature-refused", `Cannot set ${name}: "${text}" is no number. Type one.`);
}

export async function setControl(session: Session, control: string, value: string): Promise<void> {
  if (!Object.hasOwn(CONTROL_FEATURES, control)) {
    throw new GigeError("bad-parameter", `There is no control ${control}. Reload the page.`);
  }
  const { camera } = session;
  const name = await firstImplemented(camera, CONTROL_FEATURES[control as ControlName]);
  const warn = (message: string): void => session.notify(message);
  if (SET_BY_HAND.includes(control)) {
    const number = toNumber(name, value);
    return await changeFeature(session, name, () => setByHand(camera, [name], number, warn));
  }
  if (control in OFFSET_OF) {
    const size = toNumber(name, value);
    const write = (): Promise<void> => setSize(camera, name, OFFSET_OF[control], size, warn);
    return await changeFeature(session, name, write);
  }
  // The trigger at hand is the one that starts each frame, on the cameras that have several.
  if (control.startsWith("trigger")) {
    await camera.set("TriggerSelector", "FrameStart").catch(skipFault);
  }
  await setFeature(session, name, value);
}
