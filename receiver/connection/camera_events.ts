import type { GigeError } from "../../transport/common/errors.ts";
import type { FeatureValue } from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import type { EventItem } from "../../transport/protocol/gvcp.ts";
import { type FrequencyHistory, type TickClock, ticksToNs } from "./tick_clock.ts";

/** An event from the camera's message channel. */
export interface DeviceEvent {
  id: number;
  /** Its name in the camera's description, if it has one. */
  name: string | undefined;
  blockId: bigint;
  timestampNs: bigint;
  /** The timestamp as the camera sent it. */
  timestampTicks: bigint;
  data: Uint8Array;
  /** The whole event item: its header, then `data`. */
  item: Uint8Array;
  /** The features that the description reads from this event. */
  values: Record<string, FeatureValue>;
}

/** What `Camera.on` reports. */
export interface CameraEvents {
  /** The camera is gone, or has taken control away from us. Fires once for each loss. */
  lost: GigeError;
  /** With Reconnect: the camera is back, and has its settings again. */
  reconnected: undefined;
  /** Heartbeats go unanswered while the stream flows. gigerx keeps trying. */
  unresponsive: string;
  /** Each text is reported only once. Without a listener, it goes to the console. */
  warning: string;
  /** Needs `Camera.enableEvents`. */
  event: DeviceEvent;
}

/** The listeners that the program has added with `Camera.on`. */
export class CameraListeners {
  readonly #listeners = new Map<keyof CameraEvents, Set<(detail: never) => void>>();
  readonly #warned = new Set<unknown>();
  readonly #schedule: (call: () => void) => void;

  /** `schedule` runs a listener later, so that one which throws cannot break the work in hand. */
  constructor(schedule: (call: () => void) => void) {
    this.#schedule = schedule;
  }

  add<Type extends keyof CameraEvents>(
    type: Type,
    listener: (detail: CameraEvents[Type]) => void,
  ): () => void {
    const listeners = this.#listeners.get(type) ?? new Set();
    this.#listeners.set(type, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  emit<Type extends keyof CameraEvents>(type: Type, detail: CameraEvents[Type]): void {
    const listeners = [...this.#listeners.get(type) ?? []];
    if (type === "warning") {
      if (this.#warned.has(detail)) return;
      this.#warned.add(detail);
      if (listeners.length === 0) console.warn(`gigerx: ${detail}`);
    }
    for (const listener of listeners) this.#schedule(() => listener(detail as never));
  }
}

/** Turns the items from the message channel into `DeviceEvent`s, in the order of their arrival. */
export class EventDecoder {
  readonly #nodes: NodeMap;
  readonly #listeners: CameraListeners;
  readonly #frequencies: FrequencyHistory;
  /** Events wait here while a write may be changing the tick frequency. */
  readonly #waiting: EventItem[] = [];
  #received = 0;
  #decoding = Promise.resolve();

  constructor(nodes: NodeMap, clock: TickClock, listeners: CameraListeners) {
    this.#nodes = nodes;
    this.#listeners = listeners;
    this.#frequencies = clock.follow(() => this.#received, () => this.#passOn());
  }

  handle(event: EventItem): void {
    this.#received++;
    this.#waiting.push(event);
    this.#passOn();
  }

  #passOn(): void {
    while (this.#waiting.length > 0) {
      const sequence = this.#received - this.#waiting.length + 1;
      const frequency = this.#frequencies.frequencyOf(sequence, Number(this.#waiting[0].ticks));
      if (frequency === undefined) return;
      const event = this.#waiting.shift()!;
      this.#decoding = this.#decoding.then(() => this.#emit(event, frequency));
    }
  }

  async #emit({ id, blockId, ticks, item, data }: EventItem, frequency: number): Promise<void> {
    this.#listeners.emit("event", {
      id,
      name: this.#nodes.eventName(id),
      blockId,
      timestampNs: ticksToNs(ticks, frequency),
      timestampTicks: ticks,
      data,
      item,
      values: await this.#nodes.eventValues(id, item).catch(() => ({})),
    });
  }
}
