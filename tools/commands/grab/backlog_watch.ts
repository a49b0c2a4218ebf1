// Says that an output is falling behind the camera, before that costs a frame.

import type { Stream } from "../../../mod.ts";
import { many, note } from "../../output/terminal.ts";
import { hasReader } from "../../recording/destination.ts";
import type { Recorder } from "../../recording/recorder.ts";

/** A frame that waits from one check to the next is worth a warning. */
const CHECK_MS = 1000;
const STUCK_AFTER_CHECKS = 3;
/** So few frames may be on their way from the receiver at any moment. */
const FRAMES_IN_PASSING = 4;

export class BacklogWatch {
  readonly #stream: Stream;
  readonly #recorder: Recorder;
  readonly #timer: ReturnType<typeof setInterval>;
  #taken = 0;
  #arrivedAtLastCheck = 0;
  #checksUnanswered = 0;
  #watching = true;

  constructor(stream: Stream, recorder: Recorder) {
    this.#stream = stream;
    this.#recorder = recorder;
    this.#timer = setInterval(() => this.#check(), CHECK_MS);
  }

  noteTaken(): void {
    this.#taken++;
  }

  /** For a grab that is cut short. */
  reportUnwritten(): void {
    const waiting = this.#arrived - this.#taken;
    if (waiting <= FRAMES_IN_PASSING) return;
    note(`warning: ${many(waiting, "frame")} had not reached the output yet, and are left out.`);
  }

  stop(): void {
    this.#watching = false;
    clearInterval(this.#timer);
  }

  get #arrived(): number {
    const { framesComplete, framesFailed, framesDiscarded } = this.#stream.statistics;
    return framesComplete + framesFailed - framesDiscarded;
  }

  get #receiver(): string {
    return hasReader(this.#recorder.destination) ? "The reader of the pipe" : "The disk";
  }

  async #check(): Promise<void> {
    const isBehind = this.#taken < this.#arrivedAtLastCheck;
    this.#arrivedAtLastCheck = this.#arrived;
    if (!isBehind) return;
    // A writer that is stuck in one write cannot answer.
    const cause = this.#checksUnanswered++ >= STUCK_AFTER_CHECKS
      ? `${this.#receiver} is too slow, or stuck`
      : await this.#recorder.slowCause();
    this.#checksUnanswered = 0;
    if (!cause || !this.#watching) return;
    this.stop();
    note(`warning: ${cause}. Frames are waiting in memory, and will fail once it is used up.`);
  }
}
