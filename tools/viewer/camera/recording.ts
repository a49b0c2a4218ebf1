// The recording that the page's Record button starts and stops.

import { resolve } from "node:path";
import type { Frame } from "../../../mod.ts";
import { FrameSaver } from "../../recording/frame_saver.ts";
import type { RecordingStatus } from "../shared/messages.ts";

export class Recording {
  readonly #saver: FrameSaver;
  readonly #path: string;

  constructor(folder: string, stem: string) {
    this.#path = resolve(folder, stem);
    this.#saver = new FrameSaver({ out: this.#path, format: "raw" });
  }

  get status(): RecordingStatus {
    return { path: this.#path, frames: this.#saver.saved };
  }

  add(frame: Frame): Promise<void> {
    return this.#saver.save(frame, this.#saver.saved + 1);
  }
}
