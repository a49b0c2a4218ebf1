// What limits a report, in sentences.

import { count, many } from "../output/terminal.ts";
import { type Analyzer, MAX_CAMERAS, MAX_STREAMS } from "./analyzer.ts";
import type { Report } from "./report.ts";
import { duration } from "./wording.ts";

type Capture = Report["capture"];
type Note = string | number | boolean | null;

function clockNote({ clockSteps }: Capture): Note {
  const steps = clockSteps.slice(0, 3).map(({ packetNumber, stepMs }) =>
    `${stepMs > 0 ? "forward" : "back"} by ${duration(Math.abs(stepMs))} at packet ${packetNumber}`
  );
  return steps.length > 0 &&
    `The capturing host's clock stepped ${steps.join(", ")}` +
      `${clockSteps.length > 3 ? ", and more" : ""}. The times in this report leave that out.`;
}

function fileNotes(capture: Capture, records: number, breaks: number): Note[] {
  const { damage, dropped, files, filesOutOfOrder, format, tunnels } = capture;
  // A single pcapng file may have several sections, so those alone are no news.
  const wasJoined = files > 1 && (format === "pcap" || filesOutOfOrder + breaks > 0);
  return [
    damage && files === 1 &&
    `The file is cut off or damaged after ${many(records, "packet")}: ${damage}. The report ` +
      "covers what comes before." +
      (records < 3 ? " If Wireshark opens it, have `editcap -F pcapng` convert it." : ""),
    damage && files > 1 && `A file is cut off or damaged: ${damage}. The rest of it is left out.`,
    wasJoined &&
    `${files} files were joined and read as one. Packet numbers run on, as mergecap would give them.`,
    filesOutOfOrder &&
    "The joined files are not in the order of time. Give them as separate arguments, or merge " +
      "them with mergecap.",
    breaks &&
    `In ${many(breaks, "place")}, a stream does not go on where it left off, as when a file of a ` +
      "ring is absent. What lies between is not counted as loss.",
    clockNote(capture),
    dropped && `The capturing program says that it dropped ${many(dropped, "packet")}.`,
    tunnels.length > 0 && `Packets were read from inside a tunnel: ${tunnels.join(", ")}.`,
  ];
}

export function notesOn(capture: Capture, records: number, analyzer: Analyzer): string[] {
  const { repeated, tooShort, unknownLink } = capture.contents;
  const { streams, strayRequests, pastLimit, closedEarly } = analyzer;
  const unreadable = streams.reduce((sum, { tally }) => sum + tally.unreadableRequests, 0);
  const breaks = Math.max(0, ...streams.map(({ tally }) => tally.breaks));
  const oneWay = streams.some(({ tally }) => tally.requests === 0 && tally.markedResends > 0);
  const longer = `Capture with a snap length of ${capture.tunnels.length > 0 ? 320 : 128} or more.`;
  return [
    ...fileNotes(capture, records, breaks),
    repeated && `${many(repeated, "packet")} recorded twice counted once.`,
    tooShort && streams.length === 0 &&
    `${many(tooShort, "UDP packet")} had too few bytes to show a stream header. ${longer}`,
    unknownLink &&
    `${many(unknownLink, "packet")} of an unknown link type went unread. Capture on an Ethernet ` +
      "interface, or on `any`.",
    unreadable && `${many(unreadable, "resend request")} came malformed or cut short. ${longer}`,
    strayRequests && `${many(strayRequests, "resend request")} named no stream in this capture.`,
    oneWay && "The capture holds resent packets but no requests: it lacks the host's own packets.",
    pastLimit &&
    `${many(pastLimit, "packet")} went unanalysed: the limits are ${count(MAX_STREAMS)} streams ` +
      `and ${count(MAX_CAMERAS)} cameras. Split the capture with \`editcap -i\`.`,
    closedEarly &&
    `${many(closedEarly, "damaged frame")} closed early to save memory, so later resends were ` +
      "missed.",
  ].filter((note) => typeof note === "string");
}
