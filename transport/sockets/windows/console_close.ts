// When its console window is closed, Windows ends a process as soon as the process's handler
// returns. Deno's handler only queues SIGHUP and returns, so a listener has no time to do anything.
// Ours runs before Deno's, and does not return until the camera is released.

import { WorkerClient } from "../../common/worker_rpc.ts";
import { loadNativeSystem } from "../native_system.ts";
import type { ConsoleCloseApi } from "./console_close_worker.ts";

/**
 * Runs `finish` before a closed console ends the process. Does nothing on other systems, or without
 * FFI. Returns a function that undoes this, which must be awaited before this thread ends.
 */
export function beforeConsoleCloses(finish: () => Promise<void>): () => Promise<void> {
  if (Deno.build.os !== "windows" || !loadNativeSystem().system) return () => Promise.resolve();
  const finished = new Int32Array(new SharedArrayBuffer(4));
  // The handler blocks its thread while `finish` runs on this one, so it needs a worker.
  const worker = new WorkerClient<ConsoleCloseApi, "closing">(
    new URL("./console_close_worker.ts", import.meta.url),
    {
      async event(): Promise<void> {
        await finish();
        Atomics.store(finished, 0, 1);
        Atomics.notify(finished, 0);
      },
    },
  );
  const added = worker.call("addHandler", finished);
  added.catch(() => {});
  return () =>
    added.then(() => worker.call("removeHandler")).catch(() => {}).finally(() =>
      worker.terminate()
    );
}
