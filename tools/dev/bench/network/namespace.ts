// A Linux network namespace, and programs that run in it. It needs root.

import { GigeError } from "../../../../transport/common/errors.ts";

const POLL_MS = 10;

export interface Ending {
  code: number;
  stdout: string;
  stderr: string;
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** A running program. Leaving its scope stops it. */
export class Program implements AsyncDisposable {
  readonly ended: Promise<Ending>;
  readonly #child: Deno.ChildProcess;
  readonly #name: string;
  readonly #output = { stdout: "", stderr: "" };
  #running = true;

  constructor(command: string[]) {
    this.#name = command.join(" ");
    this.#child = new Deno.Command(command[0], {
      args: command.slice(1),
      env: { NO_COLOR: "1" },
      stdin: "piped",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    this.ended = this.#collect();
  }

  get pid(): number {
    return this.#child.pid;
  }

  /** Waits until the program has printed `text`, on either output. */
  async printed(text: string, timeoutMs = 60_000): Promise<void> {
    const deadline = performance.now() + timeoutMs;
    while (!(this.#output.stdout + this.#output.stderr).includes(text)) {
      if (!this.#running || performance.now() > deadline) {
        const { stderr } = await this.stop();
        throw new GigeError("system", `\`${this.#name}\` did not print "${text}": ${stderr}`);
      }
      await sleep(POLL_MS);
    }
  }

  /** Freezes all its threads for a while, as a debugger or an overloaded host does. */
  async pause(ms: number): Promise<void> {
    this.#signal("SIGSTOP");
    await sleep(ms);
    this.#signal("SIGCONT");
  }

  /** Ends its input, sends Ctrl-C, and waits for the end. A program that ignores both is killed. */
  async stop(): Promise<Ending> {
    await this.#child.stdin.close().catch(() => {});
    this.#signal("SIGCONT");
    this.#signal("SIGINT");
    const timer = setTimeout(() => this.#signal("SIGKILL"), 10_000);
    return await this.ended.finally(() => clearTimeout(timer));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }

  #signal(signal: Deno.Signal): void {
    try {
      if (this.#running) this.#child.kill(signal);
    } catch {
      // It ended a moment ago.
    }
  }

  async #collect(): Promise<Ending> {
    await Promise.all((["stdout", "stderr"] as const).map(async (name) => {
      for await (const text of this.#child[name].pipeThrough(new TextDecoderStream())) {
        this.#output[name] += text;
      }
    }));
    const { code } = await this.#child.status;
    this.#running = false;
    await this.#child.stdin.close().catch(() => {});
    return { code, ...this.#output };
  }
}

/** It has no name, and lives as long as a process that ends with ours, so nothing is left over. */
export class Namespace implements AsyncDisposable {
  readonly #holder: Program;

  private constructor(holder: Program) {
    this.#holder = holder;
  }

  static async create(): Promise<Namespace> {
    const script = "ip link set lo up && echo ready && exec cat";
    const holder = new Program(["unshare", "--net", "sh", "-c", script]);
    await holder.printed("ready");
    return new Namespace(holder);
  }

  /** What `ip link ... netns` takes. */
  get pid(): number {
    return this.#holder.pid;
  }

  spawn(...command: string[]): Program {
    return new Program(["nsenter", "--target", `${this.pid}`, "--net", ...command]);
  }

  /** Runs a shell script, and returns its standard output. Throws if any of its commands fails. */
  async shell(script: string): Promise<string> {
    const { code, stdout, stderr } = await this.spawn("sh", "-ec", script).ended;
    if (code === 0) return stdout;
    throw new GigeError("system", `\`${script.trim()}\` failed: ${stderr.trim()}`);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#holder.stop();
  }
}
