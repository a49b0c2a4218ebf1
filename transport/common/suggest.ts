/** Text longer than this is not a mistyped name, and comparing it would be slow. */
const LONGEST_NAME = 128;

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const next = [i];
    for (let j = 1; j <= b.length; j++) {
      next[j] = Math.min(row[j] + 1, next[j - 1] + 1, row[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
    }
    row = next;
  }
  return row[b.length];
}

/**
 * Up to three of `names` that `typed` may have meant: those that differ by a few letters, and those
 * that are longer or shorter forms of it, as ExposureTimeAbs is of ExposureTime.
 */
export function suggest(typed: string, names: string[]): string[] {
  if (typed.length > LONGEST_NAME) return [];
  const wanted = typed.toLowerCase();
  const allowed = Math.max(2, wanted.length >> 2);
  const score = (name: string): number => {
    const extra = Math.abs(name.length - wanted.length);
    const distance = extra <= allowed ? editDistance(wanted, name) : Infinity;
    if (distance <= allowed) return distance;
    const related = wanted.length > 2 && (name.includes(wanted) || wanted.startsWith(name));
    return related ? allowed + extra : Infinity;
  };
  return names.map((name) => ({ name, score: score(name.toLowerCase()) }))
    .filter(({ score }) => score < Infinity).sort((a, b) => a.score - b.score)
    .filter(({ score }, _, [best]) => score <= best.score + 1)
    .slice(0, 3).map(({ name }) => name);
}
