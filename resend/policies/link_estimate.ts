// What the adaptive driver has learnt of a link. Times are in milliseconds.

/** Used until an answer has been timed. Long enough for a slow camera behind a switch or two. */
const FIRST_RETRY_WAIT = 12;
const MIN_RETRY_MARGIN = 0.25;
const FIRST_REORDER_WAIT = 1;
const MIN_REORDER_WAIT = 0.05;
const MAX_REORDER_WAIT = 50;
const MIN_TAIL_MARGIN = 0.3;
/** On a link that has lost nothing, a late tail is far more likely a pause than a loss. */
const CLEAN_LINK_TAIL_MARGIN = 30;

export class LinkEstimate {
  /** How long a hole may be left to fill by itself. */
  reorderWait = FIRST_REORDER_WAIT;
  /** The time between packets within a frame; NaN until seen. */
  spacing = NaN;
  /** From a request to its answer; NaN until seen. */
  answerDelay = NaN;
  #answerDeviation = 0;
  #reorders = false;
  #loses = false;
  #tailLateness = 0;

  /** How long an answer may take. Smoothed like a TCP round trip, but quicker to fall. */
  get retryWait(): number {
    if (Number.isNaN(this.answerDelay)) return FIRST_RETRY_WAIT;
    const margin = Math.max(4 * this.#answerDeviation, this.answerDelay / 4, MIN_RETRY_MARGIN);
    return this.answerDelay + margin + (this.#reorders ? this.reorderWait : 0);
  }

  /** How long after its request a packet counts as lost, once a later request has been answered. */
  get overtakenWait(): number {
    return this.#reorders ? this.retryWait : 0;
  }

  /** How long past its expected time a frame's end may be. */
  get tailMargin(): number {
    const margin = this.reorderWait + Math.max(MIN_TAIL_MARGIN, this.#tailLateness);
    return this.#loses ? margin : Math.max(margin, CLEAN_LINK_TAIL_MARGIN);
  }

  /** An answer came between `earliest` and `latest` after its request. */
  noteAnswer(earliest: number, latest: number): void {
    if (Number.isNaN(this.answerDelay)) {
      this.answerDelay = latest;
      this.#answerDeviation = latest / 4;
      return;
    }
    // While the receiver naps it cannot tell when an answer came; that must not count as delay.
    const sample = Math.min(Math.max(this.answerDelay, earliest), latest);
    // One stall of the host must not slow the next retries; a real rise gets through in a few steps.
    const error = Math.min(sample - this.answerDelay, this.answerDelay + MIN_RETRY_MARGIN);
    this.#answerDeviation += (Math.max(error, 0) - this.#answerDeviation) / 4;
    this.answerDelay += error / (error > 0 ? 16 : 4);
  }

  /** A request was needed. Each one makes it likelier that the next hole is a loss too. */
  noteLoss(): void {
    this.#loses = true;
    this.reorderWait = Math.max(MIN_REORDER_WAIT, this.reorderWait * (this.#reorders ? .999 : .9));
  }

  /** A packet came by itself, `delay` after a later one. */
  noteReordering(delay: number): void {
    this.#reorders = true;
    this.reorderWait = Math.min(MAX_REORDER_WAIT, Math.max(this.reorderWait, 1.25 * delay));
  }

  /** A tail that was asked for came by itself, `delay` after the request. */
  noteLateTail(delay: number): void {
    this.#tailLateness = Math.max(MIN_TAIL_MARGIN, this.#tailLateness) + Math.min(delay, 1) / 2;
  }

  /** A frame ended; `spacing` is NaN if it had too few packets to tell. */
  noteFrame(spacing: number): void {
    this.#tailLateness *= 0.97;
    if (Number.isNaN(spacing)) return;
    this.spacing = Number.isNaN(this.spacing) ? spacing : (3 * this.spacing + spacing) / 4;
  }
}
