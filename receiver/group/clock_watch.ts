// Reads one camera's clock again and again, so that its timestamps can be compared with others.

import { pause } from "../../transport/common/abort.ts";
import { GigeError } from "../../transport/common/errors.ts";
import type { Camera } from "../camera.ts";
import { ClockMap } from "./matching/clock_map.ts";
import type { Moment } from "./matching/moment.ts";
import { type PtpStatus, readPtpIfAny } from "./ptp.ts";
import { readClock } from "./read_clock.ts";

/** In ms: the time between readings while the clock is known, and while it is not. */
const KNOWN_INTERVAL = 400;
const UNKNOWN_INTERVAL = 15;
const MAX_FIRST_READINGS = 40;

export class ClockWatch {
  readonly map: ClockMap = new ClockMap();
  /** As last read. Undefined for a camera without PTP, and from a loss until the next reading. */
  ptp: PtpStatus | undefined;
  readonly #camera: Camera;

  constructor(camera: Camera) {
    this.#camera = camera;
  }

  /** How far apart, in ms, the bounds on a timestamp of this moment are. 0 while there are none. */
  get vagueness(): number {
    const cameraNs = this.map.cameraNsAt(performance.now());
    const moment = cameraNs === undefined ? undefined : this.map.momentOf(cameraNs);
    return moment ? moment.latest - moment.earliest : 0;
  }

  /** Resolves once the clock is known. */
  async learn(signal?: AbortSignal): Promise<void> {
    const camera = this.#camera;
    for (let readings = 0; readings < MAX_FIRST_READINGS; readings++) {
      await this.#read(signal);
      if (this.map.known) return;
      await pause(UNKNOWN_INTERVAL, signal);
    }
    const stated = camera.tickFrequency
      ? `does not keep to the ${camera.tickFrequency} ticks a second that it states`
      : "states no tick frequency";
    throw new GigeError(
      "unsupported",
      `The clock of the camera at ${camera.info.ip} ${stated}, so its timestamps cannot be ` +
        "compared with another camera's. If PTP is on, let it settle first.",
    );
  }

  /** Runs until `signal` is aborted. */
  async follow(signal: AbortSignal): Promise<void> {
    let readAt = performance.now();
    while (!signal.aborted) {
      try {
        await pause(UNKNOWN_INTERVAL, signal);
        if (this.map.known && performance.now() - readAt < KNOWN_INTERVAL) continue;
        readAt = performance.now();
        await this.#read(signal);
      } catch {
        // The bounds widen without readings. Whether the camera is lost is for the heartbeat to say.
      }
    }
  }

  forget(): void {
    this.map.forget();
    this.ptp = undefined;
  }

  placeFrame(timestampNs: bigint, now: number): Moment | undefined {
    const moment = this.map.placeFrame(timestampNs, now);
    return moment && this.ptp?.settled ? { ...moment, ptpNs: timestampNs } : moment;
  }

  async #read(signal?: AbortSignal): Promise<void> {
    if (!this.map.add(await readClock(this.#camera, signal))) this.ptp = undefined;
    if (this.map.known) this.ptp = await readPtpIfAny(this.#camera, { signal });
  }
}
