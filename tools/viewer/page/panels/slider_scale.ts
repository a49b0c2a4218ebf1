// Maps a slider's position, from 0 to 1, to a feature's range and back.

export interface Range {
  min: number;
  max: number;
  /** Undefined if any value is allowed. */
  inc?: number;
}

/** An exposure spans many powers of ten, and its short end would be out of reach on an even scale. */
function isLogarithmic({ min, max }: Range): boolean {
  return min > 0 && max / min > 100;
}

export function positionOf(range: Range, value: number): number {
  const { min, max } = range;
  return isLogarithmic(range)
    ? Math.log(value / min) / Math.log(max / min)
    : (value - min) / (max - min);
}

/** A value that the feature takes: within its limits, and on one of its steps. */
export function valueAt(range: Range, position: number): number {
  const { min, max, inc } = range;
  const exact = isLogarithmic(range) ? min * (max / min) ** position : min + (max - min) * position;
  const rounded = Math.min(max, Math.max(min, Number(exact.toPrecision(3))));
  if (!inc) return rounded;
  return min + inc * Math.min(Math.round((rounded - min) / inc), Math.floor((max - min) / inc));
}
