import type { PacingSample } from "./pass_summary.ts";

/** For how many ms after a write a queue may still hold older frames: usually, and at most. */
const QUEUE_TIME = 10;
const LONG_QUEUE_TIME = 50;
/** For how many ms after a write a queue that stayed full may still drop packets. */
const DRAIN_TIME = 400;
/** With more resends than this for other frames, a frame shows their effect and not the delay's. */
const MAX_FOREIGN_SHARE = 0.2;

/** The first frames after a write may have the old delay still, or be crowded by old resends. */
export class WriteLag {
  /** Frames up to this one began before the last write. Infinity while a write is under way. */
  #staleUntil = -Infinity;
  /** When the latest frame began: so far, and at the last write. */
  #latestAt = -Infinity;
  #writtenAt = -Infinity;
  #leastAge = QUEUE_TIME;
  #frames = 0;
  #spacingBefore = 0;
  #queueHasEmptied = true;

  /** Whether the latest frame cannot be an older one that a deep queue has held since the write. */
  get isCertainlyOver(): boolean {
    return this.#queueHasEmptied || this.#latestAt - this.#writtenAt >= DRAIN_TIME;
  }

  /** The link was idle before the latest frame, so no queue held that frame. */
  noteIdleLink(sequence: number): void {
    this.#queueHasEmptied ||= sequence > this.#staleUntil;
  }

  noteWriting(): void {
    this.#staleUntil = Infinity;
  }

  /** The next write is to empty a queue that stayed full. */
  expectDrain(): void {
    this.#leastAge = DRAIN_TIME;
  }

  noteWritten(newestSequence: number, spacingBefore: number): void {
    this.#staleUntil = newestSequence;
    this.#spacingBefore = spacingBefore;
    this.#writtenAt = this.#latestAt;
    this.#frames = 0;
    this.#queueHasEmptied = false;
  }

  /** Call for each sample. `spacing` is what the delay should give, or undefined without one. */
  showsWrite(sample: PacingSample, spacing: number | undefined): boolean {
    this.#latestAt = sample.startedAt;
    const age = sample.startedAt - this.#writtenAt;
    if (sample.sequence <= this.#staleUntil || age < this.#leastAge) return false;
    this.#leastAge = QUEUE_TIME;
    this.#frames++;
    if (spacing === undefined) return true;
    const before = this.#spacingBefore;
    const isUnchanged = spacing > 1.5 * before && sample.sentSpacing < 1.15 * before;
    if (isUnchanged && (this.#frames === 1 || age < LONG_QUEUE_TIME)) return false;
    return this.#frames > 2 || sample.foreignShare <= MAX_FOREIGN_SHARE;
  }
}
