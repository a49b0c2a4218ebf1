// Moves the viewport by the wheel, by dragging and pinching, by keys, and by the zoom buttons.

import { byId } from "../dom.ts";
import type { Point, Viewport } from "./viewport.ts";

export interface GestureListener {
  /** The viewport has changed. */
  moved(): void;
  /** The pointer is at this point of the canvas, or has left it. */
  pointed(point: Point | undefined): void;
}

const WHEEL_PIXELS_PER_DOUBLING = 250;
const WHEEL_LINE_PIXELS = 33;
const KEY_PAN_PIXELS = 60;

function pointOf(canvas: HTMLCanvasElement, { clientX, clientY }: MouseEvent): Point {
  const { left, top } = canvas.getBoundingClientRect();
  return {
    x: Math.floor((clientX - left) * devicePixelRatio),
    y: Math.floor((clientY - top) * devicePixelRatio),
  };
}

const distance = (a: Point, b: Point): number => Math.hypot(a.x - b.x, a.y - b.y);

function watchPointers(
  canvas: HTMLCanvasElement,
  viewport: Viewport,
  listener: GestureListener,
): void {
  const pressed = new Map<number, Point>();
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, pointOf(canvas, event));
    listener.pointed(pointOf(canvas, event));
  };
  canvas.onpointerup = canvas.onpointercancel = ({ pointerId }) => pressed.delete(pointerId);
  canvas.onpointerleave = ({ pointerType }) => {
    // A finger always leaves, and its value would never be seen.
    if (pointerType !== "touch") listener.pointed(undefined);
  };
  canvas.onpointermove = (event) => {
    const [from, to] = [pressed.get(event.pointerId), pointOf(canvas, event)];
    if (from) {
      const other = [...pressed.values()].find((point) => point !== from);
      if (!other) viewport.pan(to.x - from.x, to.y - from.y);
      else {viewport.zoomTo(
          viewport.scale * (distance(to, other) + 1) / (distance(from, other) + 1),
          other,
        );}
      pressed.set(event.pointerId, to);
      listener.moved();
    }
    listener.pointed(to);
  };
}

export function watchGestures(
  canvas: HTMLCanvasElement,
  viewport: Viewport,
  listener: GestureListener,
): void {
  // The buttons go to whole powers of two, at which every pixel is equally large.
  const commands: [key: string, buttonId: string | undefined, run: () => void][] = [
    ["f", "zoom-fit", () => viewport.fit()],
    ["1", "zoom-actual", () => viewport.zoomTo(1)],
    ["+", "zoom-in", () => viewport.zoomTo(2 ** Math.floor(Math.log2(viewport.scale) + 1))],
    ["-", "zoom-out", () => viewport.zoomTo(2 ** Math.ceil(Math.log2(viewport.scale) - 1))],
    ["ArrowLeft", undefined, () => viewport.pan(KEY_PAN_PIXELS, 0)],
    ["ArrowRight", undefined, () => viewport.pan(-KEY_PAN_PIXELS, 0)],
    ["ArrowUp", undefined, () => viewport.pan(0, KEY_PAN_PIXELS)],
    ["ArrowDown", undefined, () => viewport.pan(0, -KEY_PAN_PIXELS)],
  ];
  const perform = (event: Event, run: () => void): void => {
    event.preventDefault();
    run();
    listener.moved();
  };
  for (const [, id, run] of commands) if (id) byId(id).onclick = (event) => perform(event, run);
  byId("picture").onkeydown = (event) => {
    const run = commands.find(([key]) => key === event.key)?.[2];
    if (run && !event.ctrlKey && !event.metaKey && !event.altKey) perform(event, run);
  };
  canvas.ondblclick = (event) =>
    perform(event, () => {
      if (!viewport.fitted) viewport.fit();
      else viewport.zoomTo(viewport.scale < 1 ? 1 : 2 * viewport.scale, pointOf(canvas, event));
    });
  canvas.addEventListener("wheel", (event) => {
    const pixels = event.deltaY *
      (event.deltaMode === event.DOM_DELTA_PIXEL ? 1 : WHEEL_LINE_PIXELS);
    const scale = viewport.scale * 2 ** (-pixels / WHEEL_PIXELS_PER_DOUBLING);
    perform(event, () => viewport.zoomTo(scale, pointOf(canvas, event)));
  }, { passive: false });
  watchPointers(canvas, viewport, listener);
}
