// What a rule looks at, and what it gives back.

import type { Fragmenting } from "../analyzer.ts";
import type { Device } from "../device.ts";
import type { CaptureFinding, StreamReport } from "../report.ts";
import type { StreamTally } from "../stream_tally.ts";
import type { StreamTracker } from "../stream_tracker.ts";
import { many } from "../../output/terminal.ts";

export interface Subject {
  stream: StreamTracker;
  tally: StreamTally;
  report: StreamReport;
  device: Device | undefined;
  fragmenting: Fragmenting | undefined;
  /** What the capturing program says it dropped, from all streams together. */
  captureDropped: number | null;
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

export interface Draft extends Omit<CaptureFinding, "streams"> {
  rank: number;
  packets: number;
  streams?: number[];
}

export function outcome({ report: { frames, packets } }: Subject): string {
  return packets.lost === 0
    ? "all were recovered"
    : `${many(packets.lost, "packet")} never came, which spoilt ${frames.incomplete} of ${
      many(frames.total, "frame")
    }`;
}
