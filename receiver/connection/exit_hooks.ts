// Releases the camera when the program ends without closing it: by `Deno.exit`, an uncaught
// exception, an unhandled rejection or a signal. The control worker does the releasing. This file
// runs on the caller's thread, where exits and the program's own signal listeners can be seen.

import process from "node:process";
import type { WorkerClient } from "../../transport/common/worker_rpc.ts";
import type { ControlApi, ControlNotice } from "../../transport/control/control_worker.ts";
import { signalsToWatch } from "../../transport/control/signal_release.ts";

/** Longer than the worker needs for a camera that does not answer. */
const EXIT_WAIT_MS = 2000;
/** How often to look for listeners that the program has added or removed. */
const POLL_MS = 250;
const CRASH_EVENTS = ["error", "unhandledrejection"];

/**
 * The ids of this thread's signal resources. Deno has no public way to list signal listeners, but
 * it holds one resource for each signal that has any. Empty if a later Deno hides the resources:
 * a signal then releases the camera, and control is taken again once the process has survived it.
 */
function signalResources(): string[] {
  type Internals = { core?: { resources?(): Record<string, string> } };
  const deno = Deno as unknown as { internal: symbol } & Record<symbol, Internals | undefined>;
  const resources = deno[deno.internal]?.core?.resources?.() ?? {};
  return Object.keys(resources).filter((id) => resources[id] === "signal");
}

/** Adding a listener makes a new resource only if the signal has no listener yet. */
function hasListener(signal: Deno.Signal): boolean {
  const before = signalResources().length;
  if (before === 0) return false;
  const probe = (): void => {};
  Deno.addSignalListener(signal, probe);
  const after = signalResources().length;
  Deno.removeSignalListener(signal, probe);
  return after === before;
}

function isFatal(event: Event): boolean {
  if (event.defaultPrevented || process.listenerCount("uncaughtException") > 0) return false;
  return event.type === "error" || process.listenerCount("unhandledRejection") === 0;
}

/** The releases to run when this thread is a Worker and calls `close()`. */
const beforeWorkerClose = new Set<() => void>();
let closeIsWrapped = false;

/** A Worker's `close()` fires no event, so it is wrapped. On the main thread it fires `unload`. */
function wrapWorkerClose(): void {
  if (closeIsWrapped || !("WorkerGlobalScope" in globalThis)) return;
  closeIsWrapped = true;
  const { close } = globalThis;
  globalThis.close = (): void => {
    for (const release of beforeWorkerClose) release();
    close();
  };
}

export class ExitHooks {
  readonly #worker: WorkerClient<ControlApi, ControlNotice>;
  readonly #survived: () => void;
  readonly #signals: Deno.Signal[];
  readonly #poll = setInterval(() => this.refresh(), POLL_MS);
  #resourcesSeen = "";
  #installed = true;

  /** `survived` is called if the camera was released for a crash that the program then handled. */
  constructor(
    worker: WorkerClient<ControlApi, ControlNotice>,
    releaseOnSignal: boolean,
    survived: () => void,
  ) {
    this.#worker = worker;
    this.#survived = survived;
    this.#signals = releaseOnSignal ? signalsToWatch() : [];
    Deno.unrefTimer(this.#poll);
    globalThis.addEventListener("unload", this.#release);
    beforeWorkerClose.add(this.#release);
    wrapWorkerClose();
    worker.call("watchSignals", this.#signals).catch(() => {});
    this.refresh();
  }

  /** Takes note of the listeners that the program has now. */
  refresh(): void {
    if (!this.#installed) return;
    // Ours must run last, to see whether one of the program's has handled the error.
    for (const type of CRASH_EVENTS) {
      globalThis.removeEventListener(type, this.#handleCrash);
      globalThis.addEventListener(type, this.#handleCrash);
    }
    if (signalResources().join() !== this.#resourcesSeen) this.reportSignalListeners();
  }

  reportSignalListeners(): void {
    this.#resourcesSeen = signalResources().join();
    this.#worker.call("noteListeners", this.#signals.filter(hasListener)).catch(() => {});
  }

  remove(): void {
    this.#installed = false;
    clearInterval(this.#poll);
    globalThis.removeEventListener("unload", this.#release);
    beforeWorkerClose.delete(this.#release);
    for (const type of CRASH_EVENTS) globalThis.removeEventListener(type, this.#handleCrash);
  }

  /** An exiting thread runs no more promises, so this blocks until the worker has finished. */
  readonly #release = (): void => {
    const done = new Int32Array(new SharedArrayBuffer(4));
    this.#worker.call("releaseAtExit", done).catch(() => {});
    Atomics.wait(done, 0, 0, EXIT_WAIT_MS);
  };

  readonly #handleCrash = (event: Event): void => {
    if (!isFatal(event)) return;
    this.#release();
    // This timer fires only if a listener after ours has handled the error.
    setTimeout(this.#survived);
  };
}
