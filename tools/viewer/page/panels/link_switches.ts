// The Link section of the Controls tab: the stream's switches, and the emulator's packet loss.

import type { CameraStatus } from "../../shared/messages.ts";
import { byId, setText } from "../dom.ts";
import { call } from "../server_calls.ts";
import { reportingErrors } from "../toasts.ts";

export class LinkSwitchesPanel {
  readonly #resend = byId<HTMLInputElement>("resend");
  readonly #loss = byId<HTMLInputElement>("emulated-loss");
  /** While changes are under way, the status still has the old values. */
  #changes = 0;

  constructor() {
    this.#resend.onchange = () =>
      this.#change(call("setSwitches", { enableResend: this.#resend.checked }));
    this.#loss.oninput = () =>
      this.#change(call("setEmulatedLoss", { share: this.#loss.valueAsNumber / 100 }));
  }

  show({ switches, emulatedLoss, transport }: CameraStatus): void {
    byId("emulated").hidden = emulatedLoss === undefined;
    if (this.#changes === 0) {
      this.#resend.checked = switches.enableResend;
      this.#loss.valueAsNumber = 100 * (emulatedLoss ?? 0);
    }
    setText(byId("emulated-share"), `${this.#loss.value} %`);
    if (transport) setText(byId("transport"), transport);
  }

  async #change(request: Promise<void>): Promise<void> {
    this.#changes++;
    await reportingErrors(request);
    this.#changes--;
  }
}
