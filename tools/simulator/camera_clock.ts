// The simulated camera's timestamp clock. It does not speak PTP: once that is switched on, it goes
// through the protocol's states, and then shows the host's time, as every other simulated camera does.

import { Register } from "../../transport/protocol/registers.ts";
import type { CameraMemory } from "./camera_memory.ts";
import { type SimulatedCameraOptions, TICKS_PER_MS } from "./camera_options.ts";
import { Feature, PTP_STATES } from "./camera_xml.ts";

/** As on Basler's cameras, switching PTP on makes the clock count nanoseconds. */
const PTP_TICKS_PER_MS = 1_000_000;
/** The offset, in ns, that a settled slave reports, and what it reports before that. */
const SETTLED_OFFSET = -40;
const UNSETTLED_OFFSET = 3_000_000;

export class CameraClock {
  /** The host's time when the simulation's time is 0, in ns since 1970. */
  epochNs = 0n;
  readonly #options: SimulatedCameraOptions;
  readonly #memory: CameraMemory;
  #ptpSince = Infinity;
  /** When the camera's own clock showed 0. Undefined for a clock that counts from 1970. */
  #zeroAt: number | undefined;

  constructor(options: SimulatedCameraOptions, memory: CameraMemory) {
    this.#options = options;
    this.#memory = memory;
    this.#zeroAt = options.clockStartsAtZero ? 0 : undefined;
  }

  get ticksPerMs(): number {
    return this.#ptpSince < Infinity ? PTP_TICKS_PER_MS : TICKS_PER_MS;
  }

  ticksAt(at: number): bigint {
    const { ticksPerMs } = this;
    const synchronised = this.isSynchronised(at);
    const zeroAt = synchronised ? undefined : this.#zeroAt;
    const rate = synchronised ? 1 : 1 + (this.#options.clockDriftPpm ?? 0) / 1e6;
    const start = zeroAt === undefined ? this.epochNs * BigInt(ticksPerMs) / 1_000_000n : 0n;
    return start + BigInt(Math.round(Math.max(0, at - (zeroAt ?? 0)) * rate * ticksPerMs));
  }

  /** The simulation's time at which the synchronised clock shows `ticks`. */
  timeOf(ticks: bigint): number {
    return Number(ticks - this.epochNs) / PTP_TICKS_PER_MS;
  }

  /** The host's time in ms since 1970. */
  hostTimeAt(at: number): number {
    return Number(this.epochNs / 1000n) / 1000 + at;
  }

  /** True from half the settling time on. The offset is reported as large for the other half. */
  isSynchronised(now: number): boolean {
    return now >= this.#ptpSince + this.#settleTime / 2;
  }

  ptpState(now: number): number {
    if (this.#ptpSince === Infinity) return PTP_STATES.Disabled;
    if (!this.isSynchronised(now)) return PTP_STATES.Listening;
    return this.#options.ptpMaster ? PTP_STATES.Master : PTP_STATES.Slave;
  }

  setPtp(on: boolean, now: number): void {
    this.#ptpSince = on ? Math.min(this.#ptpSince, now) : Infinity;
    this.#memory.set(Register.tickFrequencyLow, this.ticksPerMs * 1000);
  }

  /** Copies the state and the offset to their registers. */
  latchPtp(now: number): void {
    const state = this.ptpState(now);
    const settled = now >= this.#ptpSince + this.#settleTime;
    const offset = state !== PTP_STATES.Slave ? 0 : settled ? SETTLED_OFFSET : UNSETTLED_OFFSET;
    this.#memory.set(Feature.ptpLatchedState, state);
    this.#memory.set(Feature.ptpOffset, offset);
  }

  latch(now: number): void {
    const ticks = this.ticksAt(now);
    this.#memory.set(Register.latchedTimestampHigh, Number(ticks >> 32n));
    this.#memory.set(Register.latchedTimestampLow, Number(ticks & 0xFFFF_FFFFn));
  }

  reset(now: number): void {
    this.#zeroAt = now;
  }

  get #settleTime(): number {
    return this.#options.ptpSettleTime ?? 400;
  }
}
