// What a rule looks at, and what it gives back.

import { formatIp } from "../../../transport/protocol/address.ts";
import type { SystemAdvice } from "../../../transport/common/system_advice.ts";
import type { Origin } from "../../capture/record.ts";
import { many } from "../../output/terminal.ts";
import type { Fragmenting } from "../analyzer.ts";
import type { Device } from "../device.ts";
import type { Refusal } from "../refusals.ts";
import type { CaptureFinding, StreamReport } from "../report.ts";
import type { StreamTally } from "../stream_tally.ts";
import type { StreamTracker } from "../stream_tracker.ts";

/** What holds for the whole capture. */
export interface CaptureFacts {
  /** What the capturing program says it dropped, from all streams together; null if not told. */
  dropped: number | null;
  origin: Origin;
  /** It came through a tunnel, so it was taken at a switch and not on the receiving host. */
  isMirrored: boolean;
  endMs: number;
  /** The commands of the receiving host's system. */
  advice: SystemAdvice;
  /** The receiving host's adapter, if the file names it. */
  adapter: string | undefined;
}

/** One stream, with all that is known about it. */
export interface Subject {
  capture: CaptureFacts;
  stream: StreamTracker;
  tally: StreamTally;
  report: StreamReport;
  device: Device | undefined;
  fragmenting: Fragmenting | undefined;
  refusal: Refusal | undefined;
}

/** Findings are listed by rank, and within a rank by the packets that they account for. */
export const Rank = {
  /** The camera was never reached, or was let go. */
  setup: 0,
  /** A specific fault that accounts for most of the loss. */
  cause: 1,
  /** Resends are why a lossy link cost frames. */
  failedRecovery: 2,
  /** The pattern of the loss, where no specific fault shows. */
  pattern: 3,
  minor: 4,
  symptom: 5,
} as const;

/** A finding before it is sorted. `packets` is how many it accounts for. */
export interface Draft extends Omit<CaptureFinding, "streams"> {
  rank: number;
  packets: number;
  streams?: number[];
}

export function cameraAddress({ stream }: Subject): string {
  return formatIp(stream.source.ip);
}

/** The camera's address as gigerx's commands take it: with the port, if that is not the usual one. */
export function controlAddress(subject: Subject): string {
  return subject.report.camera?.address.replace(/:3956$/, "") ?? cameraAddress(subject);
}

/** The packets of the frames of which nothing came. */
export function skippedPackets({ tally, report }: Subject): number {
  return tally.skipped.count * (report.packetsPerFrame ?? 1);
}

export function totalOf(subjects: Subject[], amount: (subject: Subject) => number): number {
  return subjects.reduce((sum, subject) => sum + amount(subject), 0);
}

/** What the missing packets cost. */
export function outcomeText({ report: { frames, packets } }: Subject): string {
  if (packets.lost === 0) return "all were recovered";
  return `${many(packets.lost, "packet")} never came, which spoilt ${frames.incomplete} of ` +
    many(frames.total, "frame");
}
