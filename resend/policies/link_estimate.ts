// What the adaptive driver has learnt of a link. Times are in milliseconds.

/** Used until an answer has been timed. Long enough for a slow camera behind a switch or two. */
const FIRST_RETRY_WAIT = 12;
/** An answer gets at least this much longer than answers usually take. */
const MIN_RETRY_MARGIN = 0.25;
/** The start value of `reorderWait`, and its limits. */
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
  /** By how much answers tend to exceed `answerDelay`. */
  #answerDeviation = 0;
  #hasReordered = false;
  #hasLost = false;
  /** Extra patience for a frame's end, raised each time one was requested and proved only late. */
  #tailLateness = 0;

  /** How long to wait for an answer: the usual delay plus a margin, as TCP sets its timeout. */
  get retryWait(): number {
    if (Number.isNaN(this.answerDelay)) return FIRST_RETRY_WAIT;
    const margin = Math.max(4 * this.#answerDeviation, this.answerDelay / 4, MIN_RETRY_MARGIN);
    return this.answerDelay + margin + (this.#hasReordered ? this.reorderWait : 0);
  }

  /** How long after its request a packet counts as lost, once a later request has been answered. */
  get overtakenWait(): number {
    return this.#hasReordered ? this.retryWait : 0;
  }

  /** How long after its expected time a frame's end is requested. */
  get tailMargin(): number {
    const margin = this.reorderWait + Math.max(MIN_TAIL_MARGIN, this.#tailLateness);
    return this.#hasLost ? margin : Math.max(margin, CLEAN_LINK_TAIL_MARGIN);
  }

  /**
   * An answer came between `earliest` and `latest` ms after its request. The two differ when the
   * socket went unread for a while.
   */
  noteAnswer(earliest: number, latest: number): void {
    if (Number.isNaN(this.answerDelay)) {
      this.answerDelay = latest;
      this.#answerDeviation = latest / 4;
      return;
    }
    // Of the possible delays, take the one nearest to the estimate.
    const sample = Math.min(Math.max(this.answerDelay, earliest), latest);
    // One very late answer counts as about twice the estimate, so a stall of the host does little.
    const error = Math.min(sample - this.answerDelay, this.answerDelay + MIN_RETRY_MARGIN);
    this.#answerDeviation += (Math.max(error, 0) - this.#answerDeviation) / 4;
    // The estimate falls faster than it rises.
    this.answerDelay += error / (error > 0 ? 16 : 4);
  }

  /**
   * A packet was really lost. The next hole is then likelier to be a loss too, so the wait for
   * reordered packets shrinks: fast, unless this link has been seen to reorder.
   */
  noteLoss(): void {
    this.#hasLost = true;
    this.reorderWait = Math.max(
      MIN_REORDER_WAIT,
      this.reorderWait * (this.#hasReordered ? .999 : .9),
    );
  }

  /** A missing packet arrived by itself, `delay` ms after the packet that revealed the hole. */
  noteReordering(delay: number): void {
    this.#hasReordered = true;
    this.reorderWait = Math.min(MAX_REORDER_WAIT, Math.max(this.reorderWait, 1.25 * delay));
  }

  /** A frame's end was requested, and then arrived by itself `delay` ms after the request. */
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
