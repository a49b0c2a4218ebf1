// What triggers the simulated camera: action commands, pulses on its input line, and software.

import type { Action } from "../../transport/protocol/action.ts";
import { Register } from "../../transport/protocol/registers.ts";
import { Status } from "../../transport/protocol/status.ts";
import type { CameraClock } from "./camera_clock.ts";
import type { CameraMemory } from "./camera_memory.ts";
import type { SimulatedCameraOptions } from "./camera_options.ts";
import type { CameraStream } from "./camera_stream.ts";
import { Feature, TRIGGER_SOURCES } from "./camera_xml.ts";
import { TimeQueue } from "./time_queue.ts";

const ACTION_QUEUE_SIZE = 64;

export class CameraTriggers {
  readonly #options: SimulatedCameraOptions;
  readonly #memory: CameraMemory;
  readonly #clock: CameraClock;
  readonly #streams: CameraStream[];
  readonly #scheduled = new TimeQueue<void>();
  #nextPulseAt = Infinity;
  #triggersSeen = 0;

  constructor(
    options: SimulatedCameraOptions,
    memory: CameraMemory,
    clock: CameraClock,
    streams: CameraStream[],
  ) {
    this.#options = options;
    this.#memory = memory;
    this.#clock = clock;
    this.#streams = streams;
  }

  get nextDeadline(): number {
    return Math.min(this.#scheduled.nextAt, this.#nextPulseAt);
  }

  /** Pulses come at whole multiples of their period on the host's clock, so cameras share them. */
  start(now: number): void {
    const period = this.#options.linePulsePeriod;
    if (period) this.#nextPulseAt = now + period - this.#clock.hostTimeAt(now) % period;
  }

  stop(): void {
    this.#scheduled.clear();
    this.#nextPulseAt = Infinity;
  }

  handleTimeout(now: number): void {
    for (let at = this.nextDeadline; at <= now; at = this.nextDeadline) {
      const isPulse = at === this.#nextPulseAt;
      if (isPulse) this.#nextPulseAt += this.#options.linePulsePeriod!;
      else this.#scheduled.take();
      this.#signal(isPulse ? TRIGGER_SOURCES.Line1 : TRIGGER_SOURCES.Action1, at);
    }
  }

  /** The status to answer with. Undefined if the action is not for this camera, which is silent then. */
  handleAction(action: Action, now: number): number | undefined {
    const memory = this.#memory;
    const isOurs = action.deviceKey === memory.get(Register.actionDeviceKey) &&
      action.groupKey === memory.get(Register.actionGroupKey) &&
      (action.groupMask & memory.get(Register.actionGroupMask)) !== 0;
    if (!isOurs) return undefined;
    if (action.ticks !== undefined) {
      if (!this.#clock.isSynchronised(now)) return Status.noReferenceTime;
      if (this.#scheduled.length >= ACTION_QUEUE_SIZE) return Status.overflow;
      const at = this.#clock.timeOf(action.ticks);
      if (at >= now) {
        this.#scheduled.add(at);
        return Status.success;
      }
    }
    this.#signal(TRIGGER_SOURCES.Action1, now);
    return action.ticks === undefined ? Status.success : Status.actionLate;
  }

  trigger(at: number): void {
    if (this.#options.missedTriggers?.includes(++this.#triggersSeen)) return;
    for (const stream of this.#streams) {
      // After a stall on the real clock, the frame of the trigger before may not have begun yet.
      stream.handleTimeout(at);
      stream.trigger(at);
    }
  }

  #signal(source: number, at: number): void {
    const memory = this.#memory;
    if (memory.get(Feature.triggerMode) && memory.get(Feature.triggerSource) === source) {
      this.trigger(at);
    }
  }
}
