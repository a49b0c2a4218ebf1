// Draws the scrolling loss map. Time runs to the right. The data rate is an area, recovered packets
// are bars from the bottom, and each failed frame is marked at the height of its damage: its first
// packet at the top, and its last at the bottom.

import { COLUMNS_KEPT, type HealthColumn, LOSS_ROWS } from "../../shared/messages.ts";
import { blankCanvas, colour } from "../dom.ts";

/** A column holds only a few frames, so its rate is averaged with that of the columns before it. */
const SMOOTHED_COLUMNS = 10;
/** The shares of the height that the highest rate and the highest bar take. */
const RATE_HEIGHT = 0.85;
const RECOVERED_HEIGHT = 0.45;

function smoothedRates(columns: HealthColumn[]): number[] {
  return columns.map((_, index) => {
    const near = columns.slice(Math.max(0, index + 1 - SMOOTHED_COLUMNS), index + 1);
    const bytes = near.reduce((sum, column) => sum + column.bytes, 0);
    return bytes / near.reduce((sum, column) => sum + column.milliseconds, 0) || 0;
  });
}

export function drawLossMap(canvas: HTMLCanvasElement, columns: HealthColumn[]): void {
  const context = blankCanvas(canvas);
  const { width, height } = canvas;
  const leftOf = (index: number): number =>
    Math.round(width * (1 - (columns.length - index) / COLUMNS_KEPT));
  const fill = (index: number, top: number, size: number): void =>
    context.fillRect(leftOf(index), top, Math.max(1, leftOf(index + 1) - leftOf(index)), size);

  const rates = smoothedRates(columns);
  const highestRate = Math.max(1, ...rates);
  context.fillStyle = context.strokeStyle = colour("whole");
  context.lineWidth = 1.5 * devicePixelRatio;
  context.beginPath();
  rates.forEach((rate, index) =>
    context.lineTo(leftOf(index + 1), height * (1 - RATE_HEIGHT * rate / highestRate))
  );
  context.stroke();
  context.lineTo(width, height);
  context.lineTo(leftOf(1), height);
  context.globalAlpha = 0.12;
  context.fill();
  context.globalAlpha = 1;

  const mostRecovered = Math.max(10, ...columns.map((column) => column.packetsRecovered));
  context.fillStyle = colour("recovered");
  columns.forEach(({ packetsRecovered }, index) => {
    const size = Math.ceil(height * RECOVERED_HEIGHT * packetsRecovered / mostRecovered);
    fill(index, height - size, size);
  });

  context.fillStyle = colour("lost");
  columns.forEach(({ damagedRows }, index) => {
    for (let row = 0; damagedRows !== 0 && row < LOSS_ROWS; row++) {
      if (damagedRows >>> row & 1) {
        fill(index, Math.floor(row * height / LOSS_ROWS), Math.ceil(height / LOSS_ROWS));
      }
    }
  });
}
