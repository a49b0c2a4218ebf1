/** Basler's Bandwidth Reserve: so many resends per frame period, and a pool of those unused. */
export class BandwidthReserve {
  pool: number;
  readonly #perPeriod: number;
  readonly #poolSize: number;
  #left: number;

  constructor(perPeriod: number, accumulation: number) {
    this.#perPeriod = this.#left = perPeriod;
    this.#poolSize = this.pool = perPeriod * accumulation;
  }

  /** Whether one more packet may be resent. */
  take(): boolean {
    if (this.#left > 0) this.#left--;
    else if (this.pool > 0) this.pool--;
    else return false;
    return true;
  }

  refill(): void {
    this.pool = this.#poolSize;
    this.#left = this.#perPeriod;
  }

  endPeriod(): void {
    this.pool = Math.min(this.#poolSize, this.pool + this.#left);
    this.#left = this.#perPeriod;
  }
}
