// What `diagnose` and `doctor` tell the user, as data and as terminal lines.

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

const WIDTH = 100;

function wrap(lead: string, text: string, indent: number): string[] {
  const lines = [lead];
  for (const word of text.split(" ")) {
    const line = lines[lines.length - 1];
    if (line.length + 1 + word.length <= WIDTH) lines[lines.length - 1] = `${line} ${word}`;
    else lines.push(" ".repeat(indent) + word);
  }
  return lines;
}

/** The lines to `print`. `brief` leaves out the evidence and the next step. */
export function findingLines(finding: Finding, brief = false): string[] {
  const headline = wrap(`${finding.severity}[${finding.code}]:`, finding.message, 2);
  if (brief) return headline;
  return [
    ...headline,
    ...finding.evidence.flatMap((fact) => wrap("  -", fact, 4)),
    ...wrap("  next:", finding.next, 8),
  ];
}
