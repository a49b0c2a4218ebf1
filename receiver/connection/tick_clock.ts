// The frequency of the camera's timestamp clock. A write can change it (switching PTP on takes
// Basler's from 125 MHz to 1 GHz) while frames stamped by the old clock still wait in the queue.

/** How many frames the camera may have stamped before a change, and sent only after it. */
const MAX_IN_FLIGHT = 2;
/** Some cameras reset their clock for every frame. After this many jumps, no more are looked into. */
const MAX_JUMPS = 16;

interface Change {
  frequency: number;
  /** Items up to this sequence number had begun to arrive before the change. */
  lastBefore: number;
  /** Items after `lastBefore`, up to this one, may have been stamped by either clock. */
  lastInDoubt: number;
  at: number;
}

export function ticksToNs(ticks: bigint, frequency: number): bigint {
  if (!frequency || frequency === 1e9) return ticks;
  return ticks * 1_000_000_000n / BigInt(frequency);
}

/** Gives each item of one series, frames or events, the frequency in force when it was stamped. */
export class FrequencyHistory {
  /** The sequence number of the latest item to have begun to arrive. */
  readonly #newest: () => number;
  readonly #onSettled: () => void;
  readonly #changes: Change[] = [];
  /** The frequency of the item asked about last, and the host's time in ms when it came in force. */
  #frequency: number;
  #since: number;
  /** The first and the latest timestamp seen at that frequency. */
  #ticks: { first: number; last: number } | undefined;
  /** The newest item at the last moment when the frequency was known for certain. */
  #lastCertain = -Infinity;
  #writeUnderWay = false;
  /** The timestamps for which `isNewJump` was true. */
  readonly #jumps = new Set<number>();

  constructor(frequency: number, now: number, newest: () => number, onSettled: () => void) {
    this.#frequency = frequency;
    this.#since = now;
    this.#newest = newest;
    this.#onSettled = onSettled;
  }

  /** A trigger or another write is about to be sent. What it causes follows all earlier changes. */
  endDoubt(): void {
    for (const change of this.#changes) {
      change.lastInDoubt = Math.min(change.lastInDoubt, this.#newest());
    }
  }

  /** A write that may change the frequency is about to be sent. */
  expectChange(): void {
    if (this.#writeUnderWay) return;
    this.endDoubt();
    this.#writeUnderWay = true;
    this.#lastCertain = this.#newest();
  }

  /** The frequency has just been read from the camera. */
  settle(frequency: number, now: number): void {
    const newest = this.#newest();
    if (frequency !== (this.#changes.at(-1)?.frequency ?? this.#frequency)) {
      const lastInDoubt = newest + MAX_IN_FLIGHT;
      this.#changes.push({ frequency, lastBefore: this.#lastCertain, lastInDoubt, at: now });
    }
    this.#lastCertain = newest;
    this.#writeUnderWay = false;
    this.#onSettled();
  }

  /**
   * Whether the clock has jumped for no known reason, so that its frequency may have changed too:
   * it ran back, or ahead by more than the time for which it has been followed. True only once.
   */
  isNewJump(ticks: number, now: number): boolean {
    if (!this.#ticks || ticks === 0 || this.#writeUnderWay || this.#changes.length > 0) {
      return false;
    }
    const step = (ticks - this.#ticks.last) / (this.#frequency || 1e9) * 1000;
    if (step >= 0 && step <= now - this.#since) return false;
    if (this.#jumps.has(ticks) || this.#jumps.size >= MAX_JUMPS) return false;
    this.#jumps.add(ticks);
    return true;
  }

  /**
   * Ask in order of sequence. Undefined for an item that arrived during a write: ask again once
   * the frequency is settled. `ticks` is 0 for a frame whose timestamp was lost.
   */
  frequencyOf(sequence: number, ticks: number): number | undefined {
    if (this.#writeUnderWay && sequence > this.#lastCertain) return undefined;
    while (this.#changes.length > 0 && this.#follows(this.#changes[0], sequence, ticks)) {
      ({ frequency: this.#frequency, at: this.#since } = this.#changes.shift()!);
      this.#ticks = undefined;
    }
    if (ticks > 0) (this.#ticks ??= { first: ticks, last: ticks }).last = ticks;
    return this.#frequency;
  }

  /** An item in doubt has the old frequency if the old clock could have shown its timestamp. */
  #follows(change: Change, sequence: number, ticks: number): boolean {
    if (sequence <= change.lastBefore) return false;
    if (sequence > change.lastInDoubt || !this.#ticks) return true;
    const oldClockAtMost = this.#ticks.first + (change.at - this.#since) / 1000 * this.#frequency;
    return ticks > 0 && (ticks < this.#ticks.last || ticks > oldClockAtMost);
  }
}

/** The frequency as last read, and the histories that must hear of each reading. */
export class TickClock {
  /** Ticks per second; 0 if the camera does not say. */
  frequency = 0;
  readonly #histories = new Set<FrequencyHistory>();

  /** Whether frames or events are arriving, so that a change must be noticed at once. */
  get followed(): boolean {
    return this.#histories.size > 0;
  }

  follow(newest: () => number, onSettled: () => void): FrequencyHistory {
    const history = new FrequencyHistory(this.frequency, performance.now(), newest, onSettled);
    this.#histories.add(history);
    return history;
  }

  unfollow(history: FrequencyHistory): void {
    if (this.#histories.delete(history)) history.settle(this.frequency, performance.now());
  }

  noteTrigger(): void {
    for (const history of this.#histories) history.endDoubt();
  }

  expectChange(): void {
    for (const history of this.#histories) history.expectChange();
  }

  settle(frequency: number): void {
    this.frequency = frequency;
    for (const history of this.#histories) history.settle(frequency, performance.now());
  }
}
