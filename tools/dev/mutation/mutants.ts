// The changes that mutate.ts tries.

const REPLACEMENTS: [RegExp, string][] = [
  [/ < /g, " <= "],
  [/ <= /g, " < "],
  [/ > /g, " >= "],
  [/ >= /g, " > "],
  [/ === /g, " !== "],
  [/ !== /g, " === "],
  [/ &&(?= |$)/g, " ||"],
  [/ \|\|(?= |$)/g, " &&"],
  [/ \+ /g, " - "],
  [/ - /g, " + "],
  [/Math\.min/g, "Math.max"],
  [/Math\.max/g, "Math.min"],
  [/(?<=[ (])!(?=[a-z(])/g, ""],
  [/\bif \((?=.*\) [a-z{])/g, "if (false && "],
  [/(?<=return )true/g, "false"],
  [/(?<=return )false/g, "true"],
  // Deletes a statement that stands on one line and declares nothing.
  [/(?<=^ {4,})(this|frame|window|report|link|counters)\.[^{}]*;$/g, ";"],
];

export interface Mutant {
  path: string;
  /** The changed line, counted from 0. */
  line: number;
  /** The whole changed file. */
  source: string;
  /** The path and the changed line. It has no line number, so it still matches after an edit. */
  label: string;
}

export function* mutantsOf(path: string): Generator<Mutant> {
  const lines = Deno.readTextFileSync(path).split("\n");
  for (const [index, line] of lines.entries()) {
    if (/^\s*(\/\/|\/?\*|import )/.test(line)) continue;
    for (const [pattern, replacement] of REPLACEMENTS) {
      for (const match of line.matchAll(pattern)) {
        const [before, after] = [
          line.slice(0, match.index),
          line.slice(match.index + match[0].length),
        ];
        const label = `${path}: ${before.trimStart()}[[${match[0]} => ${replacement}]]${after}`;
        const source = lines.with(index, before + replacement + after).join("\n");
        yield { path, line: index, label, source };
      }
    }
  }
}
