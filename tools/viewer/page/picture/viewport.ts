// Where the image stands on the canvas: fit, zoom and pan. All lengths on the canvas are in the
// screen's own pixels, so that a scale of 1 shows each pixel of the camera as exactly one.

import type { Rectangle } from "./measures.ts";

export interface Size {
  width: number;
  height: number;
}

export interface Point {
  x: number;
  y: number;
}

const MAX_SCALE = 160;

/** Centres an image that is smaller than the canvas, and lets a larger one leave no gap. */
function confine(start: number, imageLength: number, canvasLength: number): number {
  const spare = canvasLength - imageLength;
  return spare >= 0 ? Math.floor(spare / 2) : Math.min(0, Math.max(spare, start));
}

export class Viewport {
  /** Canvas pixels for each image pixel. */
  scale = 1;
  /** Where the image's top left corner is on the canvas. */
  corner: Point = { x: 0, y: 0 };
  /** Whether the scale follows the size of the canvas. */
  fitted = true;
  #image: Size = { width: 1, height: 1 };
  #canvas: Size = { width: 1, height: 1 };

  /** An image of a new size is fitted. */
  resize(image: Size, canvas: Size): void {
    this.fitted ||= image.width !== this.#image.width || image.height !== this.#image.height;
    this.#image = { width: image.width, height: image.height };
    this.#canvas = { width: canvas.width, height: canvas.height };
    if (this.fitted) this.fit();
    else this.pan(0, 0);
  }

  fit(): void {
    this.fitted = true;
    this.scale = this.#fittingScale;
    this.pan(0, 0);
  }

  /** The part of the image at `fixed`, by default the middle of the canvas, stays where it is. */
  zoomTo(wanted: number, fixed?: Point): void {
    const { x, y } = fixed ?? { x: this.#canvas.width / 2, y: this.#canvas.height / 2 };
    const scale = Math.min(MAX_SCALE, Math.max(wanted, Math.min(1, this.#fittingScale)));
    const factor = scale / this.scale;
    this.corner = { x: x - (x - this.corner.x) * factor, y: y - (y - this.corner.y) * factor };
    this.scale = scale;
    this.fitted = false;
    this.pan(0, 0);
  }

  pan(right: number, down: number): void {
    const { corner, scale } = this;
    this.corner = {
      x: Math.round(confine(corner.x + right, this.#image.width * scale, this.#canvas.width)),
      y: Math.round(confine(corner.y + down, this.#image.height * scale, this.#canvas.height)),
    };
  }

  /** The image's pixel at this point of the canvas, if there is one. */
  pixelAt(point: Point): Point | undefined {
    const x = Math.floor((point.x + 0.5 - this.corner.x) / this.scale);
    const y = Math.floor((point.y + 0.5 - this.corner.y) / this.scale);
    const inside = x >= 0 && y >= 0 && x < this.#image.width && y < this.#image.height;
    return inside ? { x, y } : undefined;
  }

  /** The image's pixels that are on the canvas, wholly or in part. */
  get inView(): Rectangle {
    const { corner, scale } = this;
    const x = Math.max(0, Math.floor(-corner.x / scale));
    const y = Math.max(0, Math.floor(-corner.y / scale));
    const right = Math.min(this.#image.width, Math.ceil((this.#canvas.width - corner.x) / scale));
    const bottom = Math.min(
      this.#image.height,
      Math.ceil((this.#canvas.height - corner.y) / scale),
    );
    return { x, y, width: right - x, height: bottom - y };
  }

  get #fittingScale(): number {
    const { width, height } = this.#canvas;
    return Math.min(width / this.#image.width, height / this.#image.height) || 1;
  }
}
