import type { GigeError } from "../../transport/common/errors.ts";
import type { FeatureValue } from "../../transport/genicam/features.ts";

/** An event from the camera's message channel. */
export interface DeviceEvent {
  id: number;
  /** Its name in the camera's description, if it has one. */
  name: string | undefined;
  blockId: bigint;
  timestampNs: bigint;
  data: Uint8Array;
  /** The features that the description reads from this event. */
  values: Record<string, FeatureValue>;
}

/** What `Camera.on` reports. */
export interface CameraEvents {
  /** Once per loss. */
  lost: GigeError;
  reconnected: undefined;
  /** Heartbeats go unanswered while the stream flows. gigerx keeps trying. */
  unresponsive: string;
  /** Each is said once. With no listener it goes to the console. */
  warning: string;
  /** Needs `Camera.enableEvents`. */
  event: DeviceEvent;
}

export class CameraListeners {
  readonly #listeners = new Map<keyof CameraEvents, Set<(detail: never) => void>>();
  readonly #warned = new Set<unknown>();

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
    // A listener that throws must not derail the work that it was told about.
    for (const listener of listeners) queueMicrotask(() => listener(detail as never));
  }
}
