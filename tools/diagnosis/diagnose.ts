// One pass over a capture: records, datagrams, streams, and at the end the findings.

import { GigeError } from "../../transport/common/errors.ts";
import { adviceFor, hostSystem, type SystemName } from "../../transport/common/system_advice.ts";
import { DatagramDecoder } from "../capture/datagrams.ts";
import { type CaptureSources, type ChunkListener, readCapture } from "../capture/reader.ts";
import { Analyzer } from "./analyzer.ts";
import { ClockStepFilter } from "./clock_steps.ts";
import { findAll } from "./findings/mod.ts";
import type { CaptureFacts, Subject } from "./findings/subject.ts";
import { notesOn } from "./notes.ts";
import type { FrameReport, Report } from "./report.ts";
import { reportStream } from "./stream_report.ts";

export const SYSTEMS: readonly SystemName[] = ["linux", "windows", "macos"];

/** Ways to follow a diagnosis as it runs, and to word its advice. */
export interface DiagnoseOptions {
  /** Called for each frame, in block order within a stream, about two seconds after its end. */
  onFrame?(frame: FrameReport): void;
  /** Called often, with the bytes read so far. */
  onProgress?(bytesRead: number): void;
  /** The receiving host's system. Default: what the capture says, or else this one. */
  system?: SystemName;
}

/**
 * Reads a capture, or the files of a ring in any order, and tells what was lost, why, and what to
 * change. Throws a `GigeError` if `source` is not a capture; a cut or damaged one is analysed as
 * far as it goes.
 */
export function diagnose(source: CaptureSources, options: DiagnoseOptions = {}): Promise<Report> {
  const analyzer = new Analyzer({ onFrame: (frame): void => options.onFrame?.(frame) });
  const onChunk = (bytesRead: number): void => void options.onProgress?.(bytesRead);
  return analyze(source, analyzer, onChunk, options.system);
}

/** The receiving host's system, if the capture shows it. */
function systemOf({ origin, tunnels }: Report["capture"], analyzer: Analyzer): SystemName | null {
  // A mirror is recorded on another machine than the one that receives.
  if (origin.system && tunnels.length === 0) return origin.system;
  const hops = Array.from(analyzer.devices.values(), ({ hostTimeToLive }) => hostTimeToLive);
  return hops.some((ttl) => ttl > 64 && ttl <= 128) ? "windows" : null;
}

export async function analyze(
  source: CaptureSources,
  analyzer: Analyzer,
  onChunk: ChunkListener,
  chosenSystem?: SystemName,
): Promise<Report> {
  if (chosenSystem !== undefined && !SYSTEMS.includes(chosenSystem)) {
    const choices = SYSTEMS.join(", ");
    throw new GigeError("bad-parameter", `There is no system ${chosenSystem}. Use ${choices}.`);
  }
  const clock = new ClockStepFilter(analyzer);
  const decoder = new DatagramDecoder(clock);
  const { records, ...file } = await readCapture(source, (record) => {
    analyzer.origin ??= record.origin;
    decoder.handle(record);
  }, onChunk);
  clock.flush();
  const capture: Report["capture"] = {
    ...file,
    durationMs: file.durationMs - clock.totalMs,
    clockSteps: [...file.clockSteps, ...clock.steps].sort((a, b) =>
      a.packetNumber - b.packetNumber
    ),
    contents: decoder.contents,
    tunnels: [...decoder.tunnels],
  };
  analyzer.finish(capture.durationMs);

  const knownSystem = chosenSystem ?? systemOf(capture, analyzer);
  const system = knownSystem ?? capture.origin.system ?? hostSystem();
  const isMirrored = capture.tunnels.length > 0;
  const isOwnHost = !isMirrored && system === (capture.origin.system ?? system);
  const facts: CaptureFacts = {
    dropped: capture.dropped,
    origin: capture.origin,
    isMirrored,
    endMs: capture.durationMs,
    advice: adviceFor(system),
    adapter: isOwnHost ? capture.origin.adapter ?? undefined : undefined,
  };
  const subjects = analyzer.streams.map((stream): Subject => {
    const device = analyzer.deviceOf.get(stream);
    return {
      capture: facts,
      stream,
      device,
      tally: stream.tally,
      report: reportStream(stream, device),
      fragmenting: analyzer.fragmenting.get(stream),
      refusal: analyzer.refusals.of(stream.key),
    };
  });
  const devices = [...analyzer.devices.values()];
  return {
    version: 1,
    records,
    capture,
    adviceFor: { system, assumed: knownSystem === null },
    findings: findAll(subjects, devices, facts),
    streams: subjects.map(({ report }) => report),
    cameras: devices.map((device) => device.report()),
    notes: notesOn(capture, records, analyzer),
  };
}
