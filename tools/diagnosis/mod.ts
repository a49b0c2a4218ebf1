/**
 * Diagnoses packet loss from a capture. It needs no network and no FFI, and runs on the caller's
 * thread: analyzer.ts follows the streams and control conversations packet by packet, findings/
 * draws conclusions from their totals, and views/ prints them.
 *
 * ```sh
 * gigerx grab 192.0.2.10 --frames 100 --capture run.pcapng
 * ```
 *
 * ```ts
 * import { diagnose } from "gigerx/diagnosis";
 *
 * const report = await diagnose("run.pcapng");
 * for (const { severity, message, next } of report.findings) console.log(severity, message, next);
 * ```
 *
 * @module
 */

export type { PacketRange } from "../../resend/window/packet_bitmap.ts";
export type { SystemName } from "../../transport/common/system_advice.ts";
export type { CaptureSource, Compression } from "../capture/byte_source.ts";
export type { Contents } from "../capture/datagrams.ts";
export type { CaptureFile, CaptureSources } from "../capture/reader.ts";
export type { ClockStep, Origin } from "../capture/record.ts";
export type { TunnelName } from "../capture/tunnels.ts";
export type { Finding, Severity } from "../output/finding.ts";
export { diagnose, type DiagnoseOptions } from "./diagnose.ts";
export type { Bucket, Distribution } from "./histogram.ts";
export type {
  CameraReport,
  CaptureFinding,
  FindingCode,
  FrameReport,
  Report,
  StreamReport,
} from "./report.ts";
