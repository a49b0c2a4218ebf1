/** Ids must have risen by one this many times in a row before a jump means anything. */
const MIN_STEADY_STEPS = 3;
const MAX_JUMP = 64;
const MAX_SENDERS = 64;

/**
 * Finds commands that the capture lacks, by jumps in their request ids. A host's own packets cannot
 * be lost on the way to its capture, so such a jump shows that the capture dropped packets.
 */
export class RequestIds {
  readonly #senders = new Map<string, { id: number; steadySteps: number }>();

  /** Returns how many commands of `sender` are absent before the one with this id. */
  add(sender: string, id: number): number {
    const last = this.#senders.get(sender);
    if (!last) {
      if (this.#senders.size >= MAX_SENDERS) this.forget();
      this.#senders.set(sender, { id, steadySteps: 0 });
      return 0;
    }
    // Ids wrap from 65535 to 1. A retry repeats its id.
    const step = (id - last.id + 65535) % 65535;
    if (step === 0) return 0;
    const unseen = last.steadySteps >= MIN_STEADY_STEPS && step <= MAX_JUMP ? step - 1 : 0;
    last.steadySteps = step === 1 ? last.steadySteps + 1 : 0;
    last.id = id;
    return unseen;
  }

  restart(sender: string): void {
    this.#senders.delete(sender);
  }

  forget(): void {
    this.#senders.clear();
  }
}
