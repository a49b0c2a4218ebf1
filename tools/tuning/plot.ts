// deno-fmt-ignore-file
// A tuning as one offline page: lost frames against delay, with the table below. The formatter is
// off because it would reflow the markup.

import { logAxis } from "../output/axis.ts";
import { html, type Markup, page } from "../output/html.ts";
import type { SettingResult } from "./result.ts";
import type { Tuning } from "./tune.ts";
import { legend, tableRows } from "./views.ts";

/** Labels stand above the plot, and may reach into the margin on its right. */
const PLOT = { left: 84, right: 830, top: 116, bottom: 400 };
const WIDTH = 970;
const LABEL_HEIGHT = 18;
/** A logarithmic axis has no zero. So "none" has a row of its own, and shorter delays are drawn at the least. */
const NO_LOSS_ROW = 36;
const LEAST_DELAY = 0.1;

const STYLE = `
.grid { stroke: var(--line); } .leader { stroke: #7b8798; stroke-dasharray: 2 3; }
.other { fill: #9aa5b4; } .front { fill: var(--info); } .reference { fill: var(--warning); }
.adaptive { fill: #7a3fb0; } .recommended { fill: #16794c; } circle { stroke: #fff; }
.front-line { fill: none; stroke: var(--info); stroke-width: 2; }
svg text.reference { fill: var(--warning); } svg text.front { fill: var(--info); }
svg text.adaptive { fill: #7a3fb0; } svg text.recommended { fill: #16794c; font-weight: 700; }
.rows { overflow-x: auto; } td, th { white-space: nowrap; text-align: right; font-size: 13px; padding-right: 10px; }
td:last-child, th:last-child { white-space: normal; overflow-wrap: normal; text-align: left; width: 100%; }
`;

interface Point {
  result: SettingResult;
  x: number;
  y: number;
  kind: "recommended" | "adaptive" | "reference" | "front" | "other";
  /** Only the points that matter most are labelled. */
  name?: string;
}

const RADIUS: Record<Point["kind"], number> = { recommended: 10, adaptive: 7, reference: 5.5, front: 5, other: 4 };

function describe(result: SettingResult, tuning: Tuning): Pick<Point, "kind" | "name"> {
  const { setNothing, bestSetting, screened, references } = tuning;
  if (result === references.adaptive) {
    return setNothing ? { kind: "recommended", name: "best: set nothing" } : { kind: "adaptive", name: "gigerx's default" };
  }
  if (result === bestSetting) {
    if (!setNothing) return { kind: "recommended", name: "recommended" };
    return { kind: "front", name: screened > 0 ? "best for pylon" : "best of the sweep" };
  }
  if (Object.values(references).includes(result)) return { kind: "reference", name: result.label };
  return { kind: result.onFront ? "front" : "other" };
}

/** Steps along the points that no other point beats in both lost frames and delay. */
function frontLine(points: Point[]): Markup | false {
  const corners: Point[] = [];
  for (const point of points.toSorted((a, b) => a.x - b.x || a.y - b.y)) {
    if (point.y < (corners.at(-1)?.y ?? Infinity)) corners.push(point);
  }
  return corners.length > 0 &&
    html`<path class="front-line" d="M${corners[0].x} ${PLOT.bottom}${corners.map(({ x, y }) => `H${x}V${y}`)}H${PLOT.right}"/>`;
}

/**
 * Each label has a row of its own and starts at its leader line. The leftmost takes the top row, so
 * every leader line ends below the labels that reach across it.
 */
function labels(points: Point[]): Markup[] {
  const named = points.filter(({ name }) => name).sort((a, b) => a.x - b.x);
  return named.map(({ x, y, kind, name }, index) => {
    const row = PLOT.top - (named.length - index) * LABEL_HEIGHT - 2;
    return html`<path class="leader" d="M${x} ${y}V${row - 9}"/><text class="${kind}" x="${x + 5}" y="${row}">${name}</text>`;
  });
}

function scatter(tuning: Tuning): Markup {
  const { results } = tuning;
  const delays = results.flatMap(({ addedDelayP99: ms }) => ms === null ? [] : [Math.max(LEAST_DELAY, ms)]);
  const delayAxis = logAxis(Math.min(...delays, 10), Math.max(...delays, 0));
  const lostPercent = ({ wholeShare }: SettingResult): number => 100 * (1 - wholeShare);
  const lossAxis = logAxis(Math.min(0.1, ...results.map(lostPercent).filter((lost) => lost > 0)), 99);
  // A setting that saves no frame has no delay, and is drawn at the far end.
  const x = (ms: number | null): number => Math.round(PLOT.left + (ms === null ? 1 : delayAxis.position(ms)) * (PLOT.right - PLOT.left));
  const y = (lost: number): number =>
    Math.round(PLOT.top + (lost > 0 ? NO_LOSS_ROW + lossAxis.position(lost) * (PLOT.bottom - PLOT.top - NO_LOSS_ROW) : 0));
  const decades = (ticks: number[]): number[] => ticks.filter((_, i) => i % 3 === 0);
  const rows = [0, ...decades(lossAxis.ticks)].map((lost) =>
    html`<path class="grid" d="M${PLOT.left} ${y(lost)}H${PLOT.right}"/><text x="${PLOT.left - 14}" y="${y(lost) + 4}" text-anchor="end">${lost > 0 ? `${lost} %` : "none"}</text>`
  );
  const columns = (delayAxis.decades > 4 ? decades(delayAxis.ticks) : delayAxis.ticks).map((ms) =>
    html`<path class="grid" d="M${x(ms)} ${PLOT.top}V${PLOT.bottom}"/><text x="${x(ms)}" y="${PLOT.bottom + 24}" text-anchor="middle">${ms}</text>`
  );
  const titles = html`<text x="${(PLOT.left + PLOT.right) / 2}" y="${PLOT.bottom + 44}" text-anchor="middle">Added delay, p99, in ms</text><text transform="translate(14 ${(PLOT.top + PLOT.bottom) / 2}) rotate(-90)" text-anchor="middle">Frames lost</text>`;
  const points = results.map((result): Point => ({ result, x: x(result.addedDelayP99), y: y(lostPercent(result)), ...describe(result, tuning) }));
  // Labelled points lie on top, the larger below the smaller, so that none of them is hidden.
  const circles = points.toSorted((a, b) => Number(!!a.name) - Number(!!b.name) || RADIUS[b.kind] - RADIUS[a.kind]).map(({ result, x, y, kind }) =>
    html`<circle class="${kind}" cx="${x}" cy="${y}" r="${RADIUS[kind]}"><title>${result.label}</title></circle>`
  );
  return html`<svg viewBox="0 0 ${WIDTH} ${PLOT.bottom + 52}" role="img" aria-label="Lost frames against added delay">${rows}${columns}${titles}${frontLine(points)}${labels(points)}${circles}</svg>`;
}

export function tuningPage(tuning: Tuning, link: string, assumed: string[]): string {
  const [headings, ...rows] = tableRows(tuning);
  const body = html`
<h1>Resend tuning</h1>
${tuning.verdict.map((line, i) => i === 0 ? html`<h3>${line}</h3>` : html`<p>${line}</p>`)}
<h2>Lost frames against added delay</h2>
<p class="muted">Up and to the left is better. The blue line is the front: the fewest frames lost at each delay. Blue points below it ask less of the camera. Point at one for its setting.</p>
${scatter(tuning)}
<h2>Settings</h2>
<div class="rows"><table>
<tr>${headings.map((cell) => html`<th>${cell}</th>`)}</tr>
${rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`)}
</table></div>
<p class="muted">${legend(tuning).join(" ")}</p>
<h2>The link</h2>
<p>${link}</p>
${assumed.length > 0 && html`<p class="muted">Assumed: ${assumed.join("; ")}.</p>`}
`;
  return page("Resend tuning", body, STYLE);
}
