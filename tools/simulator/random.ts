/** A seeded generator: a Weyl sequence through an integer hash. Not for secrets. */
export class Random {
  #state: number;

  /** Each `stream` of one seed is a sequence of its own. */
  constructor(seed: number, stream = 0) {
    this.#state = mix(mix(seed | 0) + Math.imul(stream, 0x632BE5AB) | 0);
  }

  /** Uniform from 0 up to, but not including, 1. */
  next(): number {
    this.#state = this.#state + 0x9E3779B9 | 0;
    return (mix(this.#state) >>> 0) / 2 ** 32;
  }

  chance(probability: number): boolean {
    return probability > 0 && this.next() < probability;
  }

  below(limit: number): number {
    return Math.floor(this.next() * limit);
  }
}

function mix(value: number): number {
  const a = Math.imul(value ^ value >>> 16, 0x85EBCA6B);
  const b = Math.imul(a ^ a >>> 13, 0xC2B2AE35);
  return b ^ b >>> 16;
}
