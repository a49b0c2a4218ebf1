// The first screen when no camera is open: the cameras found, the emulator, and an address field.

import type { FoundCamera } from "../../shared/messages.ts";
import { byId, create } from "../dom.ts";
import { call } from "../server_calls.ts";
import { onPress } from "../toasts.ts";

function card(title: string, lines: string[], ...buttons: HTMLElement[]): HTMLElement {
  const texts = lines.map((line) => create("p", { className: "muted" }, line));
  const text = create("div", {}, create("strong", {}, title), ...texts);
  return create("div", { className: "card" }, text, ...buttons);
}

function cameraCard(camera: FoundCamera): HTMLElement {
  const { vendor, model, userName, serialNumber, address, obstacle } = camera;
  const open = create("button", { className: "primary", disabled: Boolean(obstacle) }, "Open");
  onPress(open, () => call("open", { address }));
  const details = [userName, serialNumber, address].filter(Boolean).join(" · ");
  return card(`${vendor} ${model}`, obstacle ? [details, obstacle] : [details], open);
}

export class Chooser {
  constructor() {
    onPress(byId("search"), () => this.#search());
    onPress(byId("open-emulator"), () => call("openEmulator"));
    const address = byId<HTMLInputElement>("address");
    onPress(byId("open-address"), () => call("open", { address: address.value.trim() }));
    // Enter in the field presses the button. The form itself goes nowhere.
    byId("by-address").onsubmit = (event) => event.preventDefault();
  }

  setShown(shown: boolean): void {
    byId("chooser").hidden = !shown;
    if (shown) this.#search();
  }

  async #search(): Promise<void> {
    const list = byId("found");
    list.replaceChildren(card("Searching…", []));
    const { cameras, causes } = await call("search")
      .catch((error: Error) => ({ cameras: [], causes: [error.message] }));
    const cards = cameras.map(cameraCard);
    list.replaceChildren(...cards.length > 0 ? cards : [card("No camera answered", causes)]);
  }
}
