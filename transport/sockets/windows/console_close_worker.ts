// The worker of console_close.ts. Windows calls the handler on a thread of its own, which Deno
// keeps waiting while the callback runs here.

import { emit, serve } from "../../common/worker_rpc.ts";
import { WINDOWS_CONSTANTS, windowsLibrary } from "./abi.ts";

/** Windows allows all of a process's handlers 5 s together. */
const LONGEST_DELAY_MS = 2000;
const PASS_TO_NEXT_HANDLER = 0;

let handler: Deno.PointerObject | null = null;

const api = {
  /** The process may end once `finished[0]` is 1. */
  async addHandler(finished: Int32Array): Promise<void> {
    handler = Deno.UnsafeCallback.threadSafe({ parameters: ["u32"], result: "i32" }, (event) => {
      if (event === WINDOWS_CONSTANTS.CTRL_CLOSE_EVENT) {
        emit("closing");
        Atomics.wait(finished, 0, 0, LONGEST_DELAY_MS);
      }
      return PASS_TO_NEXT_HANDLER;
    }).pointer;
    await windowsLibrary("kernel32").SetConsoleCtrlHandler(handler, 1);
  },

  async removeHandler(): Promise<void> {
    await windowsLibrary("kernel32").SetConsoleCtrlHandler(handler, 0);
  },
};

export type ConsoleCloseApi = typeof api;

serve(api);
