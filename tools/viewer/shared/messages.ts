// What the server and the page send each other as JSON. Both sides load this folder, so it uses
// neither Deno nor the DOM. Feature values travel as text, which keeps 64-bit integers exact.

import type { PacingInfo } from "../../../resend/pacing/pacer.ts";
import type { Access, FeatureType } from "../../../transport/genicam/features.ts";

/** The length of one column of the loss map, and how many columns the server keeps. */
export const COLUMN_MS = 100;
export const COLUMNS_KEPT = 300;
/** The loss map divides a frame's packets into this many rows. */
export const LOSS_ROWS = 32;

/** What the link did during one column's time. */
export interface HealthColumn {
  /** Counts up from 1. */
  number: number;
  /** How long the column really lasted. A busy host stretches it. */
  milliseconds: number;
  wholeFrames: number;
  failedFrames: number;
  bytes: number;
  packetsRecovered: number;
  packetsLost: number;
  /** Bit N is set if a failed frame was damaged in row N, counted from the frame's start. */
  damagedRows: number;
}

export interface HealthTotals {
  wholeFrames: number;
  failedFrames: number;
  packetsRecovered: number;
  packetsLost: number;
  packetsDroppedByHost: number;
  resendRequests: number;
}

/** The frames that failed for one reason, and the latest of them. */
export interface FailureGroup {
  reason: string;
  frames: number;
  blockId: string;
  /** What is wrong, and the next step. */
  message: string;
  secondsAgo: number;
}

export interface Health {
  /** Those after the column that the page named. */
  columns: HealthColumn[];
  totals: HealthTotals;
  /** Latest first. */
  failures: FailureGroup[];
  /** The frames that have failed since the last whole one. */
  failedInARow: number;
}

/** "waiting" is a running stream without frames. "failed" is a stream that could not go on. */
export type StreamState = "live" | "waiting" | "restarting" | "stopped" | "failed" | "lost";

/** The stream options that the page can switch. */
export interface LinkSwitches {
  enableResend: boolean;
  /** Whether the inter-packet delay is "auto". */
  autoPacing: boolean;
}

export interface RecordingStatus {
  path: string;
  frames: number;
}

/** A warning or a result that every open page shows once. */
export interface Notice {
  number: number;
  text: string;
  tone: "plain" | "warning";
}

export type Notify = (text: string, tone?: Notice["tone"]) => void;

export interface CameraIdentity {
  address: string;
  vendor: string;
  model: string;
  serialNumber: string;
  userName: string;
}

export interface CameraStatus extends CameraIdentity {
  /** Differs for each camera that the server opens. */
  session: number;
  state: StreamState;
  /** Why no frames come, unless the user stopped them. */
  message?: string;
  /** Rises with every change to the camera, so that each page knows when to read features again. */
  revision: number;
  health: Health;
  switches: LinkSwitches;
  /** The packet size, the driver and the back end of the running stream. */
  transport?: string;
  /** What automatic pacing has found, while it is on. */
  pacing?: PacingInfo;
  recording?: RecordingStatus;
  notices: Notice[];
  /** The share of packets that the link loses, if the camera is the viewer's own emulator. */
  emulatedLoss?: number;
}

export interface Status {
  camera?: CameraStatus;
}

export interface FoundCamera extends CameraIdentity {
  /** Why it cannot be opened, and the next step. */
  obstacle?: string;
}

export interface SearchResult {
  cameras: FoundCamera[];
  /** If there is no camera: the likely causes, each with its next step. */
  causes: string[];
}

export interface ListedFeature {
  name: string;
  type: FeatureType;
  category: string;
  description?: string;
}

/** A feature as it stands on the camera. */
export interface FeatureState {
  name: string;
  type: FeatureType;
  access: Access;
  /** The page offers to change it. The server stops the stream for that, if it must. */
  editable: boolean;
  value?: string;
  min?: string;
  max?: string;
  inc?: string;
  unit?: string;
  entries?: string[];
  /** Why it could not be read. */
  error?: string;
}

/** The controls that are always at hand. Cameras have different names for their features. */
export type ControlName =
  | "exposure"
  | "exposureAuto"
  | "gain"
  | "gainAuto"
  | "frameRate"
  | "pixelFormat"
  | "width"
  | "height"
  | "offsetX"
  | "offsetY"
  | "triggerMode"
  | "triggerSource"
  | "triggerSoftware";

/** A control that the camera lacks is left out. */
export type Controls = Partial<Record<ControlName, FeatureState>>;

/** In the camera's pixels, from the corner of its sensor. */
export interface Region {
  offsetX: number;
  offsetY: number;
  width: number;
  height: number;
}

export interface LoadResult {
  applied: number;
  total: number;
  problems: string[];
}

/** The requests that the page can post: what each takes, and what it answers. */
export interface Actions {
  status(request: { afterColumn: number }): Status;
  search(request: object): SearchResult;
  open(request: { address: string }): void;
  openEmulator(request: object): void;
  close(request: object): void;
  start(request: object): void;
  stop(request: object): void;
  listFeatures(request: object): ListedFeature[];
  readFeatures(request: { names: string[] }): FeatureState[];
  setFeature(request: { name: string; value: string }): void;
  readControls(request: object): Controls;
  setControl(request: { control: ControlName; value: string }): void;
  /** Without a region, the whole sensor. */
  setRegion(request: { region?: Region }): void;
  setSwitches(request: Partial<LinkSwitches>): void;
  setEmulatedLoss(request: { share: number }): void;
  resetCounters(request: object): void;
  startRecording(request: object): void;
  stopRecording(request: object): void;
}

export type ActionRequest<Name extends keyof Actions> = Parameters<Actions[Name]>[0];
export type ActionResult<Name extends keyof Actions> = ReturnType<Actions[Name]>;

/** The response header that describes the image bytes in the body. */
export const PICTURE_HEADER = "x-gigerx-picture";

/** Describes the image of a whole frame. Failed frames are never sent. */
export interface PictureFacts {
  /** Rises with each whole frame, across all cameras of one server. */
  number: number;
  blockId: string;
  /** When the receiver handed the frame over, as by `Date.now`. */
  receivedAt: number;
  /** 0 if the frame holds no image. */
  width: number;
  height: number;
  offsetX: number;
  offsetY: number;
  pixelFormat: number;
  paddingX: number;
  bigEndian: boolean;
  payloadType: string;
}
