// The Link section of the Controls tab: the stream's switches, and the emulator's packet loss.

import type { CameraStatus } from "../../shared/messages.ts";
import { byId, formatCount, setText } from "../dom.ts";
import { call } from "../server_calls.ts";
import { reportingErrors } from "../toasts.ts";

function describePacing(pacing: CameraStatus["pacing"]): string {
  if (!pacing) return "";
  const paced = `Paced by ${formatCount(pacing.interPacketDelay)} ticks between packets`;
  return {
    unpaced: "No pacing has been needed.",
    paced: `${paced}.`,
    limited: `${paced}. The link carries only ${pacing.possibleFps?.toFixed(1)} frames/s.`,
    ineffective: "The camera cannot be slowed enough. Lower the frame rate or the region.",
  }[pacing.state];
}

export class LinkSwitchesPanel {
  readonly #resend = byId<HTMLInputElement>("resend");
  readonly #pacing = byId<HTMLInputElement>("pacing");
  readonly #loss = byId<HTMLInputElement>("emulated-loss");
  /** While changes are under way, the status still has the old values. */
  #changes = 0;

  constructor() {
    this.#resend.onchange = () =>
      this.#change(call("setSwitches", { enableResend: this.#resend.checked }));
    this.#pacing.onchange = () =>
      this.#change(call("setSwitches", { autoPacing: this.#pacing.checked }));
    this.#loss.oninput = () =>
      this.#change(call("setEmulatedLoss", { share: this.#loss.valueAsNumber / 100 }));
  }

  show({ switches, emulatedLoss, pacing, transport }: CameraStatus): void {
    byId("emulated").hidden = emulatedLoss === undefined;
    if (this.#changes === 0) {
      this.#resend.checked = switches.enableResend;
      this.#pacing.checked = switches.autoPacing;
      this.#loss.valueAsNumber = 100 * (emulatedLoss ?? 0);
    }
    setText(byId("emulated-share"), `${this.#loss.value} %`);
    setText(byId("pacing-state"), describePacing(pacing));
    if (transport) setText(byId("transport"), transport);
  }

  async #change(request: Promise<void>): Promise<void> {
    this.#changes++;
    await reportingErrors(request);
    this.#changes--;
  }
}
