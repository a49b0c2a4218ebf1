import { keepIgnoringHangup } from "../../../transport/control/signal_release.ts";

/** Ctrl-C, and the other way to ask a program to stop: on Windows, Ctrl-Break. */
const SIGNALS: Deno.Signal[] = ["SIGINT", Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM"];

/** The exit code of a program that was interrupted. */
export const INTERRUPTED = 130;

/** Calls `stop` at the first Ctrl-C, and exits at the second. Open cameras are released either way. */
export function onInterrupt(stop: () => void): Disposable {
  let askedAt: number | undefined;
  const listener = (): void => {
    if (askedAt === undefined) stop();
    askedAt ??= performance.now();
    // One Ctrl-C arrives twice when a wrapper such as npm's passes it on.
    if (performance.now() - askedAt > 500) Deno.exit(INTERRUPTED);
  };
  keepIgnoringHangup();
  for (const signal of SIGNALS) Deno.addSignalListener(signal, listener);
  return {
    [Symbol.dispose]: (): void =>
      SIGNALS.forEach((signal) => Deno.removeSignalListener(signal, listener)),
  };
}
