// Waiting that an AbortSignal can cancel. As with `fetch`, a cancelled wait rejects with the
// signal's own reason.

import { GigeError } from "./errors.ts";

/** The option of every call that waits. */
export interface Abortable {
  /** Cancels the call, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** Throws if the signal is aborted already, or is no AbortSignal at all. */
export function checkSignal(signal: unknown): void {
  if (signal instanceof AbortSignal) return signal.throwIfAborted();
  if (signal === undefined || signal === null) return;
  const message = "The signal option is not an AbortSignal. Pass an AbortController's signal.";
  throw new GigeError("bad-parameter", message);
}

/** Settles as `work` does, or rejects as soon as the signal is aborted. The work is not stopped. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener("abort", abort, { once: true });
    work.finally(() => signal.removeEventListener("abort", abort)).then(resolve, reject);
  });
}

/** Waits for `ms` milliseconds. An abort leaves no timer behind. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  const timer = setTimeout(resolve, ms);
  return abortable(promise, signal).finally(() => clearTimeout(timer));
}

/** Waits for `work` to settle either way, but for at most `ms` milliseconds. */
export async function waitAtMost(ms: number, work: Promise<unknown>): Promise<void> {
  const settled = new AbortController();
  work.catch(() => {}).then(() => settled.abort());
  await pause(ms, settled.signal).catch(() => {});
}
