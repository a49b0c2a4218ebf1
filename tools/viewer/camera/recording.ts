// The recording that the page's Record button starts and stops: a .npy file and its table.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Frame, FrameChunks } from "../../../mod.ts";
import { toGigeError } from "../../../transport/common/errors.ts";
import { makeFolder } from "../../output/output_file.ts";
import { many } from "../../output/terminal.ts";
import { Recorder } from "../../recording/recorder.ts";
import type { Notify, RecordingStatus } from "../shared/messages.ts";

/** Two recordings may start within the second that their names tell. */
function freePath(folder: string, stem: string): string {
  for (let attempt = 1;; attempt++) {
    const path = resolve(folder, `${stem}${attempt > 1 ? `-${attempt}` : ""}.npy`);
    if (!existsSync(path)) return path;
  }
}

export class Recording {
  readonly #notify: Notify;
  #recorder: Recorder | undefined;
  #finishing: Promise<void> = Promise.resolve();

  constructor(notify: Notify) {
    this.#notify = notify;
  }

  /** Undefined unless frames are being recorded. */
  get status(): RecordingStatus | undefined {
    return this.#recorder &&
      { path: this.#recorder.destination.path, frames: this.#recorder.saved };
  }

  async start(folder: string, stem: string, buffers: number | undefined): Promise<void> {
    if (this.#recorder) return;
    await this.#finishing;
    makeFolder(folder);
    const recorder = await Recorder.open({ out: freePath(folder, stem), onNote: this.#notify });
    if (buffers) recorder.describeStream({ buffers });
    this.#recorder = recorder;
  }

  /**
   * Undefined unless frames are being recorded. Otherwise the frame must be kept until the promise
   * resolves, with a message if the frame failed because the disk is too slow.
   */
  add(frame: Frame, chunks: FrameChunks): Promise<string | undefined> | undefined {
    const recorder = this.#recorder;
    return recorder?.add(frame, chunks).catch((error) => {
      if (this.#recorder === recorder) this.stop(toGigeError(error).message);
      return undefined;
    });
  }

  /** Finishes the file, and tells the pages what it holds. */
  stop(problem?: string): Promise<void> {
    const recorder = this.#recorder;
    this.#recorder = undefined;
    if (recorder) this.#finishing = this.#finish(recorder, problem);
    return this.#finishing;
  }

  async #finish(recorder: Recorder, problem: string | undefined): Promise<void> {
    await recorder.close().catch((error) => problem ??= toGigeError(error).message);
    const { saved, destination: { path } } = recorder;
    const result = saved > 0
      ? `Recorded ${many(saved, "frame")} in ${path}`
      : "No whole frame was recorded.";
    if (problem) this.#notify(`The recording has ended. ${problem}`);
    this.#notify(result, "plain");
  }
}
