// Scales and ticks for the plots in report pages.

/** Maps values to positions, from 0 at the low end of the axis to 1 at its high end. */
export interface Axis {
  position(value: number): number;
  /** Round values to label, in rising order. */
  ticks: number[];
}

/** From 0 to `max`, with about `tickCount` ticks. */
export function linearAxis(max: number, tickCount: number): Axis {
  if (!(max > 0)) return { position: () => 0, ticks: [0] };
  const unit = 10 ** Math.floor(Math.log10(max / tickCount));
  const step = unit * ([1, 2, 5].find((factor) => unit * factor * tickCount >= max) ?? 10);
  const ticks = Array.from({ length: Math.floor(max / step + 1e-9) + 1 }, (_, i) => i * step);
  return { position: (value) => value / max, ticks };
}

/**
 * Whole decades that hold `min` and `max`, with ticks at 1, 2 and 5 times each power of ten.
 * Values below the axis, such as 0, are placed at its low end.
 */
export function logAxis(min: number, max: number): Axis & { decades: number } {
  const low = Math.floor(Math.log10(min));
  const decades = Math.floor(Math.log10(Math.max(min, max))) + 1 - low;
  const ticks = Array.from(
    { length: 3 * decades + 1 },
    (_, i) => Number(`${[1, 2, 5][i % 3]}e${low + Math.floor(i / 3)}`),
  );
  return { position: (value) => Math.max(0, (Math.log10(value) - low) / decades), ticks, decades };
}
