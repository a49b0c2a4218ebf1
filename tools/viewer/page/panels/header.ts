// The bar at the top: which camera this is, its state, and the main buttons.

import type { CameraStatus, StreamState } from "../../shared/messages.ts";
import { byId, formatCount, setText, setTone, type Tone } from "../dom.ts";
import { call, download } from "../server_calls.ts";
import { onPress } from "../toasts.ts";

const STATES: Record<StreamState, [label: string, Tone]> = {
  live: ["Live", "good"],
  waiting: ["Waiting", "warning"],
  restarting: ["Restarting", "warning"],
  stopped: ["Stopped", "plain"],
  failed: ["No stream", "bad"],
  lost: ["Camera lost", "bad"],
};

function showState(label: string, tone: Tone): void {
  byId("state").hidden = false;
  setText(byId("state"), label);
  setTone(byId("state"), tone);
}

/** Each button does what its label says, whatever another page has done meanwhile. */
export function wireToolbar(): void {
  const [run, record] = ["run", "record"].map(byId<HTMLButtonElement>);
  onPress(run, () => call(run.textContent === "Stop" ? "stop" : "start"));
  onPress(record, () => call(record.ariaPressed === "true" ? "stopRecording" : "startRecording"));
  onPress(byId("snapshot"), () => download("snapshot"));
  onPress(byId("leave"), () => call("close"));
}

export function showHeader(camera: CameraStatus | undefined): void {
  const name = camera && (`${camera.vendor} ${camera.model}`.trim() || "Camera");
  const details = camera && [camera.userName, camera.serialNumber, camera.address];
  setText(byId("title"), name ?? "gigerx");
  setText(byId("subtitle"), details?.filter(Boolean).join(" · ") ?? "Choose a camera");
  document.title = name ? `${name} - gigerx` : "gigerx";
  byId("toolbar").hidden = byId("state").hidden = !camera;
  if (!camera) return;
  const { state, recording } = camera;
  showState(...STATES[state]);
  setText(byId("run"), state === "stopped" || state === "failed" ? "Start" : "Stop");
  setText(byId("record"), recording ? `■ ${formatCount(recording.frames)} frames` : "Record");
  byId("record").ariaPressed = String(recording !== undefined);
}

export function showGone(): void {
  showState("Viewer stopped", "bad");
  byId("toolbar").hidden = true;
}
