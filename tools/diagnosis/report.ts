// The result of a diagnosis. It is plain data: `--json` prints it as it is.

import type { PacketRange } from "../../resend/window/packet_bitmap.ts";
import type { SystemName } from "../../transport/common/system_advice.ts";
import type { Contents } from "../capture/datagrams.ts";
import type { CaptureFile } from "../capture/reader.ts";
import type { TunnelName } from "../capture/tunnels.ts";
import type { Finding } from "../output/finding.ts";
import type { Distribution } from "./histogram.ts";

/** Every code that a diagnosis can give. */
export type FindingCode =
  | "random-loss"
  | "burst-loss"
  | "reordering"
  | "frames-skipped"
  | "host-drop"
  | "capture-drop"
  | "mtu-mismatch"
  | "congestion"
  | "no-resend"
  | "resend-unanswered"
  | "resend-unavailable"
  | "resend-storm"
  | "heartbeat-gap"
  | "control-denied"
  | "no-stream"
  | "firewall";

/** A finding about a capture. */
export interface CaptureFinding extends Finding<FindingCode> {
  /** Indexes into `Report.streams`; empty for a finding about the control conversation. */
  streams: number[];
  /** The first few places to look, numbered as in Wireshark. */
  packetNumbers: number[];
}

/** What the control conversation tells of a camera. Texts are the camera's own, unescaped. */
export interface CameraReport {
  address: string;
  vendor: string | null;
  model: string | null;
  serialNumber: string | null;
  supportsResend: boolean | null;
  tickFrequency: number | null;
  heartbeatTimeoutMs: number | null;
  /** The longest time between two commands of the controlling program. */
  longestCommandGapMs: number | null;
}

/** One camera's packets to one address. A field is null where the capture cannot tell. */
export interface StreamReport {
  source: string;
  destination: string;
  camera: CameraReport | null;
  payloadType: string | null;
  width: number | null;
  height: number | null;
  pixelFormat: string | null;
  /** Data bytes in a frame. */
  payloadBytes: number | null;
  packetSize: number | null;
  /** With leader and trailer. */
  packetsPerFrame: number | null;
  idMode: "standard" | "extended";
  startMs: number;
  durationMs: number;
  frameRate: number | null;
  /** On the wire, averaged over the stream. */
  megabitsPerSecond: number | null;
  /** From one packet of a frame to the next. */
  packetSpacingMs: number | null;
  frames: {
    /** Complete and incomplete. */
    total: number;
    complete: number;
    incomplete: number;
    /** Cut by the start or end of the capture or of an acquisition, or open holes there; not loss. */
    partial: number;
    /** Block ids of which nothing arrived. */
    skipped: number;
    /** Times that the block ids started anew. */
    restarts: number;
  };
  packets: {
    /** In all frames but the skipped ones. */
    expected: number;
    /** Did not arrive in their turn: recovered and lost. */
    missing: number;
    recovered: number;
    lost: number;
    /** The recovered ones that were merely late. */
    reordered: number;
    duplicates: number;
    /** With an error status in place of data. */
    errors: number;
    /** Test packets, strays, and resends for frames long over. */
    ignored: number;
  };
  /** Commands. */
  resendRequests: number;
  /** The first pass, without the reordered packets. Rates are shares from 0 to 1. */
  loss: {
    rate: number | null;
    /** Lengths of the runs of missing packets, which may span frames. */
    bursts: Distribution | null;
    /** Frames whose leader is missing. */
    leaderRate: number | null;
    /** Frames whose trailer is missing, with or without the packets before it. */
    tailRate: number | null;
    /** Missing packets in each tenth of a frame. */
    byPosition: number[];
  };
  reordering: { rate: number | null; delayMs: Distribution | null };
  resend: {
    packetsRequested: number;
    /** Requested although the capture already held them. */
    packetsAlreadyCaptured: number;
    /** From a request to the first packet of its answer. */
    answerDelayMs: Distribution | null;
    /** From a hole's showing to its being filled by a resend. */
    recoveryDelayMs: Distribution | null;
    /** Requests that drew nothing at all. */
    unansweredShare: number | null;
    /** Requests that drew an error status for one packet or more. */
    unavailableShare: number | null;
  };
}

/** Everything that a capture shows. */
export interface Report {
  /** The format of this object. Fields may be added without a change of version. */
  version: 1;
  /** Packets in the file, or in all files. */
  records: number;
  capture: Omit<CaptureFile, "records"> & {
    contents: Contents;
    /** The tunnels that were opened to get at the packets, as when a switch mirrors a port. */
    tunnels: TunnelName[];
  };
  /** The system whose commands the findings give, and whether that is only a guess. */
  adviceFor: { system: SystemName; assumed: boolean };
  /** Causes before symptoms. Empty for a healthy capture. */
  findings: CaptureFinding[];
  streams: StreamReport[];
  cameras: CameraReport[];
  /** What limits this report: a cut file, a limit reached, packets that were left out. */
  notes: string[];
}

/** One frame, as `onFrame` and the CSV file give it. */
export interface FrameReport {
  /** An index into `Report.streams`. */
  stream: number;
  blockId: bigint;
  status: "complete" | "incomplete" | "partial" | "skipped";
  /** The number in Wireshark of its first packet, or for a skipped frame of the next frame's. */
  packetNumber: number;
  /** From the start of the capture. */
  startMs: number;
  /** From its first packet to the last one that was not a duplicate. */
  durationMs: number;
  /** With leader and trailer. An estimate when the trailer is lost; 0 for a skipped frame. */
  packets: number;
  /** With resends and Ethernet framing. */
  wireBytes: number;
  missing: number;
  lost: number;
  missingRanges: PacketRange[];
  lostRanges: PacketRange[];
  resendRequests: number;
  /** How many block ids it stands for: 1, or more for a long run of skipped ones. */
  blocks: number;
}
