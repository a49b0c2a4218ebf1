import type { PacingSample } from "./pass_summary.ts";

/** Only the first overflows are kept, since a run of them may never end. */
const MAX_KEPT = 16;

/** A run of overflows, from the first until the delay has settled. It shows what slowing down did. */
export class Episode {
  /** The register's value before it. */
  readonly ticksBefore: number;
  /** The host's socket buffer has overflowed in it, so arrival rates say little of the path. */
  involvesHost = false;
  readonly #overflows: { spacing: number; arrivalSpacing: number; lossShare: number }[] = [];

  constructor(ticksBefore: number) {
    this.ticksBefore = ticksBefore;
  }

  /** `spacing` is the time between the camera's packets. */
  add({ arrivalSpacing, lost, packets, byHost }: PacingSample, spacing: number): void {
    this.involvesHost ||= byHost;
    if (this.#overflows.length === MAX_KEPT) return;
    this.#overflows.push({ spacing, arrivalSpacing, lossShare: lost / packets });
  }

  /**
   * Whether packets arrive at the rate at which they did when the camera was faster. That is the
   * mark of one slow hop. Under random loss, or with a share of a port, the rate follows the camera.
   */
  showsSteadyHop({ byHost, arrivalSpacing }: PacingSample, spacing: number): boolean {
    return !byHost && !this.involvesHost && spacing < 0.97 * arrivalSpacing &&
      this.#overflows.some((earlier) => {
        const tolerance = spacing > 2 * earlier.spacing ? 0.2 : 0.1;
        return spacing > 1.25 * earlier.spacing &&
          Math.abs(arrivalSpacing / earlier.arrivalSpacing - 1) < tolerance;
      });
  }

  /** Whether the camera has been slowed by more than a hop's share of a port could explain. */
  isFarBelowFirstRate(spacing: number): boolean {
    return !this.involvesHost && spacing > 6 * this.#overflows[0].arrivalSpacing;
  }

  /** Whether the camera is slower than packets arrived at first, and loses about as many. */
  showsNoGain({ byHost, lost, packets }: PacingSample, spacing: number): boolean {
    const [first] = this.#overflows;
    const slowedBy = spacing / (first.arrivalSpacing || Infinity);
    const lossLeft = lost / packets / first.lossShare;
    return !byHost && (slowedBy > 1.2 && lossLeft > 0.8 || slowedBy > 3 && lossLeft > 0.4);
  }
}
