// The `capture` option of a stream. It is no parameter, so a settings file cannot make gigerx write.

import { GigeError } from "../../transport/common/errors.ts";
import { quoted } from "../../transport/common/text.ts";

/** A pcapng file of what the receiver saw and asked, for `gigerx diagnose` and `gigerx tune`. */
export interface CaptureOptions {
  path: string;
  /** The file's largest size, from 1 to 1000. The newest packets are kept. Default 64. */
  maxMegabytes?: number;
  /** Replaces a file that exists. */
  overwrite?: boolean;
}

export const CAPTURE_MEGABYTES = { least: 1, usual: 64, most: 1000 } as const;

export function captureSettings(option: string | CaptureOptions): Required<CaptureOptions> {
  const { least, usual, most } = CAPTURE_MEGABYTES;
  const { path, maxMegabytes = usual, overwrite = false, ...others } = typeof option === "string"
    ? { path: option }
    : { ...option };
  const [unknown] = Object.keys(others);
  const problem = typeof path !== "string" || path === ""
    ? "capture needs a file. Give its path, or { path, maxMegabytes, overwrite }."
    : unknown !== undefined
    ? `capture has no option ${quoted(unknown)}. It takes path, maxMegabytes and overwrite.`
    : !(maxMegabytes >= least && maxMegabytes <= most)
    ? `capture.maxMegabytes cannot be ${quoted(String(maxMegabytes))}. Give ${least} to ${most}.`
    : undefined;
  if (problem) throw new GigeError("bad-parameter", problem);
  return { path, maxMegabytes, overwrite: overwrite === true };
}
