import type { FrameConsumer, Offer } from "./shared/frame_exchange.ts";
import type { FrameReport } from "../core/frame_report.ts";
import type { StreamSettings } from "../settings/parameters.ts";

/** How many finished frames wait for the consumer under a grab strategy. */
export function framesKept({ grabStrategy, outputQueueSize }: StreamSettings): number {
  return grabStrategy === "OneByOne" ? Infinity : outputQueueSize ?? 1;
}

/** Applies the grab strategy to the frames that the worker offers. */
export class FrameQueue {
  readonly #consumer: FrameConsumer;
  readonly #keep: number;
  readonly #upcoming: boolean;
  readonly #waiting: Offer[] = [];
  #discarded = 0;

  constructor(consumer: FrameConsumer, settings: StreamSettings) {
    this.#consumer = consumer;
    this.#keep = framesKept(settings);
    this.#upcoming = settings.grabStrategy === "UpcomingImage";
  }

  get discarded(): number {
    return this.#discarded + this.#consumer.dropped;
  }

  /** The sequence number that a frame must exceed to answer a call made now. */
  mark(): number {
    return this.#upcoming ? this.#consumer.newestSequence : -Infinity;
  }

  take(mark: number): FrameReport | undefined {
    for (let offer = this.#nextOffer(); offer; offer = this.#nextOffer()) {
      if (offer.report.sequence > mark && this.#consumer.accept(offer)) return offer.report;
      this.#discard(offer);
    }
    return undefined;
  }

  #nextOffer(): Offer | undefined {
    if (this.#keep === Infinity) return this.#consumer.nextOffer();
    for (let offer; (offer = this.#consumer.nextOffer());) {
      if (this.#waiting.push(offer) > this.#keep) this.#discard(this.#waiting.shift()!);
    }
    return this.#waiting.shift();
  }

  #discard(offer: Offer): void {
    this.#consumer.decline(offer);
    this.#discarded++;
  }
}
