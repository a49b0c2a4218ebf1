// Exposure, gain, frame rate, region and trigger: the rows of the Controls tab.

import type { ControlName, FeatureState } from "../../shared/messages.ts";
import { byId, create, setText } from "../dom.ts";
import { call } from "../server_calls.ts";
import { FeatureEditor } from "./feature_editor.ts";
import { positionOf, type Range, valueAt } from "./slider_scale.ts";

/** In the order of the page. */
const ROWS: Record<ControlName, [label: string, parentId: string, hasSlider?: true]> = {
  exposure: ["Exposure", "exposure-controls", true],
  exposureAuto: ["Auto exposure", "exposure-controls"],
  gain: ["Gain", "exposure-controls", true],
  gainAuto: ["Auto gain", "exposure-controls"],
  frameRate: ["Frame rate", "exposure-controls", true],
  pixelFormat: ["Pixel format", "format-controls"],
  width: ["Width", "region-controls"],
  offsetX: ["Offset X", "region-controls"],
  height: ["Height", "region-controls"],
  offsetY: ["Offset Y", "region-controls"],
  triggerMode: ["Trigger mode", "trigger-controls"],
  triggerSource: ["Source", "trigger-controls"],
  triggerSoftware: ["Trigger now", "trigger-controls"],
};

/** An editor for a number, with a slider and the unit. */
class SliderEditor extends FeatureEditor {
  readonly #slider = create("input", { type: "range", min: "0", max: "1", step: "0.002" });
  readonly #unit = create("span", { className: "unit" });
  #range: Range = { min: 0, max: 1 };

  constructor(...[label, ...rest]: ConstructorParameters<typeof FeatureEditor>) {
    super(label, ...rest);
    this.input.before(this.#slider);
    this.input.after(this.#unit);
    this.#slider.ariaLabel = `${label} slider`;
    this.#slider.oninput = () => {
      this.input.value = String(valueAt(this.#range, this.#slider.valueAsNumber));
      this.send(this.input.value);
    };
  }

  override show(state: FeatureState): void {
    super.show(state);
    const inc = Number(state.inc ?? (state.type === "Integer" ? 1 : 0));
    const range = this.#range = { min: Number(state.min), max: Number(state.max), inc };
    this.#slider.disabled = !state.editable || !(range.max > range.min);
    setText(this.#unit, state.unit === "us" ? "µs" : state.unit ?? "");
    // Keys must be able to move the slider by less than one step of the feature.
    const standsThere = String(valueAt(range, this.#slider.valueAsNumber)) === this.input.value;
    if (this.busy || standsThere || this.#slider.matches(":active")) return;
    this.#slider.value = String(positionOf(range, Number(state.value)) || 0);
  }
}

export class QuickControls {
  readonly #editors = new Map<ControlName, FeatureEditor>();

  reset(): void {
    for (const { row } of this.#editors.values()) row.remove();
    this.#editors.clear();
  }

  async refresh(): Promise<void> {
    const controls = await call("readControls");
    for (const control of Object.keys(ROWS) as ControlName[]) {
      const state = controls[control];
      if (state) (this.#editors.get(control) ?? this.#addEditor(control, state)).show(state);
    }
  }

  #addEditor(control: ControlName, { name, type }: FeatureState): FeatureEditor {
    const [label, parentId, hasSlider] = ROWS[control];
    const write = (value: string): Promise<void> =>
      call("setControl", { control, value }).finally(() => this.refresh());
    const isNumber = type === "Integer" || type === "Float";
    const editor = new (hasSlider && isNumber ? SliderEditor : FeatureEditor)(label, type, write);
    editor.row.title = name;
    byId(parentId).append(editor.row);
    this.#editors.set(control, editor);
    return editor;
  }
}
