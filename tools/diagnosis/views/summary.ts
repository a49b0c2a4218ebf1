// The report on one terminal screen.

import { findingLines } from "../../output/finding.ts";
import { count, many, table } from "../../output/terminal.ts";
import { wrap, wrapOnTerminal } from "../../output/text_width.ts";
import type { Report, StreamReport } from "../report.ts";
import { allClear, assumedSystemNotes, cameraName, captureLine, streamFacts } from "./facts.ts";

const SCREEN_LINES = 40;
const MAX_TABLE_ROWS = 8;

function streamDetails(stream: StreamReport, index: number): string[] {
  const route = `${stream.source} -> ${stream.destination}  ${cameraName(stream)}`.trim();
  return [
    "",
    ...wrapOnTerminal(`Stream ${index + 1}: `, route, 2),
    ...streamFacts(stream).flatMap(([label, text]) =>
      wrapOnTerminal(`  ${label.padEnd(8)} `, text, 11)
    ),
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
  const head = wrapOnTerminal(`${name}: `, captureLine(report), 2);
  const foot = [
    ...tabled ? streamTable(streams) : streams.flatMap(streamDetails),
    ...notes.length > 0 ? ["", ...notes.flatMap((note) => wrap("note: ", note, 0))] : [],
  ];
  if (findings.length === 0) return [...head, "", ...wrap("", allClear(report), 0), ...foot];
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
