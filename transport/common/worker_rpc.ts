// Function calls from a thread (the owner) to a worker that it started. The worker calls `serve`
// with an object of functions, and the owner calls them by name through a `WorkerClient`.

import { fileURLToPath } from "node:url";
import { fromPlainError, GigeError, type PlainError, requireDeno, toPlainError } from "./errors.ts";

type Methods<Api> = { [Name in keyof Api]: (...args: never[]) => unknown };
type Call = { id: number; method: string; args: unknown[] };
type Answer<Event> = { id: number; value?: unknown; error?: PlainError } | { event: Event };

interface WorkerScope {
  onmessage: ((message: MessageEvent<Call>) => void) | null;
  postMessage(message: unknown): void;
  close(): void;
}

const scope = globalThis as unknown as WorkerScope;

/** In a worker: answers calls to `api`. */
export function serve<Api extends Methods<Api>>(api: Api): void {
  scope.onmessage = async ({ data: { id, method, args } }): Promise<void> => {
    try {
      scope.postMessage({ id, value: await api[method as keyof Api](...args as never[]) });
    } catch (error) {
      scope.postMessage({ id, error: toPlainError(error) });
    }
  };
}

/** In a worker: sends the owner an event, which is no answer to any call. */
export function emit<Event>(event: Event): void {
  scope.postMessage({ event });
}

/**
 * A worker loads its modules from anywhere in the package, and needs permission to read them.
 * This is checked beforehand, because a worker that is refused prints an error of its own.
 */
function requireReadableModules(module: URL): void {
  if (module.protocol !== "file:") return;
  const path = fileURLToPath(new URL("../..", import.meta.url));
  const readable = (file: URL): boolean =>
    Deno.permissions.querySync({ name: "read", path: file }).state === "granted";
  if (readable(module) && readable(new URL(import.meta.url))) return;
  if (Deno.permissions.requestSync({ name: "read", path }).state === "granted") return;
  throw new GigeError(
    "permission",
    `Deno refused to read gigerx's own worker modules. Run again with --allow-read=${path}, or ` +
      "add that folder to your list.",
  );
}

/** The owner's end. If the worker dies, every call fails; none is left waiting. */
export class WorkerClient<Api extends Methods<Api>, Event = never> {
  readonly #worker: Worker;
  readonly #pending = new Map<number, PromiseWithResolvers<unknown>>();
  #calls = 0;
  #ended: GigeError | undefined;

  constructor(
    module: URL,
    handlers: { event?(event: Event): void; died?(error: GigeError): void } = {},
  ) {
    requireDeno();
    requireReadableModules(module);
    const worker = this.#worker = new Worker(module, { type: "module" });
    worker.onmessage = ({ data }: MessageEvent<Answer<Event>>): void => {
      if ("event" in data) return handlers.event?.(data.event);
      const call = this.#pending.get(data.id);
      this.#pending.delete(data.id);
      if (data.error) call?.reject(fromPlainError(data.error));
      else call?.resolve(data.value);
    };
    worker.onerror = (event: ErrorEvent): void => {
      event.preventDefault();
      const cause = event.message.split("\n")[0];
      const error = new GigeError("system", `A worker thread died: ${cause}. Start again.`);
      this.terminate(error);
      handlers.died?.(error);
    };
  }

  call<Name extends keyof Api>(
    method: Name,
    ...args: Parameters<Api[Name]>
  ): Promise<Awaited<ReturnType<Api[Name]>>> {
    if (this.#ended) return Promise.reject(this.#ended);
    const call = Promise.withResolvers<unknown>();
    this.#pending.set(++this.#calls, call);
    this.#worker.postMessage({ id: this.#calls, method, args });
    return call.promise as Promise<Awaited<ReturnType<Api[Name]>>>;
  }

  terminate(reason: GigeError = new GigeError("closed", "It is closed. Open it again.")): void {
    this.#ended ??= reason;
    this.#worker.terminate();
    for (const call of this.#pending.values()) call.reject(this.#ended);
    this.#pending.clear();
  }
}
