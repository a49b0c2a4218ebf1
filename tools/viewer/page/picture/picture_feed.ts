// Asks for one picture at a time, and for the next only when the browser is ready to paint. So a
// slow page skips frames, and a hidden one asks for none.

import { pause } from "../../../../transport/common/abort.ts";
import { nextPaint } from "../dom.ts";
import type { DecodedPicture, PictureAnswer, PictureRequest } from "./picture_worker.ts";
import { reductionAt } from "./reduction.ts";

const RETRY_MS = 250;
/** A longer wait for the browser to paint means that the page was hidden. */
const HIDDEN_MS = 1000;

export class PictureFeed {
  /** False while no camera is open. */
  running = false;
  withClipping = false;
  #scale = 1;
  readonly #worker = new Worker(new URL("./picture_worker.ts", import.meta.url), {
    type: "module",
  });
  #lastNumber = 0;
  #repeatWanted = false;

  constructor(show: (picture: DecodedPicture) => void) {
    this.#run(show);
  }

  /** Has the newest frame decoded again, even if it has been shown. */
  repeat(): void {
    this.#repeatWanted = true;
  }

  /** A picture that is shown small is decoded with fewer pixels. Zooming in asks for them again. */
  setScale(scale: number): void {
    if (reductionAt(scale) < reductionAt(this.#scale)) this.repeat();
    this.#scale = scale;
  }

  #ask(): Promise<PictureAnswer> {
    if (!this.running) return Promise.resolve("unavailable");
    const after = this.#repeatWanted ? 0 : this.#lastNumber;
    this.#repeatWanted = false;
    const url = new URL(`picture?after=${after}`, document.baseURI).href;
    const request: PictureRequest = { url, scale: this.#scale, withClipping: this.withClipping };
    this.#worker.postMessage(request);
    return new Promise((resolve) => this.#worker.onmessage = ({ data }) => resolve(data));
  }

  async #run(show: (picture: DecodedPicture) => void): Promise<void> {
    for (let asked = this.#ask();;) {
      const answer = await asked;
      if (answer === "unavailable") await pause(RETRY_MS);
      if (typeof answer !== "string") this.#lastNumber = answer.facts.number;
      const waitingSince = performance.now();
      await nextPaint();
      // The picture that waited while the page was hidden is old, and must not pass for live.
      const isOld = performance.now() - waitingSince > HIDDEN_MS;
      if (isOld) this.repeat();
      // The worker starts on the next picture while this one is drawn.
      asked = this.#ask();
      if (typeof answer === "string") continue;
      if (this.running && !isOld) show(answer);
      else answer.image?.bitmap.close();
    }
  }
}
