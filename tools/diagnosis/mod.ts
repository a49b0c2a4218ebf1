/**
 * Diagnoses packet loss from a capture. It needs no network and no FFI.
 *
 * ```ts
 * import { diagnose } from "@gigerx/gigerx/diagnosis";
 *
 * const report = await diagnose("fixtures/burst-loss.pcap");
 * for (const { severity, message, next } of report.findings) console.log(severity, message, next);
 * ```
 *
 * @module
 */

export type { CaptureSource } from "../capture/byte_source.ts";
export { diagnose, type DiagnoseOptions } from "./diagnose.ts";
export type { Distribution } from "./histogram.ts";
export type {
  CameraReport,
  CaptureFinding,
  FindingCode,
  FrameReport,
  Report,
  StreamReport,
} from "./report.ts";
