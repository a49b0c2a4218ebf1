// deno-fmt-ignore-file
// The page's plots, as inline SVG. The formatter is off because it would reflow the markup.

import { type Axis, linearAxis, logAxis } from "../../output/axis.ts";
import { html, type Markup } from "../../output/html.ts";
import { count, many } from "../../output/terminal.ts";
import type { Distribution } from "../histogram.ts";
import { duration, short } from "../wording.ts";
import { type Column, MAP_ROWS, type StreamPlot } from "./plot_data.ts";

export const Colour = { arrived: "#eef2f6", recovered: "#2b7bd0", lost: "#d1202f", skipped: "#30343b" };

const LEFT = 72;
const WIDTH = 880;
const TOP = 10;
/** Shades in the loss map. The lightest must show one packet in a thousand frames. */
const OPACITIES = [0.3, 0.5, 0.75, 1];

/** A label, at a share of its axis. */
type Tick = [share: number, text: string];

function fixed(value: number): number {
  return Math.round(value * 100) / 100;
}

/** `content` is drawn in a box of WIDTH by `height`. Both axes count from the top left. */
function chart(label: string, height: number, xs: Tick[], ys: Tick[], content: Markup): Markup {
  const xLabels = xs.map(([share, text]) => html`<path d="M${fixed(share * WIDTH)} ${height}v4" stroke="#98a2b0"/><text x="${fixed(share * WIDTH)}" y="${height + 17}" text-anchor="${share > 0.97 ? "end" : "middle"}">${text}</text>`);
  const yLabels = ys.map(([share, text]) => html`<text x="-8" y="${fixed(share * height + 4)}" text-anchor="end">${text}</text>`);
  return html`<svg role="img" aria-label="${label}" viewBox="${-LEFT} ${-TOP} ${LEFT + WIDTH + 8} ${TOP + height + 24}">${content}<path d="M0 0V${height}H${WIDTH}" fill="none" stroke="#98a2b0"/>${xLabels}${yLabels}</svg>`;
}

/** Ticks for a vertical axis, on which values grow upwards. */
function heightTicks(peak: number, label: (value: number) => string, keep = (_: number): boolean => true): Tick[] {
  const { ticks, position } = linearAxis(peak, 4);
  return ticks.filter(keep).map((value) => [1 - position(value), label(value)]);
}

function timeTicks({ ticks, position }: Axis): Tick[] {
  return ticks.map((ms) => [position(ms), duration(ms)]);
}

/** One path per shade, with a box for each vertical run of cells. Far smaller than rectangles. */
function cells(columns: Column[], colour: string, share: (column: Column, row: number) => number): Markup[] {
  const values = columns.map((column) => Array.from({ length: MAP_ROWS }, (_, row) => share(column, row)));
  const peak = values.reduce((most, rows) => Math.max(most, ...rows), 0);
  const paths = OPACITIES.map(() => "");
  values.forEach((rows, x) => {
    const shades = rows.map((value) => value < 1e-9 ? -1 : Math.ceil(value / peak * OPACITIES.length) - 1);
    for (let row = 0, end = 1; row < MAP_ROWS; row = end++) {
      while (shades[end] === shades[row]) end++;
      if (shades[row] >= 0) paths[shades[row]] += `M${x} ${row}h1v${end - row}h-1z`;
    }
  });
  return paths.map((path, shade) => html`${path && html`<path d="${path}" fill="${colour}" opacity="${OPACITIES[shade]}"/>`}`);
}

function tooltip(column: Column): string {
  const { firstBlock, frames, incomplete, skipped, missingPackets, lostPackets } = column;
  const which = frames === 1 ? `Block ${firstBlock}` : `${many(frames, "frame")} from block ${firstBlock}`;
  return `${which}: ${count(missingPackets)} packets missing, ${count(lostPackets)} lost; ${count(incomplete)} incomplete, ${count(skipped)} skipped`;
}

export function lossMap({ columns, framesPerColumn }: StreamPlot, packets: number | null): Markup {
  const height = 2 * MAP_ROWS;
  const { length } = columns;
  const layers = [
    cells(columns, Colour.skipped, (column) => column.skipped / column.frames),
    cells(columns, Colour.recovered, (column, row) => column.lost[row] > 0 ? 0 : column.missing[row] / column.frames),
    cells(columns, Colour.lost, (column, row) => column.lost[row] / column.frames),
  ];
  const gutters = length <= 80 && html`<path d="${columns.map((_, x) => `M${x} 0v${MAP_ROWS}`)}" stroke="#fff" stroke-width="2" vector-effect="non-scaling-stroke"/>`;
  const tips = columns.map((column, x) => html`<rect class="tip" x="${x}" width="1" height="${MAP_ROWS}"><title>${tooltip(column)}</title></rect>`);
  const frames = columns.reduce((sum, column) => sum + column.frames, 0);
  const xs = length <= 20
    ? columns.map((column, x): Tick => [(x + 0.5) / length, column.firstBlock < 100_000n ? `${column.firstBlock}` : `..${column.firstBlock % 1000n}`])
    : linearAxis(frames, 8).ticks.map((frame): Tick => [frame / framesPerColumn / length, count(frame)]);
  const middle = packets ? linearAxis(packets, 5).ticks.filter((id) => Number.isInteger(id) && id > 0 && id < 0.9 * packets) : [];
  const ys: Tick[] = [[0, "leader"], ...middle.map((id): Tick => [(id + 0.5) / packets!, count(id)]), [1, "trailer"]];
  return chart("Loss map", height, xs, ys, html`<g class="map" shape-rendering="crispEdges" transform="scale(${WIDTH / length} 2)"><rect width="${length}" height="${MAP_ROWS}" fill="${Colour.arrived}"/>${layers}${gutters}${tips}</g>`);
}

function bars(values: number[], peak: number, height: number, gap: number): Markup {
  const width = WIDTH / values.length;
  const boxes = values.map((value, i) => value > 0 ? `M${fixed(i * width)} ${height}v${-Math.max(1, fixed(value / peak * height))}H${fixed((i + 1) * width - gap)}V${height}z` : "");
  return html`<path d="${boxes}" fill="#5f7d9c" shape-rendering="crispEdges"/>`;
}

export function rateChart({ bytes, binMs, startMs }: StreamPlot): Markup {
  const rates = bytes.map((amount) => amount / binMs / 125);
  const peak = Math.max(...rates, 1e-6) * 1.05;
  const xs = timeTicks(linearAxis(Math.max(1, bytes.length) * binMs, 8));
  return chart(`Rate from ${duration(Math.max(0, startMs))} on`, 110, xs, heightTicks(peak, short), bars(rates, peak, 110, 0));
}

export function delayChart({ buckets }: Distribution): Markup {
  const axis = logAxis(Math.max(buckets[0].min, 0.001), buckets[buckets.length - 1].max);
  const counts: number[] = new Array(Math.min(20, Math.ceil(60 / axis.decades)) * axis.decades).fill(0);
  for (const { min, count } of buckets) counts[Math.floor(axis.position(min) * counts.length)] += count;
  const peak = Math.max(...counts) * 1.05;
  return chart("Recovery delays", 110, timeTicks(axis), heightTicks(peak, count, Number.isInteger), bars(counts, peak, 110, 1));
}
