// The report on one terminal screen.

import { findingLines } from "../../output/finding.ts";
import { count, many, table } from "../../output/terminal.ts";
import type { Report, StreamReport } from "../report.ts";
import { allClear, assumedSystemNotes, cameraName, captureLine, streamFacts } from "./facts.ts";

const SCREEN_LINES = 40;
const MAX_TABLE_ROWS = 8;

function wrapped(text: string): string[] {
  return text.match(/\S.{0,98}(?=\s|$)|\S+/g) ?? [];
}

function streamDetails(stream: StreamReport, index: number): string[] {
  return [
    "",
    `Stream ${index + 1}: ${stream.source} -> ${stream.destination}  ${cameraName(stream)}`.trim(),
    ...streamFacts(stream).map(([label, text]) => `  ${label.padEnd(8)} ${text}`),
  ];
}

/** The streams that lose most, one a line. */
function streamTable(streams: StreamReport[]): string[] {
  const worst = [...streams.entries()]
    .sort(([, a], [, b]) =>
      b.packets.lost - a.packets.lost || b.packets.missing - a.packets.missing
    )
    .slice(0, MAX_TABLE_ROWS)
    .sort(([a], [b]) => a - b);
  const rows = worst.map(([index, { source, frames, packets, resendRequests }]) => [
    String(index + 1),
    source,
    ...[frames.complete, frames.incomplete, frames.skipped].map(count),
    ...[packets.missing, packets.recovered, packets.lost, resendRequests].map(count),
  ]);
  const head = "Stream Source Whole Incomplete Skipped Missing Recovered Lost Requests".split(" ");
  const rest = streams.length - worst.length;
  return ["", ...table([head, ...rows]), ...rest > 0 ? [`and ${many(rest, "other stream")}`] : []];
}

/** Findings first. With `all` nothing is shortened. */
export function summaryLines(name: string, report: Report, all = false): string[] {
  const { findings, streams } = report;
  const notes = [...report.notes, ...assumedSystemNotes(report)];
  const tabled = !all && streams.length > 2;
  const head = [`${name}: ${captureLine(report)}`];
  const foot = [
    ...tabled ? streamTable(streams) : streams.flatMap(streamDetails),
    ...notes.length > 0 ? ["", ...notes.flatMap((note) => wrapped(`note: ${note}`))] : [],
  ];
  if (findings.length === 0) return [...head, "", ...wrapped(allClear(report)), ...foot];
  let room = all ? Infinity : SCREEN_LINES - head.length - foot.length - 2;
  let shortened = 0;
  const body = findings.flatMap((finding, index) => {
    const full = ["", ...findingLines(finding)];
    const brief = ["", ...findingLines(finding, true)];
    const fitsInFull = index === 0 || shortened === 0 && full.length <= room;
    const lines = fitsInFull ? full : brief.length <= room ? brief : [];
    room = lines.length > 0 ? room - lines.length : 0;
    if (!fitsInFull) shortened++;
    return lines;
  });
  const more = shortened > 0 || tabled
    ? ["", `--all prints ${many(findings.length, "finding")} and every stream in full.`]
    : [];
  return [...head, ...body, ...foot, ...more];
}
