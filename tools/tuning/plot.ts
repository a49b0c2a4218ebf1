// A tuning as one offline page: frames saved against delay, with the table below.

import { html, type Markup, page } from "../output/html.ts";
import type { SettingResult } from "./result.ts";
import type { Tuning } from "./tune.ts";
import { legend, tableRows } from "./views.ts";

const PLOT = { left: 60, right: 940, top: 24, bottom: 340 };
/** A logarithmic axis has no zero, so smaller delays are drawn here. */
const LEAST_DELAY = 0.1;
const LABEL_HEIGHT = 15;

const STYLE = `
.grid { stroke: var(--line); } .other { fill: #9aa5b4; } .front { fill: var(--info); }
.reference { fill: var(--warning); } .recommended { fill: #16794c; }
svg text.reference { fill: var(--warning); } svg text.recommended { fill: #16794c; font-weight: 600; }
.lead { stroke: #9aa5b4; stroke-width: .7; }
.rows { overflow-x: auto; } td, th { white-space: nowrap; text-align: right; }
td:last-child, th:last-child { white-space: normal; text-align: left; min-width: 320px; }
`;

function scatter({ results, recommendation, references }: Tuning): Markup {
  const delay = (result: SettingResult): number => Math.max(LEAST_DELAY, result.addedDelayP99 ?? 0);
  const decades = Math.max(1, Math.ceil(Math.log10(Math.max(...results.map(delay)) / LEAST_DELAY)));
  const x = (ms: number): number =>
    PLOT.left + Math.log10(ms / LEAST_DELAY) / decades * (PLOT.right - PLOT.left);
  const y = (share: number): number => PLOT.bottom - share * (PLOT.bottom - PLOT.top);
  const named = [...new Set([recommendation, ...Object.values(references)])];
  const kind = (r: SettingResult): string =>
    r === recommendation
      ? "recommended"
      : named.includes(r)
      ? "reference"
      : r.onFront
      ? "front"
      : "other";
  const grid = [
    [0, 25, 50, 75, 100].map((percent) => {
      const at = y(percent / 100);
      return html`
        <path class="grid" d="M${PLOT.left} ${at}H${PLOT.right}" />
        <text x="${PLOT.left - 12}" y="${at + 4}" text-anchor="end">${percent} %</text>
      `;
    }),
    Array.from({ length: decades + 1 }, (_, i) => LEAST_DELAY * 10 ** i).map((ms) =>
      html`
        <path class="grid" d="M${x(ms)} ${PLOT.top}V${PLOT.bottom}" />
        <text x="${x(ms)}" y="${PLOT.bottom + 22}" text-anchor="middle">${ms} ms</text>
      `
    ),
  ];
  const points = [...results.filter((r) => !named.includes(r)), ...named.toReversed()].map((r) =>
    html`
      <circle class="${kind(r)}" cx="${x(delay(r))}" cy="${y(r.wholeShare)}" r="${named.includes(r)
        ? 6
        : 4}">
        <title>${r.label}</title>
      </circle>
    `
  );
  // Each label has a line of its own, so that labels of close points cannot overlap.
  const labels = named.map((r, index) => {
    const [px, py] = [x(delay(r)), y(r.wholeShare)];
    const at = py + (r.wholeShare > 0.5 ? 1 : -1) * (index + 1.6) * LABEL_HEIGHT;
    const flip = px > PLOT.right - 160;
    return html`
      <path class="lead" d="M${px} ${py}V${at}" />
      <text class="${kind(r)}" x="${px + (flip ? -4 : 4)}" y="${at}"
        text-anchor="${flip ? "end" : "start"}">${r === recommendation
          ? "recommended"
          : r.label}</text>
    `;
  });
  return html`
    <svg viewBox="0 0 970 372" role="img"
      aria-label="Whole frames against added delay">${grid}${labels}${points}</svg>
  `;
}

export function tuningPage(tuning: Tuning, link: string, assumed: string[]): string {
  const [headings, ...rows] = tableRows(tuning);
  const body = html`
    <h1>Resend tuning</h1>
    <p class="muted">${link}</p>
    ${assumed.length > 0 && html`<p class="muted">Assumed: ${assumed.join("; ")}.</p>`}
    ${tuning.verdict.map((line, i) => i === 0 ? html`<h3>${line}</h3>` : html`<p>${line}</p>`)}
    <h2>Whole frames against p99 added delay</h2>
    <p
      class="muted">Up and to the left is better. Blue points are on the trade-off front. Point at one for its setting.</p>
    ${scatter(tuning)}
    <h2>Settings</h2>
    <div class="rows">
      <table>
      <tr>${headings.map((cell) => html`<th>${cell}</th>`)}</tr>
      ${rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`)}
      </table>
    </div>
    <p class="muted">${legend(tuning).join(" ")}</p>
  `;
  return page("Resend tuning", body, STYLE);
}
