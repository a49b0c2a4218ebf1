// The camera's inter-packet delay register, as automatic pacing writes it. Cameras state limits in
// their description, or only show them by rounding or refusing a value, so every write is read back.

import type { DelayLimits } from "../../resend/pacing/delay_scale.ts";
import { ignoreRefusal } from "../../transport/control/refusals.ts";
import { skipFault } from "../../transport/genicam/features.ts";
import type { NodeMap } from "../../transport/genicam/node_map.ts";
import type { RegisterAccess } from "../../transport/genicam/port.ts";
import { Register } from "../../transport/protocol/registers.ts";

/** Steps that a camera may insist on without stating them. The last is a multiple of most. */
const USUAL_STEPS = [8, 1000, 1024, 64_000];
/** How often the range is halved in search of a highest value that the camera does not state. */
const SEARCH_ROUNDS = 6;

export class DelayRegister {
  /** Narrowed as the camera shows more of them. */
  readonly limits: DelayLimits = { min: 0, max: 2 ** 32 - 1, step: 1 };
  /** As last read. */
  value = 0;
  readonly #registers: RegisterAccess;

  constructor(registers: RegisterAccess) {
    this.#registers = registers;
  }

  async readLimits(nodes: NodeMap): Promise<void> {
    const info = nodes.has("GevSCPD") && await nodes.describe("GevSCPD").catch(skipFault);
    if (!info) return;
    const { limits } = this;
    limits.min = Math.max(0, Number(info.min ?? 0));
    limits.step = Math.max(1, Number(info.inc ?? 1));
    if (Number(info.max) > limits.min) limits.max = Math.min(limits.max, Number(info.max));
  }

  async read(): Promise<number> {
    return this.value = await this.#registers.readRegister(Register.packetDelay);
  }

  /** Writes the value as it is. False if the camera refuses. */
  async writeExactly(ticks: number): Promise<boolean> {
    const written = this.#registers.writeRegister(Register.packetDelay, ticks);
    return await written.then(() => true, ignoreRefusal) ?? false;
  }

  /** Gets as near to `ticks` as the camera allows. False if the register stays as it was. */
  async write(ticks: number): Promise<boolean> {
    const before = this.value;
    if (!await this.writeExactly(ticks)) {
      // A camera that also refuses the value that it holds is locked, whatever the value.
      if (!await this.writeExactly(before)) return false;
      await this.#searchNear(ticks);
    }
    await this.read();
    if (this.value !== before && this.value < 0.95 * ticks) await this.#learnWhyLower(ticks);
    // Without this, a step that the camera rounds away would be asked for again and again.
    if (this.value === before && Math.abs(ticks - before) < before / 4) {
      this.limits.step = Math.max(this.limits.step, 2 * Math.abs(ticks - before));
    }
    return this.value !== before || ticks === before;
  }

  /** After a refused value: tries the usual steps, and then lower values. */
  async #searchNear(ticks: number): Promise<void> {
    const { limits, value } = this;
    const round = ticks > value ? Math.ceil : Math.floor;
    for (const step of USUAL_STEPS.filter((step) => step > limits.step && step < 2 * ticks)) {
      if (await this.writeExactly(round(ticks / step) * step)) return void (limits.step = step);
    }
    let [taken, refused] = [value, ticks];
    for (let i = 0; i < SEARCH_ROUNDS; i++) {
      const middle = Math.round((taken + refused) / 2 / limits.step) * limits.step;
      if (await this.writeExactly(middle)) taken = middle;
      else refused = middle;
    }
    if (taken !== value) limits[ticks > value ? "max" : "min"] = taken;
  }

  /** The register reads less than was written. It is at its highest, or else it rounds down. */
  async #learnWhyLower(ticks: number): Promise<void> {
    const { limits, value: lower } = this;
    await this.writeExactly(Math.min(2 * ticks, limits.max));
    const higher = await this.read();
    if (higher === lower) return void (limits.max = lower);
    limits.step = Math.max(limits.step, greatestCommonDivisor(lower, higher));
    await this.writeExactly(Math.min(Math.ceil(ticks / limits.step) * limits.step, higher));
    await this.read();
  }
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}
