// Numbers as the findings and the summaries write them.

import { count } from "../output/terminal.ts";

/** Three significant digits, without an exponent. */
export function short(value: number): string {
  return value >= 1000 ? count(value) : String(Number(Number(value.toPrecision(3)).toFixed(6)));
}

export function percent(share: number): string {
  return `${short(share * 100)} %`;
}

export function duration(ms: number): string {
  if (ms >= 1000) return `${short(ms / 1000)} s`;
  return ms >= 0.1 || ms === 0 ? `${short(ms)} ms` : `${short(ms * 1000)} us`;
}
