// Shows the histogram, the shares of clipped samples, and the focus measure.

import { blankCanvas, byId, colour, setText, setTone } from "../dom.ts";
import { HISTOGRAM_BINS, type Levels } from "./measures.ts";

const RGB_COLOURS = ["#e5484d", "#30a46c", "#3e7bfa"];
/** Above this share, clipping is shown as a warning. */
const NOTABLE_CLIPPING = 0.01;
/** The meter's peak halves in this time, so that it follows a change of scene. */
const PEAK_HALF_LIFE_MS = 30_000;

function drawHistograms(canvas: HTMLCanvasElement, histograms: Uint32Array[]): void {
  const context = blankCanvas(canvas);
  const { width, height } = canvas;
  context.globalCompositeOperation = "lighter";
  context.lineWidth = devicePixelRatio;
  histograms.forEach((bins, channel) => {
    // Clipped samples pile up in the two outer bins, and would flatten all the others.
    const highest = 1.15 * Math.max(1, ...bins.subarray(1, -1));
    context.fillStyle = context.strokeStyle = histograms.length > 1
      ? RGB_COLOURS[channel]
      : colour("ink");
    context.beginPath();
    context.moveTo(0, height);
    bins.forEach((count, bin) => {
      const top = height * (1 - Math.min(1, count / highest));
      context.lineTo(bin * width / HISTOGRAM_BINS, top);
      context.lineTo((bin + 1) * width / HISTOGRAM_BINS, top);
    });
    context.lineTo(width, height);
    context.globalAlpha = 0.2;
    context.fill();
    context.globalAlpha = 0.9;
    context.stroke();
  });
}

function showClipping(id: string, share: number, value: number): void {
  setText(byId(id), `${(100 * share).toFixed(1)} % at ${value}`);
  setTone(byId(id), share > NOTABLE_CLIPPING ? "warning" : "plain");
}

export class MeasuresPanel {
  #peak = { focus: 0, at: 0 };

  /** Focus figures of different parts of the image cannot be compared. */
  forgetPeak(): void {
    this.#peak.focus = 0;
  }

  show(levels: Levels, focus: number): void {
    drawHistograms(byId("histogram"), levels.histograms);
    showClipping("clipped-low", levels.clippedLow, 0);
    showClipping("clipped-high", levels.clippedHigh, levels.fullScale);
    setText(byId("mean"), `mean ${levels.mean.toFixed(1)}`);
    const at = performance.now();
    const faded = this.#peak.focus * 0.5 ** ((at - this.#peak.at) / PEAK_HALF_LIFE_MS);
    this.#peak = { focus: Math.max(focus, faded), at };
    byId<HTMLMeterElement>("focus-meter").value = focus / this.#peak.focus || 0;
    setText(byId("focus"), focus.toFixed(2));
  }
}
