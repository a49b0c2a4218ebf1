const SIGNALS: Deno.Signal[] = Deno.build.os === "windows" ? ["SIGINT"] : ["SIGINT", "SIGTERM"];

/** The exit code of a program that was interrupted. */
export const INTERRUPTED = 130;

/** Calls `stop` at the first Ctrl-C, and exits at the second. Open cameras are released either way. */
export function onInterrupt(stop: () => void): Disposable {
  let asked = false;
  const listener = (): void => {
    if (asked) Deno.exit(INTERRUPTED);
    asked = true;
    stop();
  };
  for (const signal of SIGNALS) Deno.addSignalListener(signal, listener);
  return {
    [Symbol.dispose]: (): void =>
      SIGNALS.forEach((signal) => Deno.removeSignalListener(signal, listener)),
  };
}
