// The control worker's part in captures: it keeps the conversation, and saves the current stream's
// capture whenever the stream or the program ends.

import { CaptureFile, type CapturePlan, type HostAddresses } from "./capture_file.ts";
import { ControlLog } from "./control_log.ts";

export class CaptureKeeper {
  readonly controlLog = new ControlLog();
  readonly #warn: (message: string) => void;
  #file: CaptureFile | undefined;
  #finishing = Promise.resolve();

  /** A failure to save only calls `warn`, since it must not keep the camera from being released. */
  constructor(warn: (message: string) => void) {
    this.#warn = warn;
  }

  begin(plan: CapturePlan): void {
    this.#file = new CaptureFile(plan, this.controlLog);
  }

  setAddresses(addresses: HostAddresses): void {
    if (this.#file) this.#file.addresses = addresses;
  }

  /** Saves what there is. Recording goes on, and a later save replaces this one. */
  async save(): Promise<void> {
    await this.#file?.save().catch(({ message }) => this.#warn(message));
    await this.#finishing;
  }

  finish(): Promise<void> {
    const file = this.#file;
    this.#file = undefined;
    if (file) this.#finishing = file.saveAndClose().catch(({ message }) => this.#warn(message));
    return this.#finishing;
  }
}
