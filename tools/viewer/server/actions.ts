// What each JSON request of the page does.

import type { CameraChoice } from "../camera/camera_choice.ts";
import { listFeatures, readFeatures } from "../camera/feature_reading.ts";
import { setFeature } from "../camera/feature_writing.ts";
import { readControls, setControl } from "../camera/quick_controls.ts";
import { setRegion } from "../camera/region.ts";
import type { ActionResult, Actions, Region } from "../shared/messages.ts";
import type { Fields } from "./request_body.ts";

export type ActionHandlers = {
  [Name in keyof Actions]: (fields: Fields) => ActionResult<Name> | Promise<ActionResult<Name>>;
};

function regionOf(fields: Fields): Region {
  return {
    offsetX: fields.number("offsetX"),
    offsetY: fields.number("offsetY"),
    width: fields.number("width"),
    height: fields.number("height"),
  };
}

export function actionsFor(choice: CameraChoice): ActionHandlers {
  return {
    status: (fields) => choice.status(fields.number("afterColumn")),
    search: () => choice.search(),
    open: (fields) => choice.open(fields.text("address")),
    openEmulator: () => choice.openEmulator(),
    close: () => choice.close(),
    start: () => choice.session.start(),
    stop: () => choice.session.stop(),
    listFeatures: () => listFeatures(choice.session.camera),
    readFeatures: (fields) => readFeatures(choice.session, fields.texts("names")),
    setFeature: (fields) => setFeature(choice.session, fields.text("name"), fields.text("value")),
    readControls: () => readControls(choice.session),
    setControl: (fields) =>
      setControl(choice.session, fields.text("control"), fields.text("value")),
    setRegion: (fields) =>
      setRegion(
        choice.session,
        fields.has("region") ? regionOf(fields.object("region")) : choice.wholeSensor,
      ),
    setSwitches: (fields) =>
      choice.session.setSwitches({
        ...fields.has("enableResend") && { enableResend: fields.boolean("enableResend") },
        ...fields.has("autoPacing") && { autoPacing: fields.boolean("autoPacing") },
      }),
    setEmulatedLoss: (fields) => choice.setEmulatedLoss(fields.number("share", 1)),
    resetCounters: () => choice.session.health.reset(),
    startRecording: () => choice.session.startRecording(),
    stopRecording: () => choice.session.stopRecording(),
  };
}
