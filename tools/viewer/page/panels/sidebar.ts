// The two tabs beside the picture, their buttons, and when their values are read from the camera.

import type { CameraStatus, LoadResult, Region } from "../../shared/messages.ts";
import { byId } from "../dom.ts";
import { call, download, post } from "../server_calls.ts";
import { onPress, reportingErrors, toast } from "../toasts.ts";
import { FeatureTree } from "./feature_tree.ts";
import { LinkSwitchesPanel } from "./link_switches.ts";
import { QuickControls } from "./quick_controls.ts";

/** Automatic exposure and gain change the controls' values with no write of ours. */
const CONTROLS_REFRESH_MS = 2000;
const TABS = ["controls", "features"] as const;

async function loadPfs(file: File): Promise<void> {
  const { applied, total, problems }: LoadResult = await (await post("loadPfs", file)).json();
  const summary = `Applied ${applied} of ${total} settings from ${file.name}.`;
  toast([summary, ...problems].join("\n"), problems.length > 0 ? "warning" : "plain");
}

export class Sidebar {
  readonly #panels = { controls: new QuickControls(), features: new FeatureTree() };
  readonly #link = new LinkSwitchesPanel();
  #tab: typeof TABS[number] = "controls";
  /** The camera's revision when the open tab was last read, and the time of that. */
  #lastRead: { revision: number; at: number } | undefined;
  #reading = false;

  constructor(regionInView: () => Region | undefined) {
    for (const tab of TABS) byId(`${tab}-tab`).onclick = () => this.#select(tab);
    onPress(byId("uncrop"), () => call("setRegion"));
    onPress(byId("crop"), async () => {
      const region = regionInView();
      if (region) await call("setRegion", { region });
      else toast("Zoom in on the part of the picture that you want to keep. Then crop.");
    });
    onPress(byId("refresh-features"), () => this.#panels.features.refresh());
    onPress(byId("save-pfs"), () => download("savePfs"));
    const picker = byId<HTMLInputElement>("pfs-file");
    byId("load-pfs").onclick = () => picker.click();
    picker.onchange = async () => {
      if (picker.files?.length) await reportingErrors(loadPfs(picker.files[0]));
      // Otherwise choosing the same file again would be no change.
      picker.value = "";
    };
  }

  reset(): void {
    for (const tab of TABS) this.#panels[tab].reset();
    this.#lastRead = undefined;
  }

  show(camera: CameraStatus): void {
    const { revision, state } = camera;
    this.#link.show(camera);
    const now = performance.now();
    const isDue = revision !== this.#lastRead?.revision ||
      this.#tab === "controls" && now - this.#lastRead.at > CONTROLS_REFRESH_MS;
    if (!isDue || this.#reading || state === "lost") return;
    this.#lastRead = { revision, at: now };
    this.#reading = true;
    // A camera that does not answer is shown as lost, and is read again when it is back.
    this.#panels[this.#tab].refresh().catch(() => {}).finally(() => this.#reading = false);
  }

  #select(chosen: typeof TABS[number]): void {
    this.#tab = chosen;
    this.#lastRead = undefined;
    for (const tab of TABS) {
      byId(`${tab}-tab`).ariaSelected = String(tab === chosen);
      byId(`${tab}-panel`).hidden = tab !== chosen;
    }
  }
}
