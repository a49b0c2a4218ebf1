/** When something happened, as far as that is known. */
export interface Moment {
  /** The bounds on the host's clock, in ms. */
  earliest: number;
  latest: number;
  /** The time by PTP, if a settled clock gave it. */
  ptpNs?: bigint;
}

/** How far, in ms, two settled PTP clocks may be apart. */
export const PTP_ERROR = 0.2;

/**
 * The least and the most by which `a` can be later than `b`, in ms. PTP times count only where the
 * host's clock bears them out: two cameras may follow different masters.
 */
export function timeBetween(b: Moment, a: Moment): { least: number; most: number } {
  const [least, most] = [a.earliest - b.latest, a.latest - b.earliest];
  if (a.ptpNs === undefined || b.ptpNs === undefined) return { least, most };
  const exact = Number(a.ptpNs - b.ptpNs) / 1e6;
  const agrees = exact >= least - PTP_ERROR && exact <= most + PTP_ERROR;
  return agrees ? { least: exact, most: exact } : { least, most };
}

/** The best guess at how much later `a` is than `b`, in ms. */
export function likelyTimeBetween(b: Moment, a: Moment): number {
  const { least, most } = timeBetween(b, a);
  return (least + most) / 2;
}
