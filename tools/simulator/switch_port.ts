import { wireTime } from "./camera_stream.ts";

/** A switch's output port: one line, and a queue that drops what does not fit. */
export class SwitchPort {
  dropped = 0;
  readonly #mbps: number;
  readonly #queueTime: number;
  #freeAt = -Infinity;

  constructor(mbps: number, queueBytes: number) {
    this.#mbps = mbps;
    this.#queueTime = queueBytes * 8 / (mbps * 1000);
  }

  /** When a packet with this UDP length has passed; undefined if dropped. Call in time order. */
  forward(length: number, at: number): number | undefined {
    const doneAt = Math.max(at, this.#freeAt) + wireTime(length, this.#mbps);
    if (doneAt - at <= this.#queueTime) return this.#freeAt = doneAt;
    this.dropped++;
    return undefined;
  }
}
