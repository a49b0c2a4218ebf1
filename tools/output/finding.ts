// What `diagnose` and `doctor` tell the user, as data and as terminal lines.

import { wrap } from "./text_width.ts";

/** `error`: frames or control were lost. `warning`: something is wrong, at no such cost yet. */
export type Severity = "info" | "warning" | "error";

/** One thing that was noticed, with its proof and its remedy. */
export interface Finding<Code extends string = string> {
  /** Stable, for programs to switch on. */
  code: Code;
  severity: Severity;
  /** What happened and its likely cause, hedged where the evidence is. */
  message: string;
  /** The facts behind the message, one a line. */
  evidence: string[];
  /** One concrete step, with values. */
  next: string;
}

/** The lines to `print`. `brief` leaves out the evidence and the next step. */
export function findingLines(finding: Finding, brief = false): string[] {
  const headline = wrap(`${finding.severity}[${finding.code}]: `, finding.message, 2);
  if (brief) return headline;
  return [
    ...headline,
    ...finding.evidence.flatMap((fact) => wrap("  - ", fact, 4)),
    ...wrap("  next: ", finding.next, 8),
  ];
}
