// What the receiver core is given, and where it hands its results.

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
}
