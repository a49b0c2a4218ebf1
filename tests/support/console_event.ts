// Preloaded into a Deno for Windows, this plays the console. Once the file named by
// GIGERX_CONSOLE_EVENT holds "ctrl-c", "ctrl-break" or "close", it delivers that event as Windows
// does: by running kernelbase's CtrlRoutine on another thread.

import { isMainThread, Worker } from "node:worker_threads";

const EVENTS = { "ctrl-c": 0n, "ctrl-break": 1n, close: 2n };
const STATUS_CONTROL_C_EXIT = 0xC000_013A;

if (isMainThread) {
  // Deno starts the program only once the preloaded module has nothing left to wait for.
  new Worker(new URL(import.meta.url)).unref();
} else {
  const kernel = Deno.dlopen("kernelbase.dll", {
    CtrlRoutine: { parameters: ["usize"], result: "u32" },
    TerminateProcess: { parameters: ["isize", "u32"], result: "i32" },
  }).symbols;
  let event;
  while (!(event in EVENTS)) {
    await new Promise((resolve) => setTimeout(resolve, 50));
    event = Deno.readTextFileSync(Deno.env.get("GIGERX_CONSOLE_EVENT"));
  }
  kernel.CtrlRoutine(EVENTS[event]);
  // Windows gives a process no time once its handlers have returned from a close event.
  if (event === "close") kernel.TerminateProcess(-1n, STATUS_CONTROL_C_EXIT);
}
