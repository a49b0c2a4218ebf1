import type { FrameConsumer, Offer } from "./shared/frame_exchange.ts";
import type { DeliveryReport } from "../core/frame_report.ts";
import type { StreamSettings } from "../settings/parameters.ts";

/** How many finished frames may wait for the caller under a grab strategy. */
export function framesKept({ grabStrategy, outputQueueSize }: StreamSettings): number {
  return grabStrategy === "OneByOne" ? Infinity : outputQueueSize ?? 1;
}

/** Applies the grab strategy to the frames that the worker offers. */
export class FrameQueue {
  readonly #consumer: FrameConsumer;
  readonly #keep: number;
  /** The newest `keep` offers, oldest first. Unused if every frame is kept. */
  readonly #waiting: Offer[] = [];
  #putBack: DeliveryReport | undefined;
  #discarded = 0;

  constructor(consumer: FrameConsumer, settings: StreamSettings) {
    this.#consumer = consumer;
    this.#keep = framesKept(settings);
  }

  /** How many frames never reached the caller. */
  get discarded(): number {
    return this.#discarded + this.#consumer.dropped;
  }

  /** Claims the oldest waiting frame whose sequence number is above `after`. Discards older ones. */
  take(after: number): DeliveryReport | undefined {
    const report = this.#putBack;
    this.#putBack = undefined;
    if (report && report.sequence > after) return report;
    if (report) {
      this.#consumer.release(report.buffer);
      this.#discarded++;
    }
    for (let offer = this.#nextOffer(); offer; offer = this.#nextOffer()) {
      if (offer.report.sequence > after && this.#consumer.accept(offer)) return offer.report;
      this.#discard(offer);
    }
    return undefined;
  }

  /** Makes the frame that was just taken the next one again. */
  putBack(report: DeliveryReport): void {
    this.#putBack = report;
  }

  #nextOffer(): Offer | undefined {
    if (this.#keep === Infinity) return this.#consumer.nextOffer();
    for (let offer; (offer = this.#consumer.nextOffer());) {
      // The report of a frame that found no buffer must not push out a frame that has one.
      if (offer.report.reason === "no-buffer" && this.#waiting.length > 0) this.#discard(offer);
      else if (this.#waiting.push(offer) > this.#keep) this.#discard(this.#waiting.shift()!);
    }
    return this.#waiting.shift();
  }

  #discard(offer: Offer): void {
    this.#consumer.decline(offer);
    this.#discarded++;
  }
}
