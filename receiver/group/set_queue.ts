// The finished sets of a group, and the caller's waits for them.

import { abortable, waitAtMost } from "../../transport/common/abort.ts";
import type { GigeError } from "../../transport/common/errors.ts";
import type { FrameSet } from "./frame_set.ts";

/** The pools limit the frames that wait. This limits the sets that hold none. */
const MAX_SETS = 4096;

export class SetQueue {
  /** Sets that were dropped because the caller did not take them. */
  discarded = 0;
  readonly #sets: FrameSet[] = [];
  #changed = Promise.withResolvers<void>();
  #end: GigeError | undefined;

  push(set: FrameSet): void {
    if (this.#sets.push(set) > MAX_SETS) {
      this.#sets.shift()!.release();
      this.discarded++;
    }
    this.#wake();
  }

  /** Waits throw this error once the sets that wait are taken. */
  end(error: GigeError): void {
    this.#end = error;
    this.#wake();
  }

  clear(): void {
    for (const set of this.#sets.splice(0)) set.release();
  }

  /** Undefined if no set comes within `timeout` ms. A cancelled wait takes none. */
  async next(timeout: number, signal?: AbortSignal): Promise<FrameSet | undefined> {
    for (const giveUpAt = performance.now() + timeout;;) {
      signal?.throwIfAborted();
      if (this.#sets.length > 0) return this.#sets.shift();
      if (this.#end) throw this.#end;
      const left = giveUpAt - performance.now();
      if (!(left > 0)) return undefined;
      await abortable(waitAtMost(Math.min(left, 1000), this.#changed.promise), signal);
    }
  }

  #wake(): void {
    this.#changed.resolve();
    this.#changed = Promise.withResolvers();
  }
}
