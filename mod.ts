/**
 * A GigE Vision receiver. A frame marked `ok` is exactly what the camera sent.
 *
 * ```ts
 * import { Camera } from "gigerx";
 *
 * await using camera = await Camera.open("192.0.2.10");
 * await using stream = await camera.stream();
 * for await (using frame of stream) {
 *   console.log(frame.blockId, frame.ok ? frame.data.length : frame.message);
 *   if (stream.statistics.framesComplete >= 10) break;
 * }
 * ```
 *
 * @module
 */

export { Camera } from "./receiver/camera.ts";
export {
  getNetworkSettings,
  type NetworkChanges,
  type NetworkOptions,
  type NetworkSettings,
  setNetworkSettings,
} from "./receiver/commissioning/network_settings.ts";
export type { CameraEvents, DeviceEvent } from "./receiver/connection/camera_events.ts";
export type { FeatureOptions } from "./receiver/connection/feature_access.ts";
export type { Frame, FrameChunks, FramePart } from "./receiver/stream/frame.ts";
export type { FailureReason, ResendOutcome } from "./receiver/core/frame_report.ts";
export type { CaptureOptions } from "./receiver/settings/capture_options.ts";
export type { CameraOptions, StreamOptions } from "./receiver/settings/options.ts";
export type { AssignmentReport } from "./receiver/settings/assignments.ts";
export type { PfsReport } from "./receiver/settings/pfs.ts";
export { demosaic, type PackedImage, type Pixels, unpack } from "./receiver/image/pixels.ts";
export { parseSettings, type Settings } from "./receiver/settings/settings_file.ts";
export type { PacingInfo } from "./resend/pacing/pacer.ts";
export type { Statistics } from "./receiver/core/statistics.ts";
export type { RetrieveOptions, Stream, StreamInfo } from "./receiver/stream/stream_types.ts";
export {
  discover,
  type DiscoveredCamera,
  type DiscoverOptions,
  forceIp,
  type ForceIpOptions,
} from "./transport/control/discovery.ts";
export { type ErrorCode, GigeError } from "./transport/common/errors.ts";
export type { FeatureEntry, FeatureInfo, FeatureValue } from "./transport/genicam/features.ts";
export type { DeviceInfo } from "./transport/protocol/gvcp.ts";
export { CameraGroup, type GroupStatistics } from "./receiver/group/group.ts";
export type { GroupOptions, GroupPlan } from "./receiver/group/group_options.ts";
export type { FiredTrigger } from "./receiver/group/firing.ts";
export type { FrameSet, MissingFrame } from "./receiver/group/frame_set.ts";
export { enablePtp, type PtpOptions, type PtpStatus, readPtp } from "./receiver/group/ptp.ts";
export { prepareAction } from "./receiver/group/trigger_setup.ts";
export { type ActionAnswer, type ActionOptions, sendAction } from "./transport/control/action.ts";
export type { ActionKeys } from "./transport/protocol/action.ts";
