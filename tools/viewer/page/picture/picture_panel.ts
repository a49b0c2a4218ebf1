// Draws the picture, and fills the bar below it: the zoom, the value under the pointer, and the
// facts of the frame on show.

import type { Pixels } from "../../../../receiver/image/pixels.ts";
import { pixelFormatName } from "../../../../transport/protocol/pixel_formats.ts";
import type { Region } from "../../shared/messages.ts";
import { blankCanvas, byId, setText } from "../dom.ts";
import { watchGestures } from "./gestures.ts";
import { measureFocus } from "./measures.ts";
import { MeasuresPanel } from "./measures_panel.ts";
import { PictureFeed } from "./picture_feed.ts";
import type { DecodedPicture } from "./picture_worker.ts";
import { type Point, Viewport } from "./viewport.ts";

/** Figures that change more often than this cannot be read. */
const MEASURE_EVERY_MS = 150;

function describePixel({ width, channels, bayer, data }: Pixels, { x, y }: Point): string {
  const at = (y * width + x) * channels;
  const samples = [...data.subarray(at, at + channels)];
  const values = samples.map((value, channel) =>
    channels > 1 ? `${"RGBA"[channel]} ${value}` : value
  );
  const tile = bayer && { RG: "RGGB", GR: "GRBG", GB: "GBRG", BG: "BGGR" }[bayer];
  return `x ${x}, y ${y}: ${tile ? `${tile[2 * (y & 1) + (x & 1)]} ` : ""}${values.join(" ")}`;
}

export class PicturePanel {
  /** The frame on the canvas. */
  shown: DecodedPicture | undefined;
  readonly #canvas = byId<HTMLCanvasElement>("image");
  readonly #viewport = new Viewport();
  readonly #measures = new MeasuresPanel();
  readonly #feed = new PictureFeed((picture) => this.#show(picture));
  #pointer: Point | undefined;
  #measureTimer: ReturnType<typeof setTimeout> | undefined;

  constructor() {
    watchGestures(this.#canvas, this.#viewport, {
      moved: () => {
        this.#measures.forgetPeak();
        this.#draw();
      },
      pointed: (point) => {
        this.#pointer = point;
        this.#showPointer();
      },
    });
    const observer = new ResizeObserver(() => this.#draw());
    for (const canvas of [this.#canvas, byId("histogram")]) observer.observe(canvas);
    byId("clipping").onclick = () => {
      byId("clipping").ariaPressed = String(this.#feed.withClipping = !this.#feed.withClipping);
      this.#feed.repeat();
    };
  }

  /** Forgets the picture, when another camera or none has been opened. */
  reset(hasCamera: boolean): void {
    this.#feed.running = hasCamera;
    this.#feed.repeat();
    this.#viewport.fit();
    this.#measures.forgetPeak();
    this.#show(undefined);
  }

  /** The part of the sensor that is in view. Undefined if that is the whole picture. */
  regionInView(): Region | undefined {
    if (!this.shown?.image) return undefined;
    const { facts } = this.shown;
    const { x, y, width, height } = this.#viewport.inView;
    if (width === facts.width && height === facts.height) return undefined;
    return { offsetX: facts.offsetX + x, offsetY: facts.offsetY + y, width, height };
  }

  #show(picture: DecodedPicture | undefined): void {
    this.shown?.image?.bitmap.close();
    this.shown = picture;
    this.#draw();
    const facts = picture?.facts;
    const format = facts?.width
      ? `${facts.width} × ${facts.height} ${pixelFormatName(facts.pixelFormat)} · `
      : "";
    setText(byId("frame-facts"), facts ? `${format}block ${facts.blockId}` : "");
    // The benchmark times the page by this event.
    this.#canvas.dispatchEvent(new CustomEvent("picture", { detail: facts }));
  }

  #draw(): void {
    const context = blankCanvas(this.#canvas);
    const image = this.shown?.image;
    if (image) {
      const { bitmap, reduction, pixels } = image;
      const viewport = this.#viewport;
      viewport.resize(pixels, this.#canvas);
      const { scale, corner, inView: { x, y, width, height } } = viewport;
      this.#feed.setScale(scale);
      // Enlarged pixels stay sharp squares, so that each can be told from its neighbours.
      context.imageSmoothingEnabled = scale < 1;
      const [left, top] = [corner.x + x * scale, corner.y + y * scale];
      const [fromX, fromY, fromWidth, fromHeight] = [x, y, width, height].map((it) =>
        it / reduction
      );
      context.drawImage(
        bitmap,
        fromX,
        fromY,
        fromWidth,
        fromHeight,
        left,
        top,
        width * scale,
        height * scale,
      );
      setText(byId("zoom"), `${Math.round(100 * scale)} %`);
      byId("zoom-fit").ariaPressed = String(viewport.fitted);
      this.#measureTimer ??= setTimeout(() => this.#measure(), MEASURE_EVERY_MS);
    }
    this.#showPointer();
  }

  #showPointer(): void {
    const pixels = this.shown?.image?.pixels;
    const pixel = this.#pointer && this.#viewport.pixelAt(this.#pointer);
    setText(byId("pointer"), pixels && pixel ? describePixel(pixels, pixel) : "");
  }

  #measure(): void {
    this.#measureTimer = undefined;
    const image = this.shown?.image;
    if (image) this.#measures.show(image.levels, measureFocus(image.pixels, this.#viewport.inView));
  }
}
