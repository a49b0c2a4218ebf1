/// <reference lib="dom" />
/// <reference lib="dom.iterable" />

// Small helpers for the document. Text goes in only as text nodes, never as HTML, so whatever a
// camera calls itself or its features stays text.

/** The element of index.html with this id. */
export function byId<Element extends HTMLElement = HTMLElement>(id: string): Element {
  return document.getElementById(id) as Element;
}

export function create<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Leaves equal text alone, so that the user can select it while the page updates. */
export function setText(element: HTMLElement, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

export type Tone = "good" | "warning" | "bad" | "plain";

export function setTone(element: HTMLElement, tone: Tone): void {
  element.dataset.tone = tone;
}

const COUNT_FORMAT = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });

export function formatCount(value: number): string {
  return COUNT_FORMAT.format(value);
}

/** A colour of styles/base.css. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/** Clears a canvas, and gives it one pixel for each pixel of the screen that it covers. */
export function blankCanvas(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  const width = Math.round(canvas.clientWidth * devicePixelRatio);
  const height = Math.round(canvas.clientHeight * devicePixelRatio);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d")!;
  context.clearRect(0, 0, width, height);
  return context;
}

/** Never resolves while the page is hidden, so a loop that waits for it costs nothing then. */
export function nextPaint(): Promise<number> {
  return new Promise((resolve) => requestAnimationFrame(resolve));
}
