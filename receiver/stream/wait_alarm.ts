// Wakes the callers that wait for a frame when their time is up or their signal is aborted.
//
// A timer and a listener for each wait would cost more than a small frame does. So one of each is
// kept from wait to wait. It may ring for a wait that has ended; every caller then just looks again.

const LONGEST_TIMER_MS = 2 ** 31 - 1;

export class WaitAlarm {
  readonly #ring: () => void;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #ringsAt = Infinity;
  /** The signal that keeps its listener between waits. */
  #keptSignal: AbortSignal | undefined;
  #closed = false;

  constructor(ring: () => void) {
    this.#ring = ring;
  }

  /** Rings at `time` of `performance.now()`, or earlier. Call it again after each ring. */
  ringBy(time: number): void {
    if (time >= this.#ringsAt) return;
    clearTimeout(this.#timer);
    this.#ringsAt = time;
    this.#timer = setTimeout(() => {
      this.#ringsAt = Infinity;
      this.#ring();
    }, Math.min(Math.ceil(time - performance.now()), LONGEST_TIMER_MS));
  }

  /** If this returns a function, call it when the wait has ended. */
  ringOnAbort(signal: AbortSignal): (() => void) | undefined {
    if (this.#closed || signal === this.#keptSignal) return undefined;
    if (!this.#keptSignal || this.#keptSignal.aborted) {
      this.#keptSignal = signal;
      signal.addEventListener("abort", this.#ring, { once: true });
      return undefined;
    }
    // Each wait has a function of its own, since two may share the signal.
    const ring = (): void => this.#ring();
    signal.addEventListener("abort", ring);
    return () => signal.removeEventListener("abort", ring);
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#keptSignal?.removeEventListener("abort", this.#ring);
  }
}
