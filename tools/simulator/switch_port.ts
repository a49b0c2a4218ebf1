import { wireTime } from "./camera_stream.ts";

/** A switch's output port: one line, and a queue that drops what does not fit. */
export class SwitchPort {
  dropped = 0;
  #mbps = 0;
  #queueTime = 0;
  #freeAt = -Infinity;

  constructor(mbps: number, queueBytes: number) {
    this.resize(mbps, queueBytes);
  }

  /** Changes the line and the queue, and keeps the packets that wait. */
  resize(mbps: number, queueBytes: number): void {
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
