// deno-fmt-ignore-file
// The report as one offline page. The formatter is off because it would reflow the markup.

import { html, type Markup, page } from "../../output/html.ts";
import type { CaptureFinding, Report, StreamReport } from "../report.ts";
import { many } from "../../output/terminal.ts";
import { duration } from "../wording.ts";
import { Colour, delayChart, lossMap, rateChart } from "./charts.ts";
import { allClear, assumedSystemNotes, cameraName, captureLine, streamFacts } from "./facts.ts";
import { MAX_PLOTTED_STREAMS, type Plots, type StreamPlot } from "./plot_data.ts";

const STYLE = `
.finding { margin: 12px 0; padding: 10px 14px; background: var(--panel); border-left: 4px solid var(--tone); }
.finding b { color: var(--tone); }
.finding ul { margin: 4px 0; padding-left: 20px; color: var(--muted); }
.info { --tone: var(--info); } .warning { --tone: var(--warning); } .error { --tone: var(--error); }
code { font-size: 13px; background: #e6eaf0; padding: 1px 4px; border-radius: 3px; }
.key { display: inline-block; width: 11px; height: 11px; margin: 0 4px 0 12px; outline: 1px solid var(--line); }
.tip { fill: transparent; } .tip:hover { fill: #0002; }
th { white-space: nowrap; }
`;

/** Sets the commands in a text, which stand between backticks, as code. */
function prose(text: string): Markup {
  return html`${text.split("`").map((part, i) => i % 2 ? html`<code>${part}</code>` : part)}`;
}

function findingBox({ severity, code, message, evidence, next }: CaptureFinding): Markup {
  return html`<div class="finding ${severity}"><p><b>${severity}: ${code}</b> ${prose(message)}</p>
<ul>${evidence.map((fact) => html`<li>${prose(fact)}</li>`)}</ul><p><strong>Next:</strong> ${prose(next)}</p></div>`;
}

function plotSection(stream: StreamReport, plot: StreamPlot): Markup {
  const { framesPerColumn, columns, binMs } = plot;
  const delays = stream.resend.recoveryDelayMs;
  const keys = Object.entries(Colour).map(([name, colour]) => html`<span class="key" style="background:${colour}"></span>${name}`);
  const across = framesPerColumn > 1
    ? `${many(framesPerColumn, "frame")} a column, darker where more is missing`
    : columns.length <= 20 ? "a column for each block id" : "a column for each frame";
  return html`<section class="loss"><h3>Loss map</h3><p class="muted">Packets down, ${across}.${keys}</p>
${lossMap(plot, stream.packetsPerFrame)}</section>
<h3>Rate over time</h3><p class="muted">Mbit/s on the wire, in steps of ${duration(binMs)} from the stream's start.</p>
${rateChart(plot)}
${delays && html`<h3>Recovery delays</h3><p class="muted">Packets, by the time from a hole's showing to its resend.</p>${delayChart(delays)}`}`;
}

function streamSection(stream: StreamReport, index: number, plot: StreamPlot | undefined): Markup {
  return html`<h2>Stream ${index + 1}: ${stream.source} to ${stream.destination} <span class="muted">${cameraName(stream)}</span></h2>
<table>${streamFacts(stream).map(([label, text]) => html`<tr><th>${label}</th><td>${text}</td></tr>`)}</table>
${plot ? plotSection(stream, plot) : html`<p class="muted">Only the first ${MAX_PLOTTED_STREAMS} streams are plotted.</p>`}`;
}

export function reportPage(name: string, report: Report, plots: Plots): string {
  const { findings, streams } = report;
  const notes = [...report.notes, ...assumedSystemNotes(report)];
  const body = html`<h1>${name}</h1><p class="muted">${captureLine(report)}</p>
${findings.length > 0 ? findings.map(findingBox) : html`<div class="finding info">${prose(allClear(report))}</div>`}
${notes.map((note) => html`<p class="muted">Note: ${prose(note)}</p>`)}
${streams.map((stream, index) => streamSection(stream, index, plots.streams[index]))}`;
  return page(`gigerx diagnose: ${name}`, body, STYLE);
}
