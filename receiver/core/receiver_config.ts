// What the receiver core is given, and where it hands its results.

import type { PacingSample } from "../../resend/pacing/pass_summary.ts";
import type { ResendSettings } from "../../resend/parameters.ts";
import type { ResendRequest } from "../../transport/protocol/gvcp.ts";
import type { FrameLimits } from "./frame_assembly.ts";
import type { DeliveryReport } from "./frame_report.ts";

export interface ReceiverConfig extends FrameLimits {
  resend: ResendSettings;
  /** False for a camera without the resend capability. */
  cameraResends?: boolean;
  /** The camera's inter-packet delay in ms. */
  packetDelay?: number;
  /** Automatic pacing is on, so a failed frame must not advise it. */
  paced?: boolean;
  /** The socket buffer holds whole frames, so it overflows only in a long stall, at any pace. */
  bufferHoldsFrames?: boolean;
  /** For how many ms the socket back end may delay a packet before handing it over. */
  receiveLag?: number;
  /** The camera was already sending, so the first packets may be from the middle of a frame. */
  joining?: boolean;
}

export interface ReceiverOutput {
  /** The request object is reused: encode or copy it at once. */
  request(request: ResendRequest, now: number): void;
  /** Called once per frame, in block order. */
  deliver(report: DeliveryReport, now: number): void;
  /** For automatic pacing: called for each frame once the camera has sent all of it. */
  sample?(sample: PacingSample): void;
  /** How many packets the socket's buffer has dropped so far; undefined if it cannot count them. */
  hostDrops?(): number | undefined;
}
