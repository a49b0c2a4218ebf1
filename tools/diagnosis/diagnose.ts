import type { CaptureSource } from "../capture/byte_source.ts";
import { type Contents, DatagramDecoder } from "../capture/datagrams.ts";
import { type CaptureFile, type ChunkListener, readCapture } from "../capture/reader.ts";
import { count, many } from "../output/terminal.ts";
import { Analyzer, MAX_CAMERAS, MAX_STREAMS } from "./analyzer.ts";
import { findAll } from "./findings/mod.ts";
import type { Subject } from "./findings/subject.ts";
import type { FrameReport, Report } from "./report.ts";
import { reportStream } from "./stream_report.ts";

/** Ways to follow a diagnosis as it runs. */
export interface DiagnoseOptions {
  /** Called for each frame, in block order within a stream, about two seconds after its end. */
  onFrame?(frame: FrameReport): void;
  /** Called often, with the bytes read so far. */
  onProgress?(bytesRead: number): void;
}

/**
 * Reads a capture and tells what was lost, why, and what to change. Throws a `GigeError` if
 * `source` is not a capture; a cut or damaged one is analysed as far as it goes.
 */
export function diagnose(source: CaptureSource, options: DiagnoseOptions = {}): Promise<Report> {
  const analyzer = new Analyzer({ onFrame: (frame): void => options.onFrame?.(frame) });
  return analyze(source, analyzer, (bytesRead): void => void options.onProgress?.(bytesRead));
}

export async function analyze(
  source: CaptureSource,
  analyzer: Analyzer,
  onChunk: ChunkListener,
): Promise<Report> {
  const decoder = new DatagramDecoder(analyzer);
  const whole = await readCapture(source, (record) => decoder.handle(record), onChunk);
  const { records, ...file } = whole;
  analyzer.finish(file.durationMs);
  const subjects = analyzer.streams.map((stream): Subject => {
    const device = analyzer.deviceOf.get(stream);
    return {
      stream,
      device,
      tally: stream.tally,
      report: reportStream(stream, device),
      fragmenting: analyzer.fragmenting.get(stream),
      captureDropped: file.dropped,
    };
  });
  return {
    version: 1,
    records,
    capture: { ...file, contents: decoder.contents },
    findings: findAll(analyzer, subjects, file.durationMs),
    streams: subjects.map(({ report }) => report),
    cameras: Array.from(analyzer.devices.values(), (device) => device.report()),
    notes: notes(whole, decoder.contents, analyzer),
  };
}

function notes(file: CaptureFile, contents: Contents, analyzer: Analyzer): string[] {
  const { repeated, tooShort, unknownLink } = contents;
  const { streams, strayRequests, pastLimit, closedEarly } = analyzer;
  const unreadable = streams.reduce((sum, { tally }) => sum + tally.unreadableRequests, 0);
  const oneWay = streams.some(({ tally }) => tally.requests === 0 && tally.markedResends > 0);
  const longer = "Capture with a snap length of 128 or more.";
  return [
    file.damage &&
    `The file is cut off or damaged after ${many(file.records, "packet")}: ${file.damage}. ` +
      "The report covers what comes before.",
    file.dropped && `The capturing program says that it dropped ${many(file.dropped, "packet")}.`,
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
    `${
      many(closedEarly, "damaged frame")
    } closed early to save memory, so later resends were missed.`,
  ].filter((note) => typeof note === "string");
}
