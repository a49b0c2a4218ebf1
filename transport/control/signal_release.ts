// Releases the camera before a signal ends the process. The listeners are in the control worker,
// so that they also run while the caller's thread is blocked.

import { pause } from "../common/abort.ts";
import { hostSystem } from "../common/system_advice.ts";
import { readKernelFile } from "../sockets/host.ts";
import { beforeConsoleCloses } from "../sockets/windows/console_close.ts";

/**
 * The signals that end a process by default and that can be caught, with Linux's numbers. On Windows
 * they are Ctrl-C and Ctrl-Break.
 */
const FATAL_SIGNALS: Partial<Record<Deno.Signal, number>> = hostSystem() === "windows"
  ? { SIGINT: 2, SIGBREAK: 21 }
  : { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGUSR2: 12, SIGALRM: 14, SIGTERM: 15, SIGXCPU: 24 };

/** The workers of other cameras may need this long to release theirs, before the process ends. */
const DEATH_WAIT_MS = 1500;
/** On Windows, the time that the workers of other cameras get to finish releasing theirs. */
const OTHER_CAMERAS_MS = 250;

/** The fatal signals that this process was told to ignore. Empty if the system will not say. */
function ignoredSignals(): Deno.Signal[] {
  const digits = /^SigIgn:\s*\w*(\w{8})$/m.exec(readKernelFile("/proc/self/status"))?.[1];
  // Bit 0 of the mask stands for signal 1.
  const mask = parseInt(digits ?? "0", 16);
  return Object.entries(FATAL_SIGNALS).filter(([, number]) => mask >>> number - 1 & 1)
    .map(([signal]) => signal as Deno.Signal);
}

/**
 * Call before starting a worker or adding a signal listener. Either makes Deno take SIGHUP over,
 * and then die of it even under `nohup`. A listener that does nothing prevents that.
 */
export function keepIgnoringHangup(): void {
  if (ignoredSignals().includes("SIGHUP")) Deno.addSignalListener("SIGHUP", () => {});
}

/** The fatal signals to listen for. Listening for an ignored signal would make it fatal again. */
export function signalsToWatch(): Deno.Signal[] {
  // A shell starts background jobs with SIGINT ignored, yet scripts do stop them with it.
  const ignored: string[] = ignoredSignals().filter((name) => !/^SIG(INT|TERM)$/.test(name));
  return (Object.keys(FATAL_SIGNALS) as Deno.Signal[]).filter((name) => !ignored.includes(name));
}

/** Windows cannot send a signal to one process. There the process is ended, with exit code 1. */
async function raise(signal: Deno.Signal): Promise<void> {
  if (Deno.build.os !== "windows") return Deno.kill(Deno.pid, signal);
  await pause(OTHER_CAMERAS_MS);
  Deno.kill(Deno.pid, "SIGTERM");
}

export interface SignalHooks {
  /** Whether the program has a listener of its own. The signal then does not end the process. */
  programListens(signal: Deno.Signal): Promise<boolean>;
  release(): Promise<void>;
  /** The camera was released, but the process lives on: a listener elsewhere caught the signal. */
  survived(): void;
}

/** Listens for the signals. Returns a function that stops listening. */
export function releaseOnSignals(signals: Deno.Signal[], hooks: SignalHooks): () => Promise<void> {
  let wanted = true;
  let releasing = false;
  let handling = Promise.resolve();
  const listeners = signals.map((signal) => ({
    signal,
    listener(): void {
      if (!releasing) handling = handling.then(() => handle(signal));
    },
  }));
  const listen = (): void => listeners.forEach((l) => Deno.addSignalListener(l.signal, l.listener));
  const stopListening = (): void =>
    listeners.forEach((l) => Deno.removeSignalListener(l.signal, l.listener));

  async function handle(signal: Deno.Signal): Promise<void> {
    if (releasing || await hooks.programListens(signal)) return;
    releasing = true;
    await hooks.release();
    // With no listener left, the same signal ends the process with the status that shells expect.
    stopListening();
    await raise(signal);
    pause(DEATH_WAIT_MS).then(() => {
      if (!wanted) return;
      releasing = false;
      listen();
      hooks.survived();
    });
  }

  listen();
  const stopWatchingConsole = signals.length > 0 ? beforeConsoleCloses(hooks.release) : undefined;
  return async () => {
    wanted = false;
    // A signal that has arrived must still take effect, although the camera is closed meanwhile.
    await handling;
    stopListening();
    await stopWatchingConsole?.();
  };
}
