import { WorkerClient } from "../../transport/common/worker_rpc.ts";
import type { Trial, TrialInput } from "./trial.ts";
import type { TrialApi } from "./trial_worker.ts";

/** Runs trials on every core. Results do not depend on which worker ran what. */
export class TrialPool implements Disposable {
  done = 0;
  planned = 0;
  readonly #workers: WorkerClient<TrialApi>[] = [];
  readonly #onProgress: () => void;

  constructor(onProgress: () => void) {
    this.#onProgress = onProgress;
  }

  async run(inputs: TrialInput[]): Promise<Trial[]> {
    while (this.#workers.length < Math.min(navigator.hardwareConcurrency, inputs.length, 32)) {
      this.#workers.push(new WorkerClient(new URL("./trial_worker.ts", import.meta.url)));
    }
    this.planned += inputs.length;
    const trials: Trial[] = [];
    const queue = inputs.entries();
    await Promise.all(this.#workers.map(async (worker) => {
      for (const [index, input] of queue) {
        trials[index] = await worker.call("runTrial", input);
        this.done++;
        this.#onProgress();
      }
    }));
    return trials;
  }

  [Symbol.dispose](): void {
    for (const worker of this.#workers) worker.terminate();
  }
}
