// What gigerx must know about a camera, apart from its features. None of it is constant: it is
// read again whenever control is regained, and after every write by the program.

import { ignoreRefusal, isAbsent, retryRefused } from "../../transport/control/refusals.ts";
import { type Features, skipFault } from "../../transport/genicam/features.ts";
import type { RegisterAccess } from "../../transport/genicam/port.ts";
import { Register } from "../../transport/protocol/registers.ts";

const FREQUENCY_FEATURE = "GevTimestampTickFrequency";

/** Reads optional registers again and again, without waiting each time on one that never answers. */
export class FactReader {
  readonly #camera: RegisterAccess;
  readonly #refusedLastTime = new Set<number>();

  constructor(camera: RegisterAccess) {
    this.#camera = camera;
  }

  /** Undefined if the camera refuses the read. */
  async register(address: number): Promise<number | undefined> {
    const value = await this.#read(address);
    return typeof value === "number" ? value : undefined;
  }

  /** Ticks per second. 0 if the camera has no clock; undefined if it will not say for now. */
  async tickFrequency(features: Features | undefined): Promise<number | undefined> {
    const high = await this.#read(Register.tickFrequencyHigh);
    const low = await this.#read(Register.tickFrequencyLow);
    if (typeof low === "number" && low > 0 && high === "absent") return low;
    if (typeof low === "number" && typeof high === "number" && high + low > 0) {
      return high * 2 ** 32 + low;
    }
    const stated = features?.has(FREQUENCY_FEATURE) &&
      await features.get(FREQUENCY_FEATURE).catch(skipFault);
    if (stated && Number.isSafeInteger(stated) && Number(stated) > 0) return Number(stated);
    return high === "refused" || low === "refused" ? undefined : 0;
  }

  async #read(address: number): Promise<number | "absent" | "refused"> {
    try {
      const value = await retryRefused(
        () => this.#camera.readRegister(address),
        (error) => !isAbsent(error) && !this.#refusedLastTime.has(address),
      );
      this.#refusedLastTime.delete(address);
      return value;
    } catch (error) {
      ignoreRefusal(error);
      this.#refusedLastTime.add(address);
      return isAbsent(error) ? "absent" : "refused";
    }
  }
}
