import type { Receiver } from "../../receiver/core/receiver.ts";
import type { DelayLimits } from "../../resend/pacing/delay_scale.ts";
import { Pacer, type PacingInfo } from "../../resend/pacing/pacer.ts";
import type { PacingSample } from "../../resend/pacing/pass_summary.ts";
import { Register } from "../../transport/protocol/registers.ts";
import type { SimulatedCamera } from "./camera.ts";
import { TICKS_PER_MS } from "./camera_options.ts";
import { TimeQueue } from "./time_queue.ts";

/** How the simulated camera takes its inter-packet delay. By default, as a Basler ace does. */
export interface PacingOptions {
  /** What the camera states, in Hz; 0 for nothing. */
  tickFrequency?: number;
  limits?: DelayLimits;
  /** The pause between packets, in ms, that a value in the register gives. */
  pauseOf?(ticks: number): number;
  /** From the pacer's decision until the camera has the value, in ms. */
  writeTime?: number;
}

/** Automatic pacing on the virtual clock: the real pacer, with writes that take a fixed time. */
export class SimulatedPacing {
  /** Each value written, and when. */
  readonly writes: { at: number; ticks: number }[] = [];
  readonly #pacer: Pacer;
  readonly #options: Required<PacingOptions>;
  readonly #camera: SimulatedCamera;
  readonly #pending = new TimeQueue<number>();

  constructor(options: PacingOptions, camera: SimulatedCamera, resends: boolean) {
    this.#options = {
      tickFrequency: TICKS_PER_MS * 1000,
      limits: { min: 0, max: 2 ** 31, step: 1 },
      pauseOf: (ticks: number): number => ticks / TICKS_PER_MS,
      writeTime: 2,
      ...options,
    };
    this.#camera = camera;
    this.#pacer = new Pacer({ ...this.#options, resends, fps: camera.options.fps });
    this.#setRegister(this.#options.limits.min);
  }

  get info(): PacingInfo {
    return this.#pacer.info;
  }

  get nextDeadline(): number {
    return this.#pending.nextAt;
  }

  handleSample(sample: PacingSample, now: number): void {
    const change = this.#pacer.handleSample(sample);
    if (change) this.#pending.add(now + this.#options.writeTime, change.ticks);
  }

  handleTimeout(receiver: Receiver, now: number): void {
    if (this.#pending.nextAt > now) return;
    const ticks = this.#pending.take();
    this.#setRegister(ticks);
    this.writes.push({ at: now, ticks });
    this.#pacer.handleWritten(ticks, receiver.newestSequence);
    receiver.packetDelay = this.#pacer.packetDelay;
  }

  #setRegister(ticks: number): void {
    const pause = this.#options.pauseOf(ticks);
    this.#camera.memory.set(Register.packetDelay, Math.round(pause * TICKS_PER_MS));
  }
}
