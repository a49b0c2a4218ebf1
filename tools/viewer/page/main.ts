// This folder is the viewer's page, and runs in the browser. This file asks the server for its
// status and hands that to the parts: picture/ draws and measures the frames, and panels/ has the
// header, the choice of camera, the controls, the features and the link's health.

import { pause } from "../../../transport/common/abort.ts";
import type { CameraStatus } from "../shared/messages.ts";
import { byId, nextPaint } from "./dom.ts";
import { Chooser } from "./panels/chooser.ts";
import { showGone, showHeader, wireToolbar } from "./panels/header.ts";
import { HealthPanel } from "./panels/health_panel.ts";
import { Sidebar } from "./panels/sidebar.ts";
import { PicturePanel } from "./picture/picture_panel.ts";
import { showGoneVeil, showVeil } from "./picture/veil.ts";
import { call } from "./server_calls.ts";
import { toast } from "./toasts.ts";

const STATUS_EVERY_MS = 200;
const RETRY_MS = 1000;

const chooser = new Chooser();
const picture = new PicturePanel();
const health = new HealthPanel();
const sidebar = new Sidebar(() => picture.regionInView());
/** The number of the camera session on show. 0 is the chooser. */
let shownSession: number | undefined;
let lastNotice = 0;

function switchTo(camera: CameraStatus | undefined): void {
  shownSession = camera?.session ?? 0;
  lastNotice = 0;
  byId("workspace").hidden = !camera;
  chooser.setShown(!camera);
  picture.reset(camera !== undefined);
  health.reset();
  sidebar.reset();
}

function show(camera: CameraStatus | undefined): void {
  showHeader(camera);
  if (shownSession !== (camera?.session ?? 0)) return switchTo(camera);
  if (!camera) return;
  health.show(camera.health);
  sidebar.show(camera);
  showVeil(camera, health.recent, picture.shown);
  for (const { number, text, tone } of camera.notices) {
    if (number > lastNotice) toast(text, tone);
    lastNotice = Math.max(lastNotice, number);
  }
}

wireToolbar();
while (true) {
  const status = await call("status", { afterColumn: health.lastColumn }).catch((error: Error) => {
    showGone();
    showGoneVeil(error.message);
  });
  if (status) show(status.camera);
  await pause(status ? STATUS_EVERY_MS : RETRY_MS);
  await nextPaint();
}
