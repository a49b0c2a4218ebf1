// Says on top of the picture when it is not the camera's latest: frames fail, none comes, or the
// camera is lost. The picture beneath is always that of a whole frame.

import type { CameraStatus } from "../../shared/messages.ts";
import { byId, formatCount, setText, setTone, type Tone } from "../dom.ts";
import type { RecentHealth } from "../panels/health_panel.ts";
import type { DecodedPicture } from "./picture_worker.ts";

interface Veil {
  title: string;
  text?: string;
  tone: Tone;
  /** Only a strip at the bottom, which leaves the picture clear. */
  slim?: boolean;
}

function setVeil(veil: Veil | undefined): void {
  byId("veil").hidden = !veil;
  if (!veil) return;
  byId("veil").classList.toggle("slim", veil.slim ?? false);
  setTone(byId("veil"), veil.tone);
  setText(byId("veil-title"), veil.title);
  setText(byId("veil-text"), veil.text ?? "");
}

function chooseVeil(
  { state, message, health }: CameraStatus,
  recent: RecentHealth,
  shown: DecodedPicture | undefined,
): Veil | undefined {
  if (state === "lost") return { title: "Camera lost", text: message, tone: "bad" };
  if (state === "failed") return { title: "The stream cannot run", text: message, tone: "bad" };
  const { failedInARow, failures } = health;
  if (state !== "stopped" && failedInARow > 0 && recent.wholeFrames <= 0) {
    const frames = failedInARow > 1 ? `${formatCount(failedInARow)} frames` : "frame";
    return { title: `The last ${frames} failed`, text: failures[0]?.message, tone: "bad" };
  }
  if (shown?.problem) return { title: "No picture", text: shown.problem, tone: "warning" };
  if (state === "waiting") {
    return { title: "Waiting for a frame", text: message, tone: "warning", slim: Boolean(shown) };
  }
}

export function showVeil(
  camera: CameraStatus,
  recent: RecentHealth,
  shown: DecodedPicture | undefined,
): void {
  const veil = chooseVeil(camera, recent, shown);
  setVeil(veil);
  const { failedFrames, wholeFrames } = recent;
  byId("failed-badge").hidden = failedFrames === 0 || veil !== undefined;
  setText(
    byId("failed-badge"),
    `${formatCount(failedFrames)} of the last ${formatCount(failedFrames + wholeFrames)} frames ` +
      "failed. Only whole frames are shown.",
  );
}

export function showGoneVeil(message: string): void {
  setVeil({ title: "Viewer stopped", text: message, tone: "bad" });
}
