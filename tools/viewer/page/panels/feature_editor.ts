// One row that shows a feature and lets the user change it: a field, a list, a box or a button.

import type { FeatureType } from "../../../../transport/genicam/features.ts";
import type { FeatureState } from "../../shared/messages.ts";
import { create } from "../dom.ts";
import { reportingErrors } from "../toasts.ts";

/** Floats without the noise in their last digits. */
export function shortValue(type: FeatureType, text: string): string {
  const number = Number(text);
  return type === "Float" && text !== "" && isFinite(number)
    ? String(Number(number.toPrecision(7)))
    : text;
}

/** Such as "16 to 1920 px, in steps of 4". Empty if the camera states no limits. */
export function describeRange({ type, min, max, inc, unit }: FeatureState): string {
  const [low, high] = [min, max].map((limit) => limit && shortValue(type, limit));
  const range = low && high ? `${low} to ${high}` : low ? `from ${low}` : high && `up to ${high}`;
  const steps = inc && inc !== "1" && `in steps of ${shortValue(type, inc)}`;
  return [[range, unit].filter(Boolean).join(" "), steps].filter(Boolean).join(", ");
}

type Input = HTMLInputElement | HTMLSelectElement | HTMLButtonElement;

function createInput(type: FeatureType): Input {
  if (type === "Enumeration") return create("select");
  if (type === "Command") return create("button", {}, "Run");
  return create("input", { type: type === "Boolean" ? "checkbox" : "text", spellcheck: false });
}

export class FeatureEditor {
  readonly row: HTMLElement;
  readonly input: Input;
  readonly #write: (value: string) => Promise<void>;
  #state: FeatureState | undefined;
  /** The user has typed something that is not sent yet. */
  #typing = false;
  #sending = false;
  /** The value to send next. While a slider moves, each value replaces the one that waits. */
  #waiting: string | undefined;

  /** `write` changes the feature, and must `show` its new state before it settles. */
  constructor(label: string, type: FeatureType, write: (value: string) => Promise<void>) {
    const input = this.input = createInput(type);
    this.#write = write;
    this.row = create("div", { className: "row" }, create("span", {}, label), input);
    input.ariaLabel = label;
    input.disabled = true;
    if (input instanceof HTMLButtonElement) input.onclick = () => this.send("true");
    else {
      const isBox = input instanceof HTMLInputElement && type === "Boolean";
      input.onchange = () => this.send(isBox ? String(input.checked) : input.value);
      input.oninput = () => this.#typing = true;
      input.onblur = () => this.#typing = false;
    }
  }

  /** Whether the input holds a value of the user's, which the camera's must not replace yet. */
  get busy(): boolean {
    return this.#typing || this.#sending;
  }

  /** Afterwards the input shows what the camera holds, also if it refused or rounded the value. */
  async send(value: string): Promise<void> {
    this.#typing = false;
    this.#waiting = value;
    if (this.#sending) return;
    this.#sending = true;
    while (this.#waiting !== undefined) {
      const next = this.#waiting;
      this.#waiting = undefined;
      await reportingErrors(this.#write(next));
    }
    this.#sending = false;
    if (this.#state) this.show(this.#state);
  }

  show(state: FeatureState): void {
    const { input } = this;
    this.#state = state;
    input.disabled = !state.editable;
    input.title = state.error ?? describeRange(state);
    if (this.busy || input instanceof HTMLButtonElement) return;
    const value = shortValue(state.type, state.value ?? "");
    if (input instanceof HTMLSelectElement) {
      const entries = [...new Set([...state.entries ?? [], value])];
      // Replacing the entries would close a list that the user has open.
      if (entries.join() !== Array.from(input.options, (option) => option.value).join()) {
        input.replaceChildren(...entries.map((entry) => new Option(entry, entry)));
      }
    } else input.checked = value === "true";
    if (input.value !== value) input.value = value;
  }
}
