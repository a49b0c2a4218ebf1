// Keeps one task's calls to a camera from running in the middle of another's. That matters because
// of selectors: they are state in the camera, and choose which instance of a feature is meant.

import { AsyncLocalStorage } from "node:async_hooks";
import { abortable } from "../../transport/common/abort.ts";

interface Queue {
  /** Settles when every unit added so far has ended. */
  tail: Promise<unknown>;
  /** False once the group that owns this queue has ended. */
  open: boolean;
  parent?: Queue;
}

/** Runs units of work, such as one `set` or one whole save, one at a time and in order. */
export class UnitQueue {
  readonly #main: Queue = { tail: Promise.resolve(), open: true };
  /** Inside a group's work, the group's own queue. */
  readonly #current = new AsyncLocalStorage<Queue>();

  /**
   * An abort rejects at once. Work that has not begun is then dropped. Work that has begun keeps
   * its turn until it ends, so that it can put things back.
   */
  run<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const queue = this.#queue();
    const result = queue.tail.then(() => {
      signal?.throwIfAborted();
      return work();
    });
    queue.tail = result.catch(() => {});
    return abortable(result, signal);
  }

  /** For use inside a unit. The units that `work` adds run as part of that one, not after it. */
  async group<T>(work: () => T | Promise<T>): Promise<T> {
    const queue: Queue = { tail: Promise.resolve(), open: true, parent: this.#queue() };
    try {
      return await this.#current.run(queue, work);
    } finally {
      queue.open = false;
      await queue.tail;
    }
  }

  /** Calls `work` as if no group were running, so that the units which it adds wait their turn. */
  outsideGroups<T>(work: () => T): T {
    return this.#current.run(this.#main, work);
  }

  #queue(): Queue {
    let queue = this.#current.getStore() ?? this.#main;
    while (!queue.open) queue = queue.parent!;
    return queue;
  }
}
